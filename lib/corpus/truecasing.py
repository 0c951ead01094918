"""Truecasing: the first word of a sentence takes the case that it usually has inside one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.corpus.vocabulary import Numbering, Vocabulary, build_vocabulary
from smtflow.lib.text.case import lower


class Truecaser(NamedTuple):
    """A table of the case that each word usually has inside a sentence.

    Word n of `usual` is the usual form of word n of `lowered`.
    """

    lowered: Vocabulary
    usual: Vocabulary
    language: str = ""

    def usual_forms(self, words: Sequence[str]) -> list[str]:
        """Returns each word in its usual case; an unknown word stays as it is."""
        ids = self.lowered.ids(lower(word, self.language) for word in words).tolist()
        return [word if n < 0 else self.usual.word(n) for word, n in zip(words, ids, strict=True)]

    def knows(self, word: str) -> bool:
        """Tells whether the word was ever seen inside a sentence, in any case."""
        return bool(self.lowered.ids([lower(word, self.language)])[0] >= 0)

    def filled_from(self, other: "Truecaser") -> "Truecaser":
        """Returns this truecaser, with the other's forms of the words that this one lacks."""
        theirs, ours = (
            dict(zip(each.lowered.words(), each.usual.words(), strict=True))
            for each in (other, self)
        )
        usual = theirs | ours
        return Truecaser(build_vocabulary(usual), build_vocabulary(usual.values()), self.language)


def learn_truecaser(words: Sequence[str], inside: Array, language: str) -> Truecaser:
    """Learns a truecaser that gives each word its commonest case inside a sentence.

    `inside` counts each word's uses other than as the first of a sentence.
    """
    seen = [n for n in np.argsort(-inside, kind="stable").tolist() if inside[n]]
    lowered = Numbering()
    classes = lowered.ids(lower(words[n], language) for n in seen)
    commonest = np.unique(classes, return_index=True)[1].tolist()
    usual = build_vocabulary(words[seen[n]] for n in commonest)
    return Truecaser(build_vocabulary(lowered), usual, language)
