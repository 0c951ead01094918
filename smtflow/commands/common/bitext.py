"""The options by which commands take parallel text, and the reader of that text."""

import itertools
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from smtflow.commands.common.flags import Command
from smtflow.commands.common.streaming import read_twice
from smtflow.lib.datasets.checks import SAMPLE_LINES, warn_of_raw
from smtflow.lib.datasets.pairs import files_named, is_pipe, read_pair_file, read_two_files
from smtflow.lib.formats.settings import ReadingSettings
from smtflow.lib.reading.outputs import require_apart
from smtflow.lib.reading.settings import Languages
from smtflow.lib.settings import declared

if TYPE_CHECKING:
    from smtflow.lib.align.inputs.splitting import Splitters


def bitext_options(command: Command) -> Command:
    """Adds --source, --target and --input to a command, which receives --input as `both`."""
    click.option(
        "--input",
        "-i",
        "both",
        metavar="FILE",
        help="Both sides: `source ||| target` lines, a table or a folder. Default: standard input.",
    )(command)
    click.option("--target", metavar="FILE", help="The translation of --source, line for line.")(
        command
    )
    return click.option("--source", metavar="FILE", help="A text with a sentence to a line.")(
        command
    )


class Bitext:
    """The parallel text that a command reads: two files, one file with both sides, or a pipe."""

    def __init__(
        self,
        source: str | None,
        target: str | None,
        both: str | None,
        given: dict[str, Any],
        outputs: Sequence[Path | None] = (),
        promptly: bool = False,
        on_line: Callable[[int], None] | None = None,
    ) -> None:
        """Checks that the options name one input, which the command will not overwrite.

        `outputs` are the files that the command will write. With `promptly`, a pipe is not read
        ahead, so that each line can be answered as it arrives. `on_line` is that of
        `ReadRequest`.
        """
        if bool(source) != bool(target) or (source and both) or not (source or both or _is_piped()):
            raise click.UsageError("give --source and --target, or --input, or a pipe")
        self._settings, self._promptly = ReadingSettings.pick(given), promptly
        self._on_line = on_line
        self._any_languages = not given.keys() & declared(Languages)
        self._paths = [source, target] if source and target else [both or "-"]
        self._names = source or "the source side", target or "the target side"
        self._files = self._paths if source else files_named(self._paths[0], self._settings)
        require_apart(self._files, *outputs)

    def lines(self, splitters: "Splitters") -> Iterator[tuple[str, str]]:
        """Yields each pair of lines, and warns if the text looks raw but will not be tokenised."""
        return self._read() if splitters.languages else _checked(self._read(), self._names)

    def twice(
        self, splitters: "Splitters", needed: bool = True
    ) -> tuple[Iterator[tuple[str, str]], Iterator[tuple[str, str]]]:
        """Returns two passes over the lines. Unless it is `needed`, the second is empty."""
        if not needed:
            return self.lines(splitters), iter(())
        return read_twice(lambda: self.lines(splitters), self._files)

    def _read(self) -> Iterator[tuple[str, str]]:
        if len(self._paths) == 2:
            return read_two_files(self._paths[0], self._paths[1], self._settings.encoding)
        [path] = self._paths
        promptly = self._promptly and is_pipe(path)
        return read_pair_file(path, self._settings, self._any_languages, promptly, self._on_line)


def _is_piped() -> bool:
    return not sys.stdin.isatty()


def _checked(pairs: Iterator[tuple[str, str]], names: tuple[str, str]) -> Iterator[tuple[str, str]]:
    """Passes the pairs on, and warns of each side whose first lines look untokenised."""
    sample = []
    for pair in itertools.islice(pairs, SAMPLE_LINES):
        sample.append(pair)
        yield pair
    for side, name in enumerate(names):
        warn_of_raw([pair[side] for pair in sample], name)
    yield from pairs
