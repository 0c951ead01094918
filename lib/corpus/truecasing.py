"""Truecasing: the first word of a sentence takes the case that it usually has inside one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array, group_starts
from smtflow.lib.corpus.encoded import Sentences
from smtflow.lib.corpus.verbatim import is_verbatim
from smtflow.lib.corpus.vocabulary import Numbering, Vocabulary, build_vocabulary


class Truecaser(NamedTuple):
    """Word n of `usual` is the usual form of word n of `lowered`."""

    lowered: Vocabulary
    usual: Vocabulary

    def usual_forms(self, words: Sequence[str]) -> list[str]:
        ids = self.lowered.ids(word.lower() for word in words).tolist()
        return [word if n < 0 else self.usual.word(n) for word, n in zip(words, ids, strict=True)]

    def apply(self, tokens: Sequence[str]) -> list[str]:
        result = list(tokens)
        first = first_word(tokens)
        if first is not None:
            result[first] = self.usual_forms([tokens[first]])[0]
        return result


def is_word(token: str) -> bool:
    return token.isalpha() or (any(map(str.isalpha, token)) and not is_verbatim(token))


def first_word(tokens: Sequence[str]) -> int | None:
    """The position of the word that a sentence capitalises; None if a number or the like leads."""
    for position, token in enumerate(tokens):
        if is_word(token):
            return position
        if any(map(str.isalnum, token)) and not token.startswith("<"):
            break
    return None


def first_words(sentences: Sentences, words: Sequence[str]) -> Array:
    """`first_word` of every sentence that has one, as positions in `sentences.words`."""
    roles = np.array([first_word([word, "x"]) for word in words], float)
    deciding = np.flatnonzero(roles[sentences.words] != 1)
    owners = np.searchsorted(sentences.offsets, deciding, side="right")
    firsts = deciding[group_starts(owners)]
    return firsts[roles[sentences.words[firsts]] == 0]


def learn_truecaser(words: Sequence[str], inside: Array) -> Truecaser:
    """`inside` counts each word's uses other than as the first of a sentence."""
    seen = [n for n in np.argsort(-inside, kind="stable").tolist() if inside[n]]
    lowered = Numbering()
    classes = lowered.ids(words[n].lower() for n in seen)
    commonest = np.unique(classes, return_index=True)[1].tolist()
    return Truecaser(build_vocabulary(lowered), build_vocabulary(words[seen[n]] for n in commonest))
