"""Word alignment from Python."""

import itertools
import os
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeAlias

from smtflow.lib.align.dictionary import Entry, dictionary
from smtflow.lib.align.linking import Linker
from smtflow.lib.align.settings import ALIGNER_GROUPS, LinkSettings
from smtflow.lib.align.standalone import (
    link_text,
    load_linker,
    save_linker,
    store_pairs,
    train_linker,
)
from smtflow.lib.batching import batches
from smtflow.lib.corpus.encoded import CHUNK_PAIRS, TokenPair
from smtflow.lib.errors import SmtflowError
from smtflow.lib.reading.checks import MERGED_VERSE
from smtflow.lib.runtime import local_runtime
from smtflow.lib.settings import Resources, checked

Sentences: TypeAlias = Iterable[Sequence[str] | float | None]


@dataclass(frozen=True)
class Alignment:
    links: list[tuple[int, int]]
    probabilities: list[float]
    # From 0 to 1; a low score marks a pair that is probably no translation.
    score: float


class Aligner:
    """A trained word aligner. Sentences are lists of tokens; links are (source, target), from 0.

    Tokens are normalised to NFC, as files are. None or NaN is an empty sentence.

    >>> aligner = Aligner.train(french, english, quality="best")
    >>> aligner.align([["le", "chat"]], [["the", "cat"]])
    [[(0, 0), (1, 1)]]
    """

    def __init__(self, linker: Linker) -> None:
        """Use `train` or `load`."""
        self._linker = linker

    @classmethod
    def train(cls, source: Sentences, target: Sentences, **settings: Any) -> Self:
        """The settings are those of `smtflow align`, with underscores."""
        given = checked(settings, [*ALIGNER_GROUPS, Resources])
        with local_runtime(Resources.pick(given)) as runtime:
            return cls(train_linker(store_pairs(_pairs(source, target), runtime), given, runtime))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        return cls(load_linker(Path(path)))

    def save(self, path: str | os.PathLike[str]) -> None:
        save_linker(self._linker, Path(path))

    def align(
        self, source: Sentences, target: Sentences, **settings: Any
    ) -> list[list[tuple[int, int]]]:
        """The links of each pair. `symmetrize`, `link_threshold` and `threads` may be given."""
        return [each.links for each in self.alignments(source, target, **settings)]

    def alignments(
        self, source: Sentences, target: Sentences, **settings: Any
    ) -> Iterator[Alignment]:
        """Like `align`, as a stream, with the links' probabilities and a score for each pair."""
        given = checked(settings, [LinkSettings, Resources])
        for found in link_text(
            self._linker, batches(_pairs(source, target), 8 * CHUNK_PAIRS), given
        ):
            spans = itertools.pairwise(found.links.offsets)
            for links, (start, end), score in zip(
                found.links.by_pair(), spans, found.scores, strict=True
            ):
                yield Alignment(links, found.probabilities[start:end].tolist(), float(score))

    def lexicon(self, threshold: float = 0.1) -> list[Entry]:
        """Rows of source word, target word, t(target | source) and t(source | target)."""
        return list(dictionary(self._linker.model, threshold))


def _pairs(source: Sentences, target: Sentences) -> Iterator[TokenPair]:
    ended = object()
    for number, pair in enumerate(itertools.zip_longest(source, target, fillvalue=ended), 1):
        for side, sentence in zip(("source", "target"), pair, strict=True):
            if sentence is ended:
                raise SmtflowError(
                    f"the {side} has {number - 1} sentences, and the other side more"
                )
        yield _tokens(pair[0], "source", number), _tokens(pair[1], "target", number)


def _tokens(sentence: Any, side: str, number: int) -> list[str]:
    """The tokens as the command would read them from a file."""
    if isinstance(sentence, str):
        raise SmtflowError(f"{side} sentence {number} is a string; give a list of tokens")
    # Comparing pandas's NA raises an error, so missing values are known by their spelling.
    if not isinstance(sentence, Iterable) and str(sentence) in ("None", "nan", "<NA>"):
        return []
    try:
        tokens = [unicodedata.normalize("NFC", token) for token in sentence]
    except TypeError:
        raise SmtflowError(f"{side} sentence {number} is not a list of strings") from None
    return [] if tokens == [MERGED_VERSE] else tokens
