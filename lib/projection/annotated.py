"""Whatever its format, an annotated sentence is a text with spans of its characters."""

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
_JOINTS = regex.compile(r"(?<=\w)(?=[-‐‑])|(?<=[-‐‑])(?=\w)|(?<=\p{Ll})(?=\p{Lu})")


class LabelledSpan(NamedTuple):
    start: int
    end: int
    label: str
    confidence: float = 1.0


class Passage(NamedTuple):
    text: str
    offsets: Offsets  # of its tokens

    def tokens(self) -> list[str]:
        return [self.text[start:end] for start, end in self.offsets]

    def words(self) -> list[str]:
        """The model's words are in NFC, but the text must stay as it is."""
        return list(map(functools.partial(unicodedata.normalize, "NFC"), self.tokens()))


class AnnotatedPair(NamedTuple):
    source: Passage
    target: Passage
    spans: Sequence[LabelledSpan]  # of the source
    parents: Sequence[int] | None = None  # For tags: the span around each, or -1.

    def words(self) -> tuple[list[str], list[str]]:
        return self.source.words(), self.target.words()


def raw_passage(text: str, splitter: WordSplitter, spans: Iterable[LabelledSpan] = ()) -> Passage:
    """Cuts the tokens further, wherever a span does or might start or end."""
    cuts = {edge for span in spans for edge in span[:2]}
    joints = cuts.union(match.start() for match in _JOINTS.finditer(text))
    offsets: list[tuple[int, int]] = []
    for start, end in splitter.offsets(text):
        # An entity, such as &rArr;, is one character.
        inner = (cuts if text[start] == "&" else joints).intersection(range(start + 1, end))
        offsets += itertools.pairwise([start, *sorted(inner), end])
    return Passage(text, offsets)


def within_limits(pair: AnnotatedPair) -> AnnotatedPair:
    if max(len(pair.source.offsets), len(pair.target.offsets), len(pair.spans)) > MAX_TOKENS:
        cause = f"the sentence or its translation has over {MAX_TOKENS} tokens or spans; split them"
        raise SmtflowError(cause)
    return pair
