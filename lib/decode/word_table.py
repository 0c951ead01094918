"""The word-based decoders' table is Model 1 or Model 2 in the noisy channel's direction.

As in Brown et al. (1993), f is the source and e the target: the table holds t(f | e).
"""

from typing import NamedTuple, cast

import numpy as np

from smtflow.lib.align.grid import REVERSE
from smtflow.lib.align.model import AlignmentModel
from smtflow.lib.align.positions import PositionTable
from smtflow.lib.arrays import Array, ranks_in_groups
from smtflow.lib.hashing import build_index

KIND = "word table"
# The table keeps this many translations of a word, so --word-candidates can use no more.
MOST_CANDIDATES = 30
_LEAST_PROBABLE = 1e-4
_ZERO_FERTILITY_WORDS = 12


class WordTable(NamedTuple):
    source_stems: Array  # of each word; 0 is NULL
    target_stems: Array
    keys: Array  # source stem << 32 | target stem
    hash_index: Array
    probabilities: Array
    # [source stem, rank]: target words by t(f | e) P(e), padded with -1.
    candidates: Array
    likeliest: Array  # for each source stem, the target word with the highest t(f | e)
    barren: Array  # the target words that most often have zero fertility
    positions: PositionTable
    length_ratio: float  # source words for each target word


def build_word_table(model: AlignmentModel, frequencies: tuple[Array, Array]) -> WordTable:
    """`model` is Model 1 or Model 2, and `frequencies` counts each side's words in its corpus."""
    lexicon, positions = model.finest_lexicon, cast(PositionTable, model.placements[REVERSE])
    source_stems, target_stems = (stems.of_word for stems in lexicon.stems)
    stem_uses = np.bincount(target_stems, frequencies[1])
    by_use = np.argsort(frequencies[1], kind="stable")
    usual_word = np.full(len(stem_uses), -1, np.int32)
    usual_word[target_stems[by_use]] = by_use

    kept = lexicon.probabilities[:, REVERSE] >= _LEAST_PROBABLE
    kept[0] = True
    keys, probabilities = lexicon.keys[kept], lexicon.probabilities[kept, REVERSE]
    words = np.flatnonzero(keys & 0xFFFFFFFF)
    f, e, t = keys[words] >> 32, keys[words] & 0xFFFFFFFF, probabilities[words]
    stems = lexicon.stems[0].vocabulary.size
    candidates, likeliest = (
        _best(f, usual_word[e], merit, (stems, count))
        for merit, count in ((t * stem_uses[e], MOST_CANDIDATES), (t, 1))
    )
    from_null = np.flatnonzero(lexicon.side(0) == 0)[1:]
    zero_fertility = lexicon.side(1)[
        from_null[np.argsort(-lexicon.probabilities[from_null, 0], kind="stable")]
    ]
    return WordTable(
        source_stems,
        target_stems,
        keys,
        build_index(keys),
        probabilities,
        candidates,
        likeliest[:, 0],
        usual_word[zero_fertility[:_ZERO_FERTILITY_WORDS]],
        positions,
        float(frequencies[0].sum() / frequencies[1].sum()),
    )


def _best(rows: Array, items: Array, merit: Array, shape: tuple[int, int]) -> Array:
    order = np.lexsort((-merit, rows))
    ranks = ranks_in_groups(rows[order])
    chosen = order[ranks < shape[1]]
    best = np.full(shape, -1, np.int32)
    best[rows[chosen], ranks[ranks < shape[1]]] = items[chosen]
    return best
