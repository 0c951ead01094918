"""Guesses the classes of the words that were not in the text from which classes were induced."""

from collections import Counter, defaultdict

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import CorpusSummary, Pairs
from smtflow.lib.store.checkpoint import Checkpoint

_LONGEST_ENDING, _FEWEST_VOTES = 4, 3


def with_guessed_classes(classes: Array, words: list[str], is_seen: Array) -> Array:
    """Gives each unseen word the commonest class of the seen words with its case and ending.

    In many languages, the ending shows a word's gender, number and tense.
    """
    votes: dict[tuple[bool, str], Counter[int]] = defaultdict(Counter)
    for n in np.flatnonzero(is_seen).tolist():
        for ending in _endings(words[n]):
            votes[ending][classes.item(n)] += 1
    usual = {key: n.most_common(1)[0][0] for key, n in votes.items() if n.total() >= _FEWEST_VOTES}
    guessed, other = classes.copy(), classes[is_seen][-1]
    for n in np.flatnonzero(~is_seen).tolist():
        guessed[n] = next((usual[each] for each in _endings(words[n]) if each in usual), other)
    return guessed


def seen_targets(corpus: Checkpoint) -> tuple[list[str], Array]:
    """Returns the words of a corpus's target vocabulary, and marks those that its text has."""
    words = corpus.summary(CorpusSummary).target_vocabulary.words()
    is_seen = np.zeros(len(words), bool)
    for pairs in corpus.read(Pairs):
        is_seen[pairs.target.words] = True
    return words, is_seen


def _endings(word: str) -> list[tuple[bool, str]]:
    """Returns a word's endings, the longest first, each with whether the word has a capital."""
    sizes = range(min(_LONGEST_ENDING, len(word) - 1), -1, -1)
    return [(word[0].isupper(), word[len(word) - size :]) for size in sizes]
