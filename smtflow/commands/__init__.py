"""A module for each subcommand of smtflow."""
