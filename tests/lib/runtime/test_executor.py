import itertools
import os
import threading

import numpy as np
import pytest

from smtflow.lib.errors import SmtflowError
from smtflow.lib.runtime.executor import Threads


def process_of(refused, item):
    if item == refused:
        raise SmtflowError(f"no {item}")
    return item, os.getpid()


@pytest.mark.parametrize(
    ("threads", "items", "shared_out"), [(2, 60, True), (2, 7, False), (1, 60, False)]
)
def test_only_much_text_goes_to_other_processes(threads, items, shared_out):
    results = list(Threads(threads).map_text(process_of, None, range(items)))
    assert [item for item, _ in results] == list(range(items))
    assert any(process != os.getpid() for _, process in results) == shared_out


def test_an_error_comes_back_from_another_process():
    with pytest.raises(SmtflowError, match="no 1"):
        list(Threads(2).map_text(process_of, 1, range(60)))


@pytest.mark.parametrize(("memory", "copies"), [(1, 1), (32 * 800, 2), (1 << 20, 4)])
def test_memory_limits_the_copies_of_the_counts(memory, copies):
    together, calls = threading.Barrier(copies, timeout=60), itertools.count()

    def count(_, item, counts):
        with counts() as array:
            if next(calls) < copies:
                together.wait()
            array[item] += item
        return id(array)

    totals = np.zeros(100, np.int64)
    assert len(set(Threads(4, memory).accumulate(count, None, range(96), totals))) == copies
    assert totals.tolist() == [*range(96), 0, 0, 0, 0]
