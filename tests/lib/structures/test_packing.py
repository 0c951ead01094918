import numpy as np
import pytest

from smtflow.lib.errors import SmtflowError
from smtflow.lib.structures.packed_rows import narrow, new_packed


@pytest.mark.parametrize("bits", [0, 1, 7, 16, 17, 32, 33, 56])
def test_a_column_is_as_wide_as_its_range(bits):
    ranges = [(0, 4), (-5, 2**bits - 6), (7, 7), (0, 2**bits - 1)]
    chance, rows = np.random.default_rng(0), np.arange(130)
    values = np.column_stack([chance.integers(*each, len(rows), endpoint=True) for each in ranges])
    values[:2] = np.transpose(ranges)
    table, order = new_packed(len(rows), ranges), chance.permutation(rows)
    table.put(order, 2, *values[order, 2:].T)
    table.put(order, 0, *values[order, :2].T)
    assert table.row_bits == 3 + 2 * bits
    assert table.rows(rows).tolist() == values.tolist()


@pytest.mark.parametrize("value", [-1, 256])
def test_a_value_never_wraps(value):
    with pytest.raises(OverflowError):
        new_packed(1, [(0, 255)]).put(np.array([0]), 0, np.array([value]))


def test_too_wide_a_column_is_refused():
    with pytest.raises(SmtflowError, match="more than 56 bits"):
        new_packed(1, [(0, 2**56)])


@pytest.mark.parametrize(
    ("values", "size"),
    [([255], 1), ([256], 2), ([-1, 128], 2), ([65536], 4), ([-1, 2**31], 8), ([2**32], 8)],
)
def test_narrowing_keeps_every_value(values, size):
    narrowed = narrow(np.array(values))
    assert (narrowed.tolist(), narrowed.itemsize) == (values, size)
