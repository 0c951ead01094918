import numpy as np
import pytest

from smtflow.lib.structures.sorting import distinct, stable_order


@pytest.mark.parametrize("kind", [np.uint8, np.int32, np.uint32, np.int64, np.uint64])
@pytest.mark.parametrize("size", [0, 1, 2, 1024, 1025])
def test_the_order_and_the_ranks_are_numpys(kind, size):
    """The keys span their type, repeat, and may differ in the lowest bits alone."""
    chance, limits = np.random.default_rng(0), np.iinfo(kind)
    centres = np.array([limits.min, limits.max // 3, limits.max - 9], kind)
    keys = chance.choice(centres, size) + chance.integers(10, size=size).astype(kind)
    assert stable_order(keys).tolist() == np.argsort(keys, kind="stable").tolist()
    wanted = np.unique(keys, return_index=True, return_inverse=True)[1:]
    assert [*map(list, distinct(keys))] == [*map(list, wanted)]
