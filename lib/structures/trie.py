"""Keeps sequences of tokens in a trie whose edges are hashed, exactly and in few bits.

Node 0 is the root, and node 1 + t is token t alone. Deeper nodes are numbered depth by depth, in
the order of their buckets. With r the parent's rank among the nodes of its depth, a node has

    key = 4 token + r mod 4        bucket = (hash(key) + r div 4) mod the depth's buckets

There are more buckets than r div 4, so bucket and key together name the parent and the token: only
the key is stored (quotienting; Knuth 1973, section 6.4), and no look-up can find a wrong node.

A trie is filled depth by depth: `reserve` all the children, `arrange`, and `insert` them.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array, offsets_of
from smtflow.lib.errors import SmtflowError
from smtflow.lib.jit import int64, kernel
from smtflow.lib.jit.simd import prefetch
from smtflow.lib.structures.hashing import home
from smtflow.lib.structures.packed_rows import Packed, Range, field, new_packed

# The first column of the nodes. The trie's user names the others.
KEY = 0
FIRST_NODE, _FIRST_BUCKET, _BUCKETS = range(3)
# This many bits of the parent go into the key. A bucket holds about 2 ** _PARENT_BITS nodes.
_PARENT_BITS = 2
_PARENT_MASK = (1 << _PARENT_BITS) - 1
_MOST_NODES = 2**31 - 1
_LOOK_AHEAD = 8


class Trie(NamedTuple):
    """A trie of token sequences, whose nodes are the rows of a packed table."""

    nodes: Packed
    buckets: Array  # uint32: the first node of each; every depth has one more, to end its last
    # int64 [depth, its first node | the first bucket of its children | their buckets]. The last
    # row only ends the deepest nodes.
    levels: Array

    @property
    def deepest(self) -> int:
        """The depth of the deepest level, which is the longest sequence that fits."""
        return len(self.levels) - 2

    def level(self, depth: int) -> Array:
        """Returns the nodes of this depth."""
        return np.arange(*self.levels[depth : depth + 2, FIRST_NODE])

    def down_to(self, depth: int) -> "Trie":
        """Returns a view in which only the nodes down to this depth may be looked for."""
        words = int(self.levels[depth + 1, FIRST_NODE]) * self.nodes.row_bits // 64 + 2
        nodes = self.nodes._replace(bits=self.nodes.bits[:words])
        return Trie(nodes, self.buckets[: self.levels[depth, _FIRST_BUCKET]], self.levels)

    def reserve(self, depth: int, parents: Array, tokens: Array) -> None:
        """Makes room for children of parents of this depth."""
        np.add.at(self.buckets, self._locate(depth, parents, tokens)[0], np.uint32(1))

    def arrange(self, depth: int) -> None:
        """Turns the buckets' sizes into their ends, from which `insert` counts back."""
        bounds = self._bounds(depth)
        bounds.cumsum(dtype=np.uint32, out=bounds)
        bounds += np.uint32(self.levels[depth + 1, FIRST_NODE])

    def insert(self, depth: int, parents: Array, tokens: Array, *values: Array) -> Array:
        """Adds the children with the values of their first columns, and returns their nodes."""
        places, keys = self._locate(depth, parents, tokens)
        _claim(self.buckets, places)
        self.nodes.put(places, KEY, keys, *values)
        return places

    def find(self, sequences: Array) -> Array:
        """Returns the node of each row of tokens. All of them must be in the trie."""
        nodes = sequences[:, 0].astype(np.int64) + 1
        for depth in range(1, sequences.shape[1]):
            _descend(self, depth, nodes, sequences[:, depth].astype(np.int64))
        return nodes

    def edges(self, depth: int) -> tuple[Array, Array]:
        """Returns the parent and the token of each node of this depth."""
        nodes = self.level(depth)
        if depth == 1:
            return np.zeros_like(nodes), nodes - 1
        first, first_bucket, size = self.levels[depth - 1].tolist()
        keys = self.nodes.take(nodes, KEY)
        parents, tokens = first + (keys & _PARENT_MASK), keys >> _PARENT_BITS
        buckets = first_bucket + np.arange(size).repeat(np.diff(self._bounds(depth - 1)))
        beyond = (buckets - self._locate(depth - 1, parents, tokens)[0]) % size
        return parents + (beyond << _PARENT_BITS), tokens

    def _bounds(self, depth: int) -> Array:
        _, first, size = self.levels[depth].tolist()
        return self.buckets[first : first + size + 1]

    def _locate(self, depth: int, parents: Array, tokens: Array) -> tuple[Array, Array]:
        buckets, keys = parents.astype(np.int64), tokens.astype(np.int64)
        _address_all(self.levels, depth, buckets, keys)
        return buckets, keys


def new_trie(sizes: Sequence[int], ranges: Sequence[Range], content: str) -> Trie:
    """Returns a trie with room for so many nodes of each depth from 1, where they are the tokens.

    `ranges` are those of the columns after KEY, and `content` names the nodes in an error.
    """
    if sum(sizes) >= _MOST_NODES:
        raise SmtflowError(f"a model can hold {_MOST_NODES:,} {content}, and this one has more")
    buckets = [0, *((max(both) >> _PARENT_BITS) + 1 for both in itertools.pairwise(sizes)), 0]
    first_buckets = offsets_of([size + 1 for size in buckets])
    levels = np.column_stack([offsets_of([1, *sizes]), first_buckets, [*buckets, 0]])
    nodes = new_packed(1 + sum(sizes), [(0, sizes[0] << _PARENT_BITS), *ranges])
    return Trie(nodes, np.zeros(first_buckets[-1], np.uint32), levels)


@kernel(_nrt=False, forceinline=True)
def _address(levels: Array, depth: int, parent: int, token: int) -> tuple[int, int]:
    """Returns the bucket and the key of a child."""
    rank, size = parent - levels[np.uint64(depth), FIRST_NODE], levels[np.uint64(depth), _BUCKETS]
    key = (token << _PARENT_BITS) | (rank & _PARENT_MASK)
    bucket = int64(home(key, size)) + (rank >> _PARENT_BITS)
    return levels[np.uint64(depth), _FIRST_BUCKET] + bucket - size * (bucket >= size), key


@kernel(_nrt=False, forceinline=True)
def child(trie: Trie, depth: int, parent: int, token: int) -> int:
    """Returns a node's child, or 0. The node's `depth` is neither 0 nor the deepest."""
    bucket, key = _address(trie.levels, depth, parent, token)
    node, end = int64(trie.buckets[np.uint64(bucket)]), trie.buckets[np.uint64(bucket + 1)]
    while node < end:
        if field(trie.nodes, node, KEY) == key:
            return node
        node += 1
    return 0


@kernel(_nrt=False, forceinline=True)
def fetch_ahead(trie: Trie, depth: int, parents: Array, tokens: Array, n: int) -> None:
    """Starts to fetch the children that a loop will want after its nth, so that misses overlap.

    It passes over parents that are not as deep as `depth`.
    """
    if depth and n + 2 * _LOOK_AHEAD < len(parents):
        soon, later, first = n + _LOOK_AHEAD, n + 2 * _LOOK_AHEAD, trie.levels[depth, FIRST_NODE]
        if parents[soon] >= first:
            node = trie.buckets[_address(trie.levels, depth, parents[soon], tokens[soon])[0]]
            prefetch(trie.nodes.bits, (node * trie.nodes.row_bits) >> 6)
        prefetch(trie.buckets, _address(trie.levels, depth, parents[later], tokens[later])[0])


@kernel(_nrt=False)
def _address_all(levels: Array, depth: int, parents: Array, tokens: Array) -> None:
    """Replaces each parent and token by their `_address`."""
    for n in range(len(parents)):
        parents[n], tokens[n] = _address(levels, depth, parents[n], tokens[n])


@kernel(_nrt=False)
def _descend(trie: Trie, depth: int, nodes: Array, tokens: Array) -> None:
    """Replaces each node by its child."""
    for n in range(len(nodes)):
        fetch_ahead(trie, depth, nodes, tokens, n)
        nodes[n] = child(trie, depth, nodes[n], tokens[n])


@kernel(_nrt=False)
def _claim(ends: Array, buckets: Array) -> None:
    """Replaces each bucket by its last free node."""
    for n in range(len(buckets)):
        ends[buckets[n]] -= 1
        buckets[n] = ends[buckets[n]]
