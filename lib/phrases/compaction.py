"""Packs blocks of scored phrase pairs into the table, as step 5 of building it.

The blocks come from the scoring, or from a table of format 1.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from smtflow.lib.align.links.link_arrays import Links
from smtflow.lib.arrays import Array, offsets_of
from smtflow.lib.corpus.encoded import Sentences, join_sentences
from smtflow.lib.phrases.table import FIRST_PAIR, LENGTH, MASKS, Phrases
from smtflow.lib.structures.hashing import mixed
from smtflow.lib.structures.packed_rows import Packed, narrow, new_packed, range_of
from smtflow.lib.structures.sorting import distinct
from smtflow.lib.structures.trie import Trie, new_trie

_ROWS_PER_BLOCK = 1 << 20


class SharedRows(NamedTuple):
    """Stands for the matrix `rows[ids]`, which repeats few rows often."""

    rows: Array
    ids: Array


class ScoredPairs(NamedTuple):
    """Holds source phrases, and a row for each of their pairs. See `table` for the columns."""

    sources: Sentences
    sizes: Array  # how many pairs each source phrase has
    scores: Array
    targets: Array  # where each begins in the text that is given beside the blocks
    linkings: SharedRows
    reorderings: SharedRows
    counts: Array


# A block loads its pairs when it is called. No source phrase is in two blocks.
PairBlock: TypeAlias = Callable[[], ScoredPairs]


def share_rows(matrix: Array) -> SharedRows:
    """Returns a matrix as its distinct rows, and the id of each row among them.

    The distinct rows are ordered by their hashes, so the order does not depend on where blocks were
    cut.
    """
    hashes = np.ones(len(matrix), np.int64)
    for column in matrix.T:
        hashes = mixed(hashes, column.astype(np.int64))
    examples, ids = distinct(hashes)
    return SharedRows(narrow(matrix[examples]), narrow(ids))


def linkings_of(links: Links, lengths: Array, longest: int) -> SharedRows:
    """Returns each phrase pair's inner links as a linking (see `table`).

    `lengths` are those of the target phrases.
    """
    width = MASKS + longest
    cells = links.pair_numbers * width + MASKS + links.target
    matrix = np.zeros((len(lengths), width), np.uint16)
    np.add.at(matrix.reshape(-1), cells, np.uint16(1) << links.source.astype(np.uint16))
    matrix[:, LENGTH] = lengths
    return share_rows(matrix)


def compact(
    blocks: Sequence[PairBlock], text: Array, source_words: int, step: float, longest: int
) -> Phrases:
    """Packs the blocks' pairs into the table that the decoder reads.

    `text` holds the words that the target phrases point into. Only the stretches in use are kept.
    """
    sources = _source_trie(blocks, source_words, longest)
    used_text, places = _cut_text(blocks, text)
    linkings, linking_ids = _merged([block().linkings.rows for block in blocks])
    reorderings, reordering_ids = _merged([block().reorderings.rows for block in blocks])

    def columns(number: int) -> list[Array]:
        block = blocks[number]()
        linking = linking_ids[number][block.linkings.ids]
        reordering = reordering_ids[number][block.reorderings.ids]
        return [*block.scores.T, places[block.targets], linking, reordering, *block.counts.T]

    ranges = np.array([[*map(range_of, columns(n))] for n in range(len(blocks))])
    firsts = offsets_of([len(block().targets) for block in blocks])
    pairs = new_packed(firsts[-1], [*map(range_of, ranges.swapaxes(0, 1))])
    for number in range(len(blocks)):
        pairs.put(np.arange(*firsts[number : number + 2]), 0, *columns(number))
    linkings = linkings.astype(np.uint16)
    return Phrases(sources, pairs, used_text, linkings, _packed(reorderings), step, longest)


def _source_trie(blocks: Sequence[PairBlock], words: int, longest: int) -> Trie:
    """Builds the trie of the source phrases, in which each has the range of its pairs."""
    sources = join_sentences([block().sources for block in blocks])
    sizes = np.concatenate([block().sizes for block in blocks])
    # This is the rank of what has been read of each phrase, among the beginnings of that length.
    ranks, lengths = sources.words[sources.offsets[:-1]].astype(np.int64), narrow(sources.lengths)
    levels = []
    for depth in range(1, longest):
        rows = np.flatnonzero(lengths > depth)
        parents, tokens = ranks[rows], sources.words[sources.offsets[rows] + depth]
        examples, ranks[rows] = distinct(parents * words + tokens)
        levels.append((narrow(parents[examples]), tokens[examples]))
    firsts = offsets_of(sizes)[:-1]
    counts = [words, *(len(tokens) for _, tokens in levels)]
    trie = new_trie(counts, [range_of(firsts), range_of(sizes)], "source phrases")
    nodes = [trie.level(1)]
    for depth, (parents, tokens) in enumerate(levels, 1):
        trie.reserve(depth, nodes[-1][parents], tokens)
        trie.arrange(depth)
        nodes.append(trie.insert(depth, nodes[-1][parents], tokens))
    for length, level in enumerate(nodes, 1):
        rows = np.flatnonzero(lengths == length)
        trie.nodes.put(level[ranks[rows]], FIRST_PAIR, firsts[rows], sizes[rows])
    return trie


def _cut_text(blocks: Sequence[PairBlock], text: Array) -> tuple[Packed, Array]:
    """Returns the words that stand in some target phrase, and the new place of each of them."""
    used = np.zeros(len(text) + 1, np.bool_)
    for block in blocks:
        pairs = block()
        lengths = pairs.linkings.rows[pairs.linkings.ids, LENGTH]
        for at in range(lengths.max(initial=0)):
            used[at + 1 :][pairs.targets[lengths > at]] = True
    places = used.astype(np.min_scalar_type(len(used)))
    return _packed(text[used[1:], None]), places.cumsum(dtype=places.dtype, out=places)


def _merged(tables: list[Array]) -> tuple[Array, list[Array]]:
    """Returns the distinct rows of all the tables, and the ids of each table's rows."""
    rows, ids = share_rows(np.concatenate(tables))
    return rows, np.split(ids, offsets_of([*map(len, tables)])[1:-1])


def _packed(matrix: Array) -> Packed:
    table = new_packed(len(matrix), [*map(range_of, matrix.T)])
    for first in range(0, len(matrix), _ROWS_PER_BLOCK):
        block = matrix[first : first + _ROWS_PER_BLOCK]
        table.put(np.arange(first, first + len(block)), 0, *block.T)
    return table
