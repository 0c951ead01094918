"""Finds cognates in two documents, and uses the rare ones as anchors for a first rough path."""

import bisect
import itertools
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from smtflow.lib.align.lexicon.cognates import similarity, spell
from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import Sentences

_GRAM = 4
# A 4-gram that would pair more words than this is an ending, such as -tion.
_MOST_PAIRS = 400
_LEAST_RATIO = 0.7
_MOST_ANCHOR_USES = 3
# An anchor may lie this many sentences from the diagonal through its neighbour.
_ANCHOR_DRIFT = 10
# The table of so few sentences is searched whole, and needs no anchors.
_FEW_SENTENCES = 200


def cognate_pairs(words: Sequence[str], source: Sentences, target: Sentences) -> Array:
    """Returns the source and target words that are equal, or share a 4-gram and most letters."""
    spellings = spell(words)
    plain = spellings.letters.view(f"U{spellings.letters.shape[1]}").ravel().tolist()
    sources, targets = (_by_gram(plain, np.unique(side.words)) for side in (source, target))
    candidates = {
        (first << 32) | second
        for gram, firsts in sources.items()
        if len(firsts) * len(targets[gram]) <= _MOST_PAIRS
        for first, second in itertools.product(firsts, targets[gram])
    }
    keys = np.array(sorted(candidates), np.int64)
    keys = keys[similarity(keys, spellings, spellings) >= (2 * _LEAST_RATIO - 1) ** 2]
    return np.stack([keys >> 32, keys & 0xFFFFFFFF], axis=1)


def _by_gram(plain: list[str], ids: Array) -> defaultdict[str, list[int]]:
    index = defaultdict(list)
    for word_id in ids.tolist():
        word = plain[word_id]
        # Numbers that are nearly the same are different numbers.
        starts = range(len(word) - _GRAM + 1) if word.isalpha() else ()
        for gram in {word, *(word[start : start + _GRAM] for start in starts)}:
            index[gram].append(word_id)
    return index


def anchored_path(pairs: Array, source: Sentences, target: Sentences) -> Array:
    """Returns a rough path through the sentences where rare words meet their partners."""
    if source.size + target.size <= _FEW_SENTENCES:
        return np.array([[0, 0], [source.size, target.size]])
    sources, targets = _rare_places(source), _rare_places(target)
    anchors: set[tuple[int, int]] = set()
    for first, second in pairs[np.isin(pairs[:, 0], list(sources))].tolist():
        if len(sources[first]) == len(targets.get(second, ())):
            anchors.update(zip(sources[first], targets[second], strict=True))
    chain = _longest_chain(sorted(anchors, key=lambda anchor: (anchor[0], -anchor[1])))
    cells = np.array(chain, np.int64).reshape(-1, 2)
    # Chance matches form a rising chain too, but not one that runs along a diagonal.
    agrees = np.abs(np.diff(cells[:, 0] - cells[:, 1])) <= _ANCHOR_DRIFT
    inner = cells[1:-1][agrees[:-1] & agrees[1:]]
    return np.concatenate([[[0, 0]], inner, [[source.size, target.size]]])


def _rare_places(side: Sentences) -> dict[int, list[int]]:
    _, kinds, uses = np.unique(side.words, return_inverse=True, return_counts=True)
    positions = np.flatnonzero(uses[kinds] <= _MOST_ANCHOR_USES)
    rows = np.searchsorted(side.offsets, positions, "right") - 1
    places: dict[int, list[int]] = {}
    for word, row in zip(side.words[positions].tolist(), rows.tolist(), strict=True):
        places.setdefault(word, []).append(row)
    return places


def _longest_chain(anchors: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Finds the longest subsequence whose target positions rise, by patience sorting."""
    tails: list[int] = []
    ranks = []
    for _, column in anchors:
        ranks.append(rank := bisect.bisect_left(tails, column))
        tails[rank : rank + 1] = [column]
    chain: list[tuple[int, int]] = []
    for anchor, rank in zip(reversed(anchors), reversed(ranks), strict=True):
        if rank == len(tails) - 1 - len(chain):
            chain.append(anchor)
    return chain[::-1]
