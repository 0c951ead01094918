"""The greedy decoder (Germann et al. 2001) climbs uphill from the word-for-word gloss.

It maximises P(e) P(J | I) P(f | e), with a bigram P(e), a Poisson length, and Model 1's or 2's

    P(f | e) = product over j of sum over i of a(i | j, I, J) t(f_j | e_i).

Each step takes the best of all changes of one word or of two neighbours, insertions, removals and
swaps of neighbours, until none raises the score.
"""

import functools
import math
from collections.abc import Callable, Iterator

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import kernel
from smtflow.lib.search.word_based.channel import Channel
from smtflow.lib.search.word_based.word_table import WordTable

# When two neighbouring words change at once, this many candidates of each are tried.
_PAIRED = 3


def scorer(channel: Channel, table: WordTable) -> Callable[[Array], Array]:
    """Returns a function that scores each row of a matrix of translations of one length."""
    sources = len(channel.translation)
    prior = functools.cache(lambda length: table.positions.prior(length, sources))

    def score(translations: Array) -> Array:
        length = translations.shape[1]
        mean = length * table.length_ratio
        poisson = sources * math.log(mean) - mean - math.lgamma(sources + 1)
        return poisson + _scores(translations, channel.translation, channel.bigrams, prior(length))

    return score


@kernel(fastmath=True)
def _scores(translations: Array, translation: Array, bigrams: Array, prior: Array) -> Array:
    """Returns log P(e) + log P(f | e), as at the top of this module, for each row of words e.

    `translation` and `bigrams` are the channel's, and `prior` is a(i | j, I, J).
    """
    scores = np.zeros(len(translations))
    for n in range(len(scores)):
        previous = -1
        for word in translations[n]:
            scores[n] += bigrams[previous, word]
            previous = word
        scores[n] += bigrams[previous, -1]
        for j in range(len(translation)):
            total = prior[j, -1] * translation[j, -1]
            for i in range(translations.shape[1]):
                total += prior[j, i] * translation[j, translations[n, i]]
            scores[n] += np.log(total)
    return scores


def climb(channel: Channel, table: WordTable) -> Iterator[tuple[Array, Array, float]]:
    """Yields each step's words, the source position of each (-1 if inserted), and the score."""
    score = scorer(channel, table)
    words, origins = channel.candidates[:, 0].copy(), np.arange(len(channel.candidates))
    best = float(score(words[None])[0])
    while True:
        yield words, origins, best
        before = best
        for new_words, new_origins in list(_neighbours(channel, words, origins)):
            scores = score(new_words) if new_words.size else [-math.inf]
            top = int(np.argmax(scores))
            if scores[top] > best + 1e-9:
                words, origins, best = new_words[top], new_origins[top], float(scores[top])
        if best == before:
            return


def _neighbours(channel: Channel, words: Array, origins: Array) -> Iterator[tuple[Array, Array]]:
    """Yields matrices of changed words, each with the matching origins."""
    length = len(words)
    positions = np.arange(length)
    choices = np.where(origins[:, None] >= 0, channel.candidates[origins], -1)

    place, rank = np.nonzero(choices >= 0)
    changed = np.tile(words, (len(place), 1))
    changed[np.arange(len(place)), place] = choices[place, rank]
    yield changed, np.broadcast_to(origins, changed.shape)

    usable = choices[:, :_PAIRED] >= 0
    place, first, second = np.nonzero(usable[:-1, :, None] & usable[1:, None, :])
    changed = np.tile(words, (len(place), 1))
    changed[np.arange(len(place)), place] = choices[place, first]
    changed[np.arange(len(place)), place + 1] = choices[place + 1, second]
    yield changed, np.broadcast_to(origins, changed.shape)

    left = positions[:-1, None]
    swaps = positions + (positions == left) - (positions == left + 1)
    yield words[swaps], origins[swaps]

    removals = positions[:-1] + (positions[:-1] >= positions[~channel.fixed[words], None])
    yield words[removals], origins[removals]

    longer = np.arange(length + 1)
    place = np.repeat(longer, len(channel.zero_fertility))[:, None]
    kept = np.minimum(longer - (longer > place), length - 1)
    inserted = np.tile(channel.zero_fertility, length + 1)[:, None]
    yield (
        np.where(longer == place, inserted, words[kept]),
        np.where(longer == place, -1, origins[kept]),
    )
