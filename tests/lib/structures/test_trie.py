import numpy as np
import pytest

from smtflow.lib.errors import SmtflowError
from smtflow.lib.structures.trie import child, new_trie


@pytest.mark.parametrize(
    ("tokens", "sizes"), [(1, (1, 1)), (12, (100, 3)), (12, (5, 40)), (70_000, (3000, 3000))]
)
def test_a_trie_finds_just_what_it_was_given(tokens, sizes):
    chance, trie = np.random.default_rng(0), new_trie([tokens, *sizes], [], "words")
    for depth, size in enumerate(sizes, 1):
        level = trie.level(depth)
        ranks, own = np.divmod(chance.choice(len(level) * tokens, size, replace=False), tokens)
        parents = level[ranks]
        trie.reserve(depth, parents, own)
        trie.arrange(depth)
        nodes = trie.insert(depth, parents, own)
        assert sorted(nodes) == trie.level(depth + 1).tolist()
        given = dict(zip(zip(parents, own, strict=True), nodes, strict=True))
        assert [given[edge] for edge in zip(*trie.edges(depth + 1), strict=True)] == sorted(nodes)
        # Only the token and two bits of the parent are stored, so try it under other parents.
        for token in own[:4]:
            for parent in level[:: len(level) // 3000 + 1]:
                assert child(trie, depth, parent, token) == given.get((parent, token), 0)
        assert all(child(trie, depth, *edge) == node for edge, node in given.items())


def test_more_nodes_than_can_be_numbered_are_refused():
    with pytest.raises(SmtflowError, match="can hold 2,147,483,647 n-grams"):
        new_trie([10, 2**31], [], "n-grams")
