"""The options by which commands take tokenised parallel text."""

import itertools
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from smtflow.commands.flags import Command
from smtflow.lib.reading.checks import SAMPLE_LINES, warn_of_unspaced
from smtflow.lib.reading.encodings.lines import split_tokens
from smtflow.lib.reading.outputs import require_apart
from smtflow.lib.reading.pairs import files_named, is_pipe, read_pair_file, read_two_files
from smtflow.lib.reading.settings import Languages, ReadingSettings
from smtflow.lib.settings import declared


def bitext_options(command: Command) -> Command:
    click.option(
        "--input",
        "-i",
        "both",
        metavar="FILE",
        help="Both sides: `source ||| target` lines, a table or a folder. Default: standard input.",
    )(command)
    click.option("--target", metavar="FILE", help="Its translation.")(command)
    return click.option("--source", metavar="FILE", help="Tokenised text, a sentence a line.")(
        command
    )


def token_pairs(
    source: str | None,
    target: str | None,
    both: str | None,
    given: dict[str, Any],
    output: Path | None = None,
    promptly: bool = False,
) -> Iterator[tuple[list[str], list[str]]]:
    """`output` is a file that the command will write. `promptly` reads no pipe ahead."""
    settings = ReadingSettings.pick(given)
    if bool(source) != bool(target) or (source and both) or not (source or both or _is_piped()):
        raise click.UsageError("give --source and --target, or --input, or a pipe")
    if source and target:
        require_apart([source, target], output)
        pairs = read_two_files(source, target, settings.encoding)
    else:
        path = both or "-"
        require_apart(files_named(path, settings), output)
        any_languages = not given.keys() & declared(Languages)
        pairs = read_pair_file(path, settings, any_languages, promptly and is_pipe(path))
    names = source or "the source side", target or "the target side"
    return ((split_tokens(one), split_tokens(other)) for one, other in _checked(pairs, names))


def _is_piped() -> bool:
    return not sys.stdin.isatty()


def _checked(pairs: Iterator[tuple[str, str]], names: tuple[str, str]) -> Iterator[tuple[str, str]]:
    sample = []
    for pair in itertools.islice(pairs, SAMPLE_LINES):
        sample.append(pair)
        yield pair
    for side, name in enumerate(names):
        warn_of_unspaced((pair[side] for pair in sample), name)
    yield from pairs
