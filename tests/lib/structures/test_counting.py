import operator
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from smtflow.lib.errors import SmtflowError
from smtflow.lib.structures import counting


@pytest.mark.parametrize("memory", [1, 1 << 18, 1 << 30])
def test_totals_match_a_counter(runtime, memory):
    random = np.random.default_rng(0)
    chunks = [random.zipf(1.2, size) - 9 for size in (0, 5000, 1, 9000, 0)]
    wanted = sorted(Counter(np.concatenate(chunks).tolist()).items())
    blocks = counting.totals(
        operator.call, counting.tally, chunks, replace(runtime, memory=memory), ""
    )
    assert list(zip(*counting.joined(blocks), strict=True)) == wanted
    assert not any(runtime.scratch.iterdir())


def test_blocks_fit_the_memory_and_keep_the_order_of_equal_keys(runtime):
    keys = np.random.default_rng(0).integers(5000, size=100_000)
    rows = np.arange(2 * len(keys)).reshape(-1, 2)
    runs = [*zip(np.split(keys, 5), np.split(rows, 5), strict=True)]
    spilt = counting.spill(
        lambda _, run: counting.sorted_run(*run), None, runs, replace(runtime, memory=1 << 21), ""
    )
    blocks = [block.load() for block in spilt]
    assert max(run.keys.nbytes + run.values.nbytes for run in blocks) < (1 << 21) / 12
    assert counting.joined(blocks).values.tolist() == rows[np.argsort(keys, kind="stable")].tolist()


def test_a_run_that_was_cut_short_is_an_error(runtime):
    [block] = counting.spill(operator.call, counting.tally, [np.arange(9)], runtime, "")
    block.path_of(0).write_bytes(bytes(80))
    with pytest.raises(SmtflowError, match="cut short"):
        block.load()
