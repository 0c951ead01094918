import numpy as np
import pytest

from smtflow.lib.structures.hashing import build_index, rank_of, ranks_of


@pytest.mark.parametrize("size", [1, 2, 3, 7, 50, 3000])
@pytest.mark.parametrize("seed", range(4))
def test_ranks_match_a_dictionary(size, seed):
    random = np.random.default_rng(seed)
    wanted = random.integers(1, 1 << 62, 2 * size + 600)
    keys = np.concatenate([[0], random.permutation(wanted)[: size - 1]])
    index, ranks = build_index(keys), {key: rank for rank, key in enumerate(keys.tolist())}
    expected = [ranks.get(key, 0) for key in wanted.tolist()]
    assert ranks_of(wanted, keys, index).tolist() == expected
    assert [rank_of(key, keys, index) for key in wanted] == expected
