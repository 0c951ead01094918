"""Represents an annotated sentence of any format as a text with spans of its characters."""

import functools
import itertools
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import regex

from smtflow.lib.align.inputs.splitting import Offsets, WordSplitter
from smtflow.lib.errors import SmtflowError
from smtflow.lib.limits import MAX_TOKENS

# A span may end within a compound, as in <b>Excel</b>-Datei, or where a tag parted two words.
_JOINTS = regex.compile(r"(?<=[^\s\-‐‑])(?=[-‐‑])|(?<=[-‐‑])(?=\w)|(?<=\p{Ll}[:.]?)(?=\p{Lu})")


class LabelledSpan(NamedTuple):
    """The characters from `start` up to `end` of a text, with their label or start tag."""

    start: int
    end: int
    label: str
    confidence: float = 1.0


class Passage(NamedTuple):
    """A sentence's text, with the character offsets of its tokens."""

    text: str
    offsets: Offsets  # of its tokens

    def tokens(self) -> list[str]:
        """Returns the tokens exactly as the text spells them."""
        return [self.text[start:end] for start, end in self.offsets]

    def words(self) -> list[str]:
        """Returns the tokens in NFC, as the model has its words. The text stays as it is."""
        return list(map(functools.partial(unicodedata.normalize, "NFC"), self.tokens()))


class AnnotatedPair(NamedTuple):
    """A source sentence with its spans, and the translation to project them into."""

    source: Passage
    target: Passage
    spans: Sequence[LabelledSpan]  # of the source
    parents: Sequence[int] | None = None  # For tags: the span around each, or -1.

    def words(self) -> tuple[list[str], list[str]]:
        """Returns the source and the target tokens in NFC, for the aligner."""
        return self.source.words(), self.target.words()


def raw_passage(text: str, splitter: WordSplitter, spans: Iterable[LabelledSpan] = ()) -> Passage:
    """Tokenises a text, and splits its tokens wherever a span does or might start or end."""
    cuts = {edge for span in spans for edge in span[:2]}
    joints = cuts.union(match.start() for match in _JOINTS.finditer(text))
    offsets: list[tuple[int, int]] = []
    for start, end in splitter.offsets(text):
        # An entity, such as &rArr;, is one character.
        inner = (cuts if text[start] == "&" else joints).intersection(range(start + 1, end))
        offsets += itertools.pairwise([start, *sorted(inner), end])
    return Passage(text, offsets)


def within_limits(pair: AnnotatedPair) -> AnnotatedPair:
    """Returns the pair, or raises an error if it has over MAX_TOKENS spans or tokens on a side."""
    if max(len(pair.source.offsets), len(pair.target.offsets), len(pair.spans)) > MAX_TOKENS:
        cause = f"the sentence or its translation has over {MAX_TOKENS} tokens or spans; split them"
        raise SmtflowError(cause)
    return pair
