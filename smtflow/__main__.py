"""Runs the smtflow command as `python -m smtflow`."""

from smtflow.cli import main

if __name__ == "__main__":
    main()
