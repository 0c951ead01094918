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

# The commands, by their headings in --help.
_JOBS = {
    "Aligning words": ("align", "project", "lexicon", "symmetrize", "aer", "show"),
    "Preparing a corpus": ("align-sentences", "filter"),
    "Translating": ("translate", "translate-file", "serve", "export"),
    "Looking after a workdir": ("status", "compare", "inspect", "rollback", "gc"),
}
_COMMANDS = [name for names in _JOBS.values() for name in names]
_BROKEN_PIPE_EXIT_CODE = 141


def _command(name: str) -> click.Command:
    return importlib.import_module(f"smtflow.commands.{name.replace('-', '_')}").command


def _summary(name: str) -> str:
    return " ".join((_command(name).help or "").partition("\n\n")[0].split())


class _Commands(click.Group):
    """A group that imports only the subcommand that is run, and prints its error in one line."""

    def main(self, *arguments: Any, **named: Any) -> Any:
        # Each worker holds BLAS to one thread. Its own threads would only spin as NumPy loads.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        return super().main(*arguments, **named)

    def list_commands(self, context: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, context: click.Context, name: str) -> click.Command | None:
        return _command(name) if name in _COMMANDS else None

    def format_commands(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        """Lists the commands by job, each with the whole first paragraph of its help."""
        width = max(map(len, _COMMANDS))
        for job, names in _JOBS.items():
            with formatter.section(job):
                formatter.write_dl([(name.ljust(width), _summary(name)) for name in names])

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


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="`smtflow COMMAND --help` lists a command's options.",
)
@click.version_option(package_name="smtflow")
def main() -> None:
    """Word alignment and statistical machine translation.

    To train a translation model, run: luigi --module workflows FullPipeline
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")
    show_messages()
    collect_sparingly()
