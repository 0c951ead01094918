"""Reads an unknown source word as known ones: in another case, inflected, or as a compound."""

import bisect
import copy
import functools
import math
from collections.abc import Callable, Container, Iterator
from typing import Self

import regex

from smtflow.lib.corpus.text_model import LONGEST_ENDING, TextModel
from smtflow.lib.text.case import CAPITAL_NOUNS, capitalize, lower
from smtflow.lib.text.languages import language_of

INFLECTION, HYPHENS, COMPOUND, PREFIX = GUESSES = "inflection", "hyphens", "compound", "prefix"
_SAME = "same"
_SHORTEST_PART = 4
_SHORTEST_STEM = 5
# A related word must share at least this fraction of the unknown one, as a prefix.
_SHARED = 0.6
_LONGEST_WORD = 60
_MOST_PARTS = 3
_SELDOM = 5
_IRREGULAR_NEGATIONS = {"can": "can", "won": "will", "shan": "shall", "ain": "are"}
# An ending may be optional, as in file(s).
_GUESSABLE = regex.compile(r"(?P<stem>\p{L}[\p{L}\p{M}\u200c\u200d'-]*)(?:\((?P<ending>\p{L}+)\))?")


class Guesser:
    """A guesser of the known source words that an unknown one is a form or a compound of."""

    def __init__(self, text_model: TextModel, kinds: Container[str] = GUESSES) -> None:
        """Takes the kinds of guess to trust. The same word in another case is always taken."""
        self._vocabulary, self._kinds = text_model.source_vocabulary, kinds
        self._frequencies = text_model.source_frequencies
        self._endings = text_model.endings
        self._language = language_of(text_model.text.source_lang)
        self._hidden = ""

    def known_words(self, word: str) -> tuple[list[str], bool]:
        """Returns the words to translate instead, or the word itself, and if that is a guess."""
        for kind, parts in self.guesses(word):
            if kind == _SAME or kind in self._kinds:
                return parts, kind != _SAME
        return [word], False

    def without(self, word: str) -> Self:
        """Returns a guesser that does not know this word, to try it on the training text."""
        # The tables are built before the copy, so that all copies share them.
        _ = self._folded, self._sorted
        other = copy.copy(self)
        other._hidden = word
        return other

    def guesses(self, word: str) -> Iterator[tuple[str, list[str]]]:
        """Yields each kind of guess that fits a word, with its known words, the likeliest first."""
        if len(word) > _LONGEST_WORD or not (match := _GUESSABLE.fullmatch(word)):
            return
        stem, ending = match["stem"], match["ending"]
        ways: list[tuple[str, Callable[[str], list[tuple[str, int]]]]] = [
            (_SAME, lambda _: self._commonest([stem + (ending or "")]))
        ]
        # Brackets need not hold an ending, as in log(x), so such a word is never split.
        if not ending:
            split = functools.partial(self._parts, most=_MOST_PARTS)
            ways += (INFLECTION, self._inflected), (HYPHENS if "-" in stem else COMPOUND, split)
        if ending in (None, "s", "es"):
            ways += (_SAME, lambda _: self._commonest([stem])), (PREFIX, self._relative)
        for kind, way in ways:
            if (found := way(stem)) and (len(found) > 1 or kind not in (HYPHENS, COMPOUND)):
                yield kind, [part for part, _ in found]

    def expand_negations(self, words: list[str]) -> None:
        """Reads an English "isn 't" as "is not", in place, if training seldom showed the first."""
        for n in range(1, len(words) if self._language == "en" else 0):
            host = words[n - 1].lower()
            if words[n] == "'t" and host.endswith("n") and self._uses.get(host, 0) < _SELDOM:
                verb = _IRREGULAR_NEGATIONS.get(host, host[:-1])
                words[n - 1 : n + 1] = words[n - 1][0] + verb[1:], "not"

    @functools.cached_property
    def _uses(self) -> dict[str, int]:
        return dict(zip(self._vocabulary.words(), self._frequencies.tolist(), strict=True))

    @functools.cached_property
    def _folded(self) -> set[str]:
        """The case-folded vocabulary, which quickly rules out most guesses as no word at all."""
        return set(_fold("\n".join(self._uses)).split("\n"))

    @functools.cached_property
    def _sorted(self) -> list[str]:
        return sorted(self._uses)

    def _commonest(self, spellings: list[str]) -> list[tuple[str, int]]:
        """Returns the commonest known word among the spellings, in lower case or capitalised.

        The result is a list of one (word, count), or an empty list.
        """
        lowered = [lower(word, self._language) for word in spellings if _fold(word) in self._folded]
        forms = (form for word in lowered for form in (word, capitalize(word, self._language)))
        return self._most_used([form for form in forms if form in self._uses]) if lowered else []

    def _most_used(self, words: list[str]) -> list[tuple[str, int]]:
        words = [word for word in words if word != self._hidden]
        best = max(words, key=self._uses.__getitem__, default=None)
        return [(best, self._uses[best])] if best else []

    def _relative(self, word: str) -> list[tuple[str, int]]:
        """Returns the commonest of the known words that share the longest prefix with this one.

        Names are never guessed in this way.
        """
        if word[0].isupper() and self._language not in CAPITAL_NOUNS:
            return []
        shortest = max(_SHORTEST_STEM, math.ceil(_SHARED * len(word)))
        for length in range(len(word), shortest - 1, -1):
            low, high = (
                bisect.bisect_left(self._sorted, word[:length] + end) for end in ("", "\U0010ffff")
            )
            if found := self._most_used([*filter(_GUESSABLE.fullmatch, self._sorted[low:high])]):
                return found
        return []

    def _inflected(self, word: str) -> list[tuple[str, int]]:
        """Returns the commonest known word that differs from this one only in its ending."""
        for cut in range(min(LONGEST_ENDING, len(word) - _SHORTEST_STEM) + 1):
            stem = word[: len(word) - cut]
            if found := self._commonest([stem + ending for ending in ("", *self._endings)]):
                return found
        return []

    def _parts(self, word: str, most: int) -> list[tuple[str, int]]:
        """Splits a compound into at most `most` known words, each with its count.

        Of the splits into the fewest parts, the one with the commonest parts wins (Koehn and Knight
        2003).
        """
        if found := self._commonest([word]) or self._inflected(word):
            return found
        splits = []
        for end in range(_SHORTEST_PART, len(word) - _SHORTEST_PART + 1 if most > 1 else 0):
            # A letter or a hyphen may join the parts.
            head = self._commonest([word[:end]]) or (
                self._commonest([word[: end - 1]]) if end > _SHORTEST_PART else []
            )
            if head and (rest := self._parts(word[end:], most - 1)):
                splits.append(head + rest)
        return max(splits, key=lambda s: (-len(s), math.prod(int(n) for _, n in s)), default=[])


def _fold(text: str) -> str:
    """Returns a form that is the same for a word in any case, by the rules of any language."""
    return text.upper().casefold().replace("\u0307", "")
