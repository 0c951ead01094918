"""Tells names, which translators copy, from the other words that begin with a capital.

A logistic regression weighs how the training text cases and copies the word, where it stands, and
its neighbours. It is fitted to the training text, so it learns of German nouns and of menu items.
"""

import collections
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.corpus.readers import readers
from smtflow.lib.corpus.text_model import TextModel
from smtflow.lib.phrases.word_links import COPIED, LINKS
from smtflow.lib.structures.logistic import fit_logistic
from smtflow.lib.structures.memo import Memo
from smtflow.lib.text.case import capitalize, lower, starts_lower

# These are the weights of `_evidence` where the training text says nothing, as for news.
USUAL_WEIGHTS = {
    "history": 1.0,
    "own_history": 0.7,
    "unseen": 1.0,
    "ordinary": -0.5,
    "first": -0.5,
    "first_and_ordinary": -3.0,
    "beside_capital": 0.0,
    "beside_name": 1.5,
    "ordinary_beside_name": 2.0,
    "ordinary_after_name": 2.5,
    "first_before_capital": 1.0,
    "after_honorific": 3.0,
    "title": -3.0,
    "acronym": 0.0,
    "bias": 0.5,
}
_RIDGE, _NEWTON_STEPS = 10.0, 8
# Shorter words stay in lower case even in a title.
_TITLE_LETTERS = 4
# An honorific stands before so many different capitalised words, of which this share is copied.
_LEAST_NAMES, _MOSTLY = 8, 0.85


class Capital(NamedTuple):
    """What the training text says of a word that begins with a capital."""

    links: int  # of this spelling
    copies: int
    lower_links: int  # of the word in lower case
    is_acronym: bool

    @property
    def own_share(self) -> float:
        """How far the capital belongs to the word, and not to a place where it happened to be."""
        return (self.links + 1) / (self.links + self.lower_links + 1)

    @property
    def likeness(self) -> float:
        """How like a name the word is by itself, from 0 to 1."""
        return (self.copies + self.own_share) / (self.links + 1)


class NameFinder:
    """A callable that gives the log odds that each of a sentence's capitalised words is copied."""

    def __init__(
        self,
        text_model: TextModel,
        counts: Array,
        weights: dict[str, float],
        honorifics: Iterable[str],
    ) -> None:
        """`counts` are the source side of the model's `WordLinks`."""
        self._vocabulary, self._counts = text_model.source_vocabulary, counts
        self._reader = readers(text_model.text)[0]
        self._weights = [weights.get(name, 0.0) for name in USUAL_WEIGHTS]
        self._honorifics = frozenset(honorifics)
        self._capitals = Memo(self._capital)

    def __call__(self, words: Sequence[str], first: int | None) -> dict[int, float]:
        """Returns the log odds by position. `first` is that of the sentence's first word."""
        capitals = [*map(self._capitals.__getitem__, words)]
        return {
            n: sum(map(float.__mul__, self._weights, evidence))
            for n, evidence in _evidence(words, capitals, first, self._honorifics)
        }

    def examples(
        self, words: list[str], links: Sequence[Sequence[str]], target: Sequence[str]
    ) -> Iterator[tuple[list[float], bool]]:
        """Yields the evidence on a training pair's capitalised words, and whether each is copied.

        `words` are truecased, and `links` has the target words of each. A word's own links are left
        out of its counts, as a new sentence's would be.
        """
        language, first = self._reader.language, self._reader.first_word(words)
        written = [capitalize(w, language) if n == first else w for n, w in enumerate(words)]
        capitals = [*map(self._capitals.__getitem__, written)]
        for n, each in enumerate(capitals):
            own = len(links[n]) or 1
            if each and written[n] == words[n]:
                copies = max(each.copies - links[n].count(words[n]), 0)
                capitals[n] = each._replace(links=max(each.links - own, copies), copies=copies)
            elif each:
                capitals[n] = each._replace(lower_links=max(each.lower_links - own, 0))
        for n, evidence in _evidence(written, capitals, first, self._honorifics):
            yield evidence, words[n] in target or written[n] in target

    def _capital(self, word: str) -> Capital | None:
        if not word[0].isupper() or not self._reader.is_word(word):
            return None
        own, lowered = (self._row(each) for each in (word, lower(word, self._reader.language)))
        return Capital(own[LINKS], own[COPIED], lowered[LINKS], len(word) > 1 and word.isupper())

    def _row(self, word: str) -> list[int]:
        number = self._vocabulary.id(word)
        return self._counts[number].tolist() if 0 <= number < len(self._counts) else [0, 0, 0]


def _evidence(
    words: Sequence[str],
    capitals: Sequence[Capital | None],
    first: int | None,
    honorifics: frozenset[str],
) -> Iterator[tuple[int, list[float]]]:
    """Yields the position of each capitalised word, and its values for `USUAL_WEIGHTS`."""
    places = [n for n, each in enumerate(capitals) if each]
    inside = sum(n != first and len(words[n]) >= _TITLE_LETTERS for n in places)
    plain = sum(len(w) >= _TITLE_LETTERS and starts_lower(w) for w in words) if inside else 1
    title = inside / (inside + 2 * plain + 0.5)
    for n in places:
        word, is_first = capitals[n], n == first
        assert word
        around = [(m, capitals[m]) for m in (n - 1, n + 1) if 0 <= m < len(capitals)]
        beside = max((each.likeness for _, each in around if each), default=0.0)
        after = max((each.likeness for m, each in around if each and m < n), default=0.0)
        has_neighbour = any(each and m != first for m, each in around)
        history = math.asinh(math.log((word.copies + 0.5) / (word.links - word.copies + 0.5)))
        ordinary = math.log1p(word.lower_links) / 8
        values = {
            "history": history * word.own_share**0.25,
            "own_history": history * word.own_share,
            "unseen": not (word.links or word.lower_links),
            "ordinary": ordinary,
            "first": is_first,
            "first_and_ordinary": is_first * ordinary,
            "beside_capital": has_neighbour,
            "beside_name": beside,
            "ordinary_beside_name": beside * (1 - word.own_share),
            "ordinary_after_name": after * (1 - word.own_share),
            "first_before_capital": is_first and has_neighbour,
            "after_honorific": n > 0 and words[n - 1] in honorifics,
            "title": title,
            "acronym": word.is_acronym,
            "bias": 1,
        }
        yield n, [float(values[name]) for name in USUAL_WEIGHTS]


def honorifics_in(pairs: Iterable[tuple[Sequence[str], Sequence[str]]]) -> list[str]:
    """Returns the source words that announce a name, as "Mme" does."""
    followers: dict[str, dict[str, bool]] = collections.defaultdict(dict)
    for source, target in pairs:
        for word, following in itertools.pairwise(source):
            if word[0].isupper() and following[0].isupper():
                followers[word][following] = following in target
    return sorted(
        word
        for word, copied in followers.items()
        if len(copied) >= _LEAST_NAMES and sum(copied.values()) >= _MOSTLY * len(copied)
    )


def fit_names(examples: Sequence[tuple[list[float], bool]]) -> dict[str, float]:
    """Returns the weights for some `examples`, which stay near the usual ones if they are few."""
    usual = np.array([*USUAL_WEIGHTS.values()])
    evidence = np.array([values[:-1] for values, _ in examples]).reshape(-1, len(usual) - 1)
    labels = np.array([is_copied for _, is_copied in examples], float)
    weights = fit_logistic(evidence, labels, (_RIDGE, _RIDGE), _NEWTON_STEPS, usual)
    return dict(zip(USUAL_WEIGHTS, weights.tolist(), strict=True))
