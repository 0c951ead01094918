"""Reads a split's corpora into its checkpoint."""

import collections
import contextlib
import functools
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TypeVar

from smtflow.lib import progress
from smtflow.lib.datasets.checks import SAMPLE_LINES, Tally, checked_rows, rows_of_all, unless_stray
from smtflow.lib.datasets.gathering import warn_of_left_out
from smtflow.lib.datasets.holdout import HeldOut, hold_out
from smtflow.lib.datasets.origins import BUILTIN, Origin
from smtflow.lib.datasets.settings import CorpusSettings
from smtflow.lib.datasets.splits import held_out, plan
from smtflow.lib.errors import bad_input
from smtflow.lib.formats.contents import file_rows
from smtflow.lib.formats.gettext.entry_pairs import mo_pairs
from smtflow.lib.formats.request import NoPairs, ReadRequest
from smtflow.lib.formats.settings import ReadingSettings
from smtflow.lib.formats.sides import read_sides
from smtflow.lib.reading.chunks import row_with, text_rows, write_text_rows
from smtflow.lib.reading.streams import file_stream
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.text.languages import matches

T = TypeVar("T")

_REPORT_EVERY = 2048


def write_split(
    split: str,
    settings: CorpusSettings,
    out: Path,
    extra: Sequence[Checkpoint] = (),
    held: HeldOut | None = None,
) -> list[Tally]:
    """Reads the train, dev or test set, and writes it to `out` as a "text" checkpoint.

    `extra` holds further training corpora, whose pairs come last. `held` is the result of
    `choose_held_out`, if that is known. Returns a tally for each of the split's own corpora.
    """
    tallies: list[Tally] = []
    taken = held_out(settings) if split in ("train", *held_out(settings)) else []
    held = held or (choose_held_out(settings, extra) if taken else {})
    if split in taken:
        write_text_rows(out, ((n, row_with(pair, entries)) for n, pair, entries in held[split]))
        return tallies
    rows = _rows(split, settings, extra, tallies)
    kept: Iterator[tuple[int, tuple[str, ...]]] = enumerate(rows)
    if lines := {row.line for each in taken for row in held[each]}:
        kept = (each for each in kept if each[0] not in lines)
    if split == "train" and settings.max_pairs:
        kept = itertools.islice(kept, settings.max_pairs)
    write_text_rows(out, _then_check(kept, rows))
    return tallies


def choose_held_out(settings: CorpusSettings, extra: Sequence[Checkpoint] = ()) -> HeldOut:
    """Reads the training data, and returns the pairs to hold out for a dev and a test set.

    It warns of nothing, as the same files are read again for training.
    """
    with progress.silenced():
        return hold_out(_rows("train", settings, extra, []))


def _rows(
    split: str, settings: CorpusSettings, extra: Sequence[Checkpoint], tallies: list[Tally]
) -> Iterator[tuple[str, ...]]:
    """Returns all the rows of the corpora that were named for a split."""
    planned = plan(split, settings)
    warn_of_left_out(planned.left_out, split)
    corpora = [_checked(origin, split, settings) for origin in planned.origins]
    rows = rows_of_all(corpora, ", ".join(text for text, _ in planned.named), tallies)
    if split == "train":
        rows = itertools.chain(
            (row[:2] if len(row) > 2 else row for row in rows), *map(text_rows, extra)
        )
    elif len(corpora) > 1:
        rows = _equally_wide(rows, planned.named[0][0])
    return _reported(rows)


def _checked(origin: Origin, split: str, settings: ReadingSettings) -> Iterator[tuple[str, ...]]:
    read = functools.partial(_origin_rows, origin, split, settings)
    rows = checked_rows(
        unless_stray(read, origin.name) if origin.may_be_stray else read(), origin.name
    )
    sample = list(itertools.islice(rows, SAMPLE_LINES))
    if len(sample) < SAMPLE_LINES and not "".join(itertools.chain(*sample)).strip():
        raise NoPairs(origin.name, "found no sentence pairs")
    yield from sample
    yield from rows


def _equally_wide(rows: Iterator[tuple[str, ...]], name: str) -> Iterator[tuple[str, ...]]:
    """Yields the rows, and raises an error if their numbers of references differ."""
    width = 0
    for row in rows:
        if len(row) != (width := width or len(row)):
            raise bad_input(name, "its corpora differ in their numbers of references")
        yield row


def _origin_rows(
    origin: Origin, split: str, settings: ReadingSettings
) -> Iterator[tuple[str, ...]]:
    if origin.public:
        settings = ReadingSettings(
            source_lang=settings.source_lang, target_lang=settings.target_lang
        )
    if origin.layout == BUILTIN:
        return _builtin_rows(origin, matches("en", settings.source_lang))
    if origin.layout == "sides":
        streams = [file_stream(file.path, file.name) for file in origin.files]
        return read_sides(streams, settings.encoding)
    file = origin.files[0]
    return file_rows(file.path, ReadRequest(settings), split, origin.member, file.name)


def _builtin_rows(origin: Origin, from_english: bool) -> Iterator[tuple[str, ...]]:
    """Returns the built-in corpus's pairs, with each English message only once.

    The catalogues of JupyterLab's extensions repeat many messages.
    """
    french: dict[str, str] = {}
    request = ReadRequest(ReadingSettings(source_lang="en", target_lang="fr"))
    for file in origin.files:
        name, blocks = file_stream(file.path)
        with contextlib.suppress(NoPairs):
            for english, translation in mo_pairs(blocks, name, request, plurals=False):
                french.setdefault(english, translation)
    return (pair if from_english else pair[::-1] for pair in french.items())


def _reported(rows: Iterator[tuple[str, ...]]) -> Iterator[tuple[str, ...]]:
    for count, row in enumerate(rows):
        if count % _REPORT_EVERY == 0:
            progress.report("reading sentence pairs", count)
        yield row


def _then_check(kept: Iterator[T], rows: Iterator[object]) -> Iterator[T]:
    """Yields the kept rows, then reads the rest, since unequal sides show only at the end."""
    yield from kept
    collections.deque(rows, maxlen=0)
