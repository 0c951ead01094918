"""`smtflow translate`, which translates plain text line by line."""

import contextlib
import dataclasses
import itertools
import json
import os
import stat
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from smtflow.commands.common.flags import corrections_option, model_option, settings_options
from smtflow.commands.common.grouped_help import GroupedCommand
from smtflow.commands.common.streaming import ready_runs
from smtflow.lib import progress
from smtflow.lib.errors import SmtflowError
from smtflow.lib.reading.settings import Encoding
from smtflow.lib.runtime.console import Monitor
from smtflow.lib.search.settings import DecodeSettings
from smtflow.lib.settings import Quality, Resources

if TYPE_CHECKING:
    from smtflow.translator import Translation


@click.command("translate", cls=GroupedCommand)
@click.argument("file", default="-")
@model_option
@corrections_option
@click.option(
    "--nbest",
    type=click.IntRange(1, 10_000),
    metavar="N",
    help="Print N translations of each line, as `line ||| text ||| features ||| score`.",
)
@click.option("--links", is_flag=True, help="Add the word links, and the tokens that they count.")
@click.option(
    "--confidence",
    is_flag=True,
    help="Add the confidence, and `exact` or `placeables` for a translation memory match.",
)
@click.option(
    "--json",
    "as_json",
    is_flag=True,
    help="Print each translation as a line of JSON, with its links, features and confidence.",
)
@settings_options(Quality, DecodeSettings, Resources)
def command(
    file: str,
    model: Path,
    corrections: str,
    nbest: int | None,
    links: bool,
    confidence: bool,
    as_json: bool,
    given: dict[str, Any],
) -> None:
    """Translate plain text, line for line.

    It reads FILE (default: standard input). Search settings that are not given are those that the
    model was saved with, or those of --quality if that is given.
    """
    from smtflow.lib.reading.lines import read_lines
    from smtflow.lib.reading.outputs import require_apart
    from smtflow.translator import Translator

    require_apart([file])
    encoding = Encoding.pick(given).encoding
    lines = read_lines(file, encoding)
    translator = Translator.load(model, corrections=corrections, **given)
    numbers = itertools.count()

    def described(translations: list["Translation"]) -> str:
        number = next(numbers)
        if as_json:
            return "\n".join(_json(number, each) for each in translations)
        if nbest:
            return "\n".join(_entry(number, each, links, confidence) for each in translations)
        return _tabbed(translations[0], links, confidence)

    with _progress(file, encoding) as report:
        done = 0
        for run in ready_runs(lines):
            if nbest or links or confidence or as_json:
                lists = translator.translations(run, nbest or 1, done + 1)
                answers: Iterator[str] = map(described, lists)
            else:
                answers = translator.texts(run, done + 1)
            for answer in answers:
                print(answer)
                report(done := done + 1)
            sys.stdout.flush()


@contextlib.contextmanager
def _progress(file: str, encoding: str) -> Iterator[Callable[[int], None]]:
    """Yields a function that reports how many lines have been translated.

    No progress is shown to a program that talks to the command through pipes, or to a person who
    types the lines.
    """
    from smtflow.lib.reading.lines import read_lines

    total = None
    if file != "-" and os.path.isfile(file):
        # A bad line is not reported here, but later, once the lines before it are translated.
        with contextlib.suppress(SmtflowError):
            total = sum(1 for _ in read_lines(file, encoding))

    def report(done: int) -> None:
        progress.report("lines" if total else f"{done:,} lines", done, total)

    is_watched = sys.stderr.isatty() and not sys.stdin.isatty()
    is_shown = not sys.stdout.isatty() and (total or is_watched or _is_redirected(file))
    with Monitor("translating").running() if is_shown else contextlib.nullcontext():
        report(0)
        yield report


def _is_redirected(file: str) -> bool:
    """Whether we read standard input, and that is a file."""
    with contextlib.suppress(OSError, ValueError):
        return file == "-" and stat.S_ISREG(os.fstat(sys.stdin.fileno()).st_mode)
    return False


def _json(number: int, translation: "Translation") -> str:
    return json.dumps({"line": number, **dataclasses.asdict(translation)}, ensure_ascii=False)


def _link_fields(translation: "Translation") -> list[str]:
    from smtflow.lib.corpus.escaping import escape

    sides = translation.source_tokens, translation.tokens
    return [
        " ".join(f"{i}-{j}" for i, j in translation.links),
        *(" ".join(map(escape, tokens)) for tokens in sides),
    ]


def _extra_fields(translation: "Translation", links: bool, confidence: bool) -> list[str]:
    fields = _link_fields(translation) if links else []
    if confidence:
        value = translation.confidence
        fields += ["" if value is None else f"{value:.3f}", translation.match]
    return fields


def _tabbed(translation: "Translation", links: bool, confidence: bool) -> str:
    """Returns a translation and the requested fields, parted by tabs. An empty line gets none."""
    fields = _extra_fields(translation, links, confidence)
    if fields and translation.text.strip():
        return "\t".join([translation.text.replace("\t", " "), *fields])
    return translation.text


def _entry(number: int, translation: "Translation", links: bool, confidence: bool) -> str:
    """Returns a line of an n-best list: `line ||| text ||| features ||| score`, and any extras."""
    features = " ".join(f"{name}= {value:.7g}" for name, value in translation.features.items())
    text = translation.text.replace("|", "&#124;")
    fields = [str(number), text, features, f"{translation.score:.7g}"]
    return " ||| ".join(fields + _extra_fields(translation, links, confidence))
