"""The entry point of the smtflow command, which finds subcommands and reports their errors."""

import configparser
import importlib
import io
import os
import sys
from typing import Any

import click

from smtflow.lib.errors import explain
from smtflow.lib.runtime.console import quit_interrupted, show_messages
from smtflow.lib.runtime.process_memory import collect_sparingly

_COMMANDS = (
    *("align", "align-sentences", "project", "filter", "aer", "symmetrize", "lexicon", "show"),
    *("translate", "translate-file", "serve", "export", "status", "compare", "inspect", "gc"),
)
_BROKEN_PIPE_EXIT_CODE = 141


class _Commands(click.Group):
    """A group that imports only the subcommand that is run, and prints its error in one line."""

    def list_commands(self, context: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, context: click.Context, name: str) -> click.Command | None:
        if name not in _COMMANDS:
            return None
        return importlib.import_module(f"smtflow.commands.{name.replace('-', '_')}").command

    def invoke(self, context: click.Context) -> Any:
        try:
            super().invoke(context)
            sys.stdout.flush()
        except KeyboardInterrupt:
            quit_interrupted()
        except BrokenPipeError:
            os._exit(_BROKEN_PIPE_EXIT_CODE)
        except configparser.Error as error:
            # Luigi reads its configuration as it is imported.
            click.echo(f"error: {' '.join(str(error).split())}", err=True)
            context.exit(1)
        except Exception as error:
            if (message := explain(error)) is None:
                raise
            click.echo(f"error: {message}", err=True)
            context.exit(1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="smtflow")
def main() -> None:
    """Word alignment and statistical machine translation.

    To train a translation model, run: luigi --module workflows FullPipeline
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")
    show_messages()
    collect_sparingly()
