"""Builds and reads the word-based decoders' table: Model 1 or 2 in the noisy channel's direction.

As in Brown et al. (1993), f is the source and e the target: the table holds t(f | e).
"""

from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from smtflow.lib.align.grid import REVERSE
from smtflow.lib.align.models.positions import PositionTable
from smtflow.lib.arrays import Array, offsets_of, ranks_in_groups
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.store.records import restore
from smtflow.lib.structures.packed_rows import narrow
from smtflow.lib.structures.sorting import stable_order

if TYPE_CHECKING:
    from smtflow.lib.align.models.model import AlignmentModel

KIND = "word table"
# The table keeps this many translations of a word, so --word-candidates can use no more.
MOST_CANDIDATES = 30
_LEAST_PROBABLE = 1e-4
_ZERO_FERTILITY_WORDS = 12


class WordTable(NamedTuple):
    """The translation and position probabilities, with each source stem's candidates.

    No kernel reads the table, so its keys, candidates and offsets have the narrowest integer types.
    """

    source_stems: Array  # of each word; 0 is NULL
    target_stems: Array
    target_count: int  # of stems
    # These are sorted: source stem * `target_count` + target stem. Key 0 stands for all others.
    keys: Array
    probabilities: Array
    candidates: Array  # each source stem's target words, by t(f | e) P(e)
    candidate_offsets: Array
    likeliest: Array  # for each source stem, the target word with the highest t(f | e)
    barren: Array  # the target words that most often have zero fertility
    positions: PositionTable
    length_ratio: float  # source words for each target word

    def translation(self, sources: Array, targets: Array) -> Array:
        """Returns t(f | e) of every source stem with every target stem. An unknown one is -1."""
        keys = sources.astype(np.int64)[:, None] * self.target_count + targets
        keys[(sources < 0)[:, None] | (targets < 0) | (keys > self.keys[-1])] = 0
        places = self.keys.searchsorted(keys.astype(self.keys.dtype))
        return self.probabilities[places * (self.keys[places] == keys)]

    def candidates_of(self, stems: Array, count: int) -> Array:
        """Returns [stem, rank], padded with -1. An unknown stem is -1, and has none."""
        places = self.candidate_offsets[stems, None] + np.arange(min(count, MOST_CANDIDATES))
        listed = places < self.candidate_offsets[stems + 1, None]
        words = np.full(places.shape, -1, np.int32)
        words[listed] = self.candidates[places[listed]]
        return words


def stored_form(table: WordTable) -> dict[str, Any]:
    """Returns the table's fields as they are written to a checkpoint.

    The positions' weights are most of a table, so they are stored as float16 logarithms.
    """
    weights = np.log(table.positions.weights.clip(min=np.finfo(float).tiny)).astype(np.float16)
    return {**table._asdict(), "positions": table.positions._replace(weights=weights)}


def read_word_table(checkpoint: Checkpoint) -> WordTable:
    """Opens a stored word table, and converts one of format 1.

    Format 1 had a hash table of the keys (source stem << 32) | target stem, a matrix of candidates
    padded with -1, and float64 weights instead of their logarithms.
    """
    value = checkpoint.value(-1)
    if "hash_index" in value:
        value |= _compacted(
            value["keys"], value["probabilities"], value["candidates"], value["target_stems"]
        )
    else:
        value["positions"]["weights"] = np.exp(value["positions"]["weights"], dtype=float)
    return restore(WordTable, value)


def _compacted(
    keys: Array, probabilities: Array, candidates: Array, target_stems: Array
) -> dict[str, Any]:
    """Returns the keys, probabilities and candidates in the narrow form of `WordTable`.

    `keys` come as (source stem << 32) | target stem, and `candidates` come padded with -1.
    """
    count, order = int(target_stems.max(initial=0)) + 1, stable_order(keys)
    order = order[(keys[order] & 0xFFFFFFFF) < count]
    return {
        "target_count": count,
        "keys": narrow((keys[order] >> 32) * count + (keys[order] & 0xFFFFFFFF)),
        "probabilities": probabilities[order],
        "candidates": narrow(candidates[candidates >= 0]),
        "candidate_offsets": narrow(offsets_of((candidates >= 0).sum(axis=1))),
    }


def build_word_table(model: "AlignmentModel", frequencies: tuple[Array, Array]) -> WordTable:
    """Builds the word table from a trained Model 1 or Model 2.

    `frequencies` counts each side's words in the model's corpus.
    """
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
        **_compacted(keys, probabilities, candidates, target_stems),
        likeliest=likeliest[:, 0],
        barren=usual_word[zero_fertility[:_ZERO_FERTILITY_WORDS]],
        positions=positions,
        length_ratio=float(frequencies[0].sum() / frequencies[1].sum()),
    )


def _best(rows: Array, items: Array, merit: Array, shape: tuple[int, int]) -> Array:
    """Returns a matrix of each row's items by falling merit, padded with -1."""
    order = np.lexsort((-merit, rows))
    ranks = ranks_in_groups(rows[order])
    chosen = order[ranks < shape[1]]
    best = np.full(shape, -1, np.int32)
    best[rows[chosen], ranks[ranks < shape[1]]] = items[chosen]
    return best
