"""Notices a translation that loses its sentence's negation, or gains one.

The negations of one language are listed here, and those of the other are learnt from the pairs.
"""

import collections
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from smtflow.lib.corpus.text_model import TextModel
from smtflow.lib.text.case import capitalize, lower
from smtflow.lib.text.languages import language_of

# Of two languages that are both here, the earlier one's list is trusted.
_LISTED = {
    "en": "not 't cannot no never nothing none nobody neither nor without",
    "de": "nicht kein keine keinen keinem keiner keines nie niemals nichts niemand weder ohne",
    "es": "no ni nunca jamás nada nadie ningún ninguna ninguno tampoco sin",
    "fr": "ne n' pas non jamais rien aucun aucune ni sans",
    "pt": "não nem nunca jamais nada ninguém nenhum nenhuma sem",
    "ru": "не ни нет никогда нельзя без",
}
# These words are too common for the pairs to show that they may stand for one, as for "ne … que".
_RESTRICTIVE = {
    "en": "only just but hardly unless",
    "de": "nur erst kaum",
    "es": "solo sólo apenas",
    "fr": "seul seulement guère",
    "pt": "só apenas",
    "ru": "только лишь",
}
# A word negates if so many of its pairs are negated on the other side, and it may stand for a
# negation, as "impossible" does, if so many are.
_NEGATES, _MAY_NEGATE = 0.65, 0.3
_LEAST_PAIRS = 5
# Nothing is checked unless this share of each side's negations has a counterpart in training.
_RELIABLE = 0.75


class Negations(NamedTuple):
    """The source's and the target's words that negate, and those that may stand for a negation."""

    sure: tuple[list[str], list[str]]
    possible: tuple[list[str], list[str]]


def learn_negations(
    pairs: Iterable[tuple[Sequence[str], Sequence[str]]], languages: tuple[str, str]
) -> Negations | None:
    """Learns the negations of tokenised pairs, or returns None if they cannot be told reliably."""
    codes = [*map(language_of, languages)]
    if not (listed := next((code for code in _LISTED if code in codes), None)):
        return None
    words = [({lower(w, codes[0]) for w in a}, {lower(w, codes[1]) for w in b}) for a, b in pairs]
    side, sure = codes.index(listed), [set(_LISTED[listed].split())] * 2
    other = [(each[1 - side], bool(each[side] & sure[side])) for each in words]
    sure[1 - side] = _cover(other, _NEGATES)
    # The other language's list counts too, but for the words that the pairs speak against.
    for word in _LISTED.get(codes[1 - side], "").split():
        verdicts = [is_negated for own, is_negated in other if word in own]
        if sum(verdicts) >= _NEGATES * len(verdicts):
            sure[1 - side].add(word)
    possible = []
    for side in (0, 1):
        rest = [
            (p[side], bool(p[1 - side] & sure[1 - side])) for p in words if not p[side] & sure[side]
        ]
        known = (w for each in (_LISTED, _RESTRICTIVE) for w in each.get(codes[side], "").split())
        possible.append({*sure[side], *known, *_cover(rest, _MAY_NEGATE)})
        found = [bool(p[side] & possible[side]) for p in words if p[1 - side] & sure[1 - side]]
        if len(found) < _LEAST_PAIRS or sum(found) < _RELIABLE * len(found):
            return None
    return Negations((sorted(sure[0]), sorted(sure[1])), (sorted(possible[0]), sorted(possible[1])))


def _cover(sentences: list[tuple[set[str], bool]], least_share: float) -> set[str]:
    """Greedily finds words that mark the sentences whose translations are negated.

    A word is judged only where no earlier one stands, so those that merely go with a negation fail.
    """
    uses = collections.Counter(word for words, _ in sentences for word in words)
    negated = collections.Counter(word for words, is_so in sentences if is_so for word in words)
    chosen = set()
    for word in sorted(negated, key=lambda each: (-negated[each], each)):
        if negated[word] >= max(_LEAST_PAIRS, least_share * uses[word]):
            chosen.add(word)
            for words, is_so in (each for each in sentences if word in each[0]):
                uses.subtract(words)
                negated.subtract(words if is_so else ())
            sentences = [each for each in sentences if word not in each[0]]
    return chosen


class NegationCheck:
    """A callable that compares the negations of a sentence and its translation, by word ids."""

    def __init__(self, negations: Negations, text_model: TextModel) -> None:
        vocabularies = text_model.source_vocabulary, text_model.target_vocabulary

        def ids(side: int, words: list[str]) -> frozenset[int]:
            language = language_of(text_model.text.languages[side])
            forms = [
                *words,
                *(capitalize(word, language) for word in words),
                *map(str.upper, words),
            ]
            return frozenset(vocabularies[side].ids(forms).tolist()) - {-1}

        self._sure, self._possible = ([*map(ids, (0, 1), each)] for each in negations)

    def __call__(self, source: Sequence[int], target: Sequence[int]) -> tuple[set[int], set[int]]:
        """Returns the source's negations that are lost, and the target's that are added."""
        lost, added = (
            {*sure.intersection(own)} if possible.isdisjoint(other) else set()
            for own, other, sure, possible in zip(
                (source, target), (target, source), self._sure, self._possible[::-1], strict=True
            )
        )
        return lost, added
