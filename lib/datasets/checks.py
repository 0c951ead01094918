"""Warns of text that can be read, but would give a poor or a misleading result."""

import itertools
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.datasets.gathering import LeftOut, by_reason
from smtflow.lib.errors import SmtflowError
from smtflow.lib.formats.request import NoPairs
from smtflow.lib.progress import log
from smtflow.lib.reading.chunks import text_rows
from smtflow.lib.reading.lines import read_lines
from smtflow.lib.reading.pair_hashes import sentence_key
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.text.scripts import SENTENCE_ENDS

SAMPLE_LINES = 1000
# The eBible corpus writes this for a verse that is translated as part of the one before.
MERGED_VERSE = "<range>"
_ID = re.compile(r"\S*\d\S*\t")
_LEAST_NUMBERED_LINES = 3
# Each script has a pattern for a run of its letters, the mean length of a run above which the runs
# cannot be words, and a word segmenter to recommend.
_UNSPACED = {
    "Chinese or Japanese": ("[\u3040-\u30ff\u3400-\u9fff]+", 3.5, "jieba or MeCab"),
    "Thai": ("[\u0e00-\u0e7f]+", 10, "PyThaiNLP"),
    "Lao, Khmer or Burmese": ("[\u0e80-\u0eff\u1780-\u17ff\u1000-\u109f]+", 12, "ICU"),
}
_STOPS = ",;،؛፣，" + SENTENCE_ENDS.replace(".", "")
# A full stop counts only at the end of a line, as abbreviations keep theirs.
_ATTACHED = re.compile(rf"(?<!\S)[^\s&.{_STOPS}]{{2,40}}+(?:[{_STOPS}](?!\S)|\.$)", re.MULTILINE)
_DETACHED = re.compile(rf"(?<!\S)[.{_STOPS}](?!\S)")
# Stock phrases recur in any honest sample. If more than this share of a test set is in the training
# data, it has leaked.
_CHANCE_OVERLAP = 0.01
INFLATES = "inflates the scores"


class Tally(NamedTuple):
    """What one corpus gave: its number of pairs, or else why it gave none."""

    pairs: int
    reason: str = ""


def rows_of_all(
    corpora: Sequence[Iterator[tuple[str, ...]]], name: str, tallies: list[Tally]
) -> Iterator[tuple[str, ...]]:
    """Yields the rows of several corpora in turn, and adds a tally for each to `tallies`.

    A corpus without pairs is skipped with a warning, as long as another corpus has some.
    """
    skipped = []
    for corpus in corpora:
        counter = itertools.count()
        try:
            yield from (row for row, _ in zip(corpus, counter, strict=False))
            tallies.append(Tally(next(counter)))
        except NoPairs as error:
            if len(corpora) == 1:
                raise
            tallies.append(Tally(0, error.cause))
            skipped.append(LeftOut(error.name, error.cause))
    for line in by_reason(skipped):
        log.warning("skipping %s", line)
    if corpora and len(skipped) == len(corpora):
        raise NoPairs(name, "found no sentence pairs")


def unless_stray(
    read: Callable[[], Iterator[tuple[str, ...]]], name: str
) -> Iterator[tuple[str, ...]]:
    """Yields the rows of a file that was found in a folder, and so may be no corpus at all.

    Raises NoPairs if it does not begin as a corpus of words. A later fault is an error as ever.
    """
    try:
        rows = read()
        sample = list(itertools.islice(rows, 1))
    except SmtflowError as error:
        cause = textwrap.shorten(
            str(error).removeprefix(name).lstrip(",: "), 200, placeholder=" ..."
        )
        raise NoPairs(name, f"it does not read as a corpus ({cause})") from None
    sample += itertools.islice(rows, SAMPLE_LINES)
    wordy = sum(
        all(any(map(str.isalpha, text)) for text in row[:2]) for row in sample[1:] or sample
    )
    if sample and not wordy:
        raise NoPairs(name, "it holds no words on one of its sides")
    yield from sample
    yield from rows


def checked_rows(rows: Iterator[tuple[str, ...]], name: str) -> Iterator[tuple[str, ...]]:
    """Yields each row at once, and warns at the end if the lines seem to start with ids.

    A side that is only eBible's `<range>` becomes empty.
    """
    sample: list[tuple[str, ...]] = []
    merged = 0
    for row in rows:
        if MERGED_VERSE in row:
            row = tuple("" if text == MERGED_VERSE else text for text in row)
            merged += 1
        yield row
        if len(sample) < SAMPLE_LINES:
            sample.append(row)
    if any(_has_ids(side) for side in zip(*sample, strict=True)):
        log.warning(
            "%s: the lines seem to start with an id, which counts as a word and shifts every "
            "position by one; remove the ids first, as `cut -f2-` does",
            name,
        )
    if merged:
        log.warning(
            "%s: %s, the mark of a verse merged into the one before, is read as empty (lines: %d)",
            name,
            MERGED_VERSE,
            merged,
        )


def _has_ids(side: Sequence[str]) -> bool:
    lines = [line for line in side if line.strip()]
    if 10 * sum(bool(_ID.match(line)) for line in lines) > 9 * len(lines):
        return True
    numbers = [line.partition(" ")[0] for line in lines if " " in line]
    return len(lines) >= _LEAST_NUMBERED_LINES and any(
        numbers == [str(first + n) for n in range(len(lines))] for first in (0, 1)
    )


def warn_of_unspaced(lines: Iterable[str], name: str) -> bool:
    """Warns if one side's first lines have no spaces between words, and tells whether it did."""
    text = " ".join(itertools.islice(lines, SAMPLE_LINES))
    letters = sum(map(str.isalpha, text))
    for script, (pattern, longest_word, segmenter) in _UNSPACED.items():
        runs = re.findall(pattern, text)
        total = sum(map(len, runs))
        if 3 * total > letters and total > longest_word * len(runs):
            log.warning(
                "%s is %s without spaces between words, so whole phrases would count as single "
                "words; add --tokenize, or first use a word segmenter such as %s",
                name,
                script,
                segmenter,
            )
            return True
    return False


def warn_of_raw(lines: Sequence[str], name: str) -> None:
    """Warns if the lines do not look tokenised.

    Raw text lacks spaces, or has more punctuation attached to its words than apart from them.
    """
    if warn_of_unspaced(lines, name):
        return
    text = "\n".join(lines)
    attached = _ATTACHED.findall(text)
    if len(attached) > max(1, len(_DETACHED.findall(text))):
        message = "%s does not look tokenised: %r would count as one word; add --tokenize"
        log.warning(message, name, attached[0])


def warn_of_overlap(train: Array, test: Checkpoint, name: str = "the training data") -> None:
    """Warns if more than 1% of the test sentences also occur in the training data.

    `train` has the `sentence_key` of each training source, and the warning calls it by its `name`.
    """
    sources = [row[0] for row in text_rows(test) if row[0].strip()]
    is_seen = np.isin(np.fromiter(map(sentence_key, sources), np.uint64), train)
    _warn_of_seen([*itertools.compress(sources, is_seen)], len(sources), "sentences", name)


def warn_of_leaked_references(paths: Sequence[str], encoding: str, test: Checkpoint) -> int:
    """Warns if more than 1% of the test lines have a reference in the monolingual files.

    Returns the number of such lines.
    """
    rows = [filled for row in text_rows(test) if (filled := [*filter(str.strip, row[1:])])]
    wanted = {sentence_key(reference) for row in rows for reference in row}
    lines = itertools.chain.from_iterable(read_lines(path, encoding) for path in paths)
    found = wanted.intersection(map(sentence_key, lines))
    seen = [row[0] for row in rows if not found.isdisjoint(map(sentence_key, row))]
    _warn_of_seen(seen, len(rows), "references", "--monolingual")
    return len(seen)


def _warn_of_seen(seen: list[str], total: int, kind: str, name: str) -> None:
    if len(seen) > _CHANCE_OVERLAP * total:
        message = f"%d of the %d test %s also occur in %s, which {INFLATES}; the first is %r"
        log.warning(message, len(seen), total, kind, name, seen[0][:80])
