"""Finds a line in the translation memory, and links the words of what it finds."""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from smtflow.lib.corpus.readers import readers
from smtflow.lib.corpus.text_model import TextModel
from smtflow.lib.limits import MAX_TOKENS
from smtflow.lib.reading.chunks import CONTEXT_END
from smtflow.lib.search.word_based.word_table import WordTable
from smtflow.lib.text.languages import language_of
from smtflow.lib.text.numbers import NumberStyle
from smtflow.lib.text.protection.placeables import adapt
from smtflow.lib.text.protection.spans import SpanFinder, own_spans
from smtflow.lib.text.tokenizers.unicode import UnicodeTokenizer
from smtflow.lib.text.tokens import Tokens
from smtflow.lib.translate.preprocessing import Line

EXACT, PLACEABLES = "exact", "placeables"
# A link costs this much in log probability for being a whole sentence off the diagonal.
_TENSION = 4.0
_LEAST_PROBABLE = 0.01

_tokenizer = functools.lru_cache(8)(UnicodeTokenizer)


@functools.lru_cache(8)
def _span_finder(label: str, protect: str) -> SpanFinder:
    return SpanFinder(language_of(label), protect)


class Match(NamedTuple):
    """A translation from the translation memory, either exact or with its placeables adapted."""

    kind: str
    text: str  # with the white space that stood around the source


class Remembering(Protocol):
    """A translation memory, or a user's corrections."""

    @property
    def max_ratio(self) -> float:
        """How many times as long as the other a side of a match may be."""

    def exact(self, source: str) -> str | None:
        """Returns the translation of exactly this source, or None."""

    def like(self, source: str, find_spans: SpanFinder) -> Iterator[tuple[str, str]]:
        """Yields the pairs whose source differs from this one only in its placeables."""


class Matcher(NamedTuple):
    """A model's translation memories, with what is needed to adapt and to align their matches."""

    memories: Sequence[Remembering]
    text_model: TextModel
    words: WordTable | None
    protect: str  # the pattern given at translation time

    def find(self, text: str, line: Line, context: str = "") -> Iterator[Match]:
        """Yields the matches for a text, the best first. With a context, only its own entry counts.

        A match must hold the terms that the glossary forces and the text that the user protects.
        """
        source = text.strip()
        if not source:
            return
        before, _, after = ("", "", "") if context else text.partition(source)
        for kind, target in (
            self._in_context(text, context) if context else self._candidates(source)
        ):
            required = [term for sentence in line.sentences for term in sentence.terms.values()]
            required += [source[start:end] for start, end, _ in own_spans(self.protect, source)]
            holds_all = all(each.casefold() in target.casefold() for each in required)
            if holds_all and not self._is_lopsided(line, target):
                # Whoever gives one line expects one, though the translator may have broken it.
                target = target if context or "\n" in source else " ".join(target.split("\n"))
                yield Match(kind, before + target + after)

    def holds(self, text: str, context: str) -> bool:
        """Tells at little cost whether `find` may have a match."""
        return any(self._in_context(text, context) if context else self._candidates(text.strip()))

    def align(self, line: Line, match: Match) -> tuple[list[str], list[tuple[int, int]]]:
        """Returns the tokens of a match, and their links with the line's tokens."""
        tokens = readers(self.text_model.text)[1].tokens(match.text.strip())
        return tokens.texts, self._links(line.tokens, tokens)

    def _in_context(self, text: str, context: str) -> Iterator[tuple[str, str]]:
        targets = (memory.exact(context + CONTEXT_END + text) for memory in self.memories)
        return ((EXACT, target) for target in targets if target)

    def _candidates(self, source: str) -> Iterator[tuple[str, str]]:
        """Yields the kind and the text of each match, the exact one first."""
        yield from ((EXACT, target) for each in self.memories if (target := each.exact(source)))
        text, typography = self.text_model.text, self.text_model.typography
        find_spans = _span_finder(text.source_lang, text.protect)
        for old, target in (
            pair for each in self.memories for pair in each.like(source, find_spans)
        ):
            styles = typography.numbers if typography else (NumberStyle(), NumberStyle())
            ours, theirs = (_tokenizer(each, text.protect) for each in text.languages)
            if adapted := adapt(ours(old), theirs(target), ours(source), styles, text.target_lang):
                yield PLACEABLES, adapted

    def _is_lopsided(self, line: Line, target: str) -> bool:
        """Tells whether the two sides differ so in length that training rejected the pair."""
        lengths = len(line.tokens.words), len(readers(self.text_model.text)[1].tokens(target).words)
        return max(lengths) > self.memories[0].max_ratio * min(lengths)

    def _links(self, source: Tokens, target: Tokens) -> list[tuple[int, int]]:
        """Links each source token to its likeliest target token, or to a copy of itself."""
        sizes = len(source.words), len(target.words)
        if self.words is None or not 0 < min(sizes) <= max(sizes) <= MAX_TOKENS:
            return []
        table, text_model = self.words, self.text_model
        f, e = (
            np.where(ids >= 0, stems[ids], -1).astype(np.int64)
            for ids, stems in (
                (
                    text_model.source_vocabulary.ids(
                        text_model.truecasers[0].usual_forms(source.words)
                    ),
                    table.source_stems,
                ),
                (
                    text_model.target_vocabulary.ids(
                        text_model.truecasers[1].usual_forms(target.words)
                    ),
                    table.target_stems,
                ),
            )
        )
        t = table.translation(f, e)
        t = t + np.equal.outer(np.array(source.texts, object), np.array(target.texts, object))
        places = [(np.arange(size) + 0.5) / size for size in sizes]
        best = (t * np.exp(-_TENSION * np.abs(np.subtract.outer(*places)))).argmax(axis=1)
        return [(i, j) for i, j in enumerate(best.tolist()) if t[i, j] > _LEAST_PROBABLE]
