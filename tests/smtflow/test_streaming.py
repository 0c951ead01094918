import threading

import pytest

from smtflow.commands.common.streaming import LARGEST_BATCH, ready_batches, ready_runs
from smtflow.lib.structures.batching import growing_batches


def test_a_run_ends_when_the_writer_waits_for_its_answer():
    answered = threading.Event()

    def lines():
        yield "question"
        assert answered.wait(60)
        yield "another"

    runs = ready_runs(lines())
    assert list(next(runs)) == ["question"]
    answered.set()
    assert [line for run in runs for line in run] == ["another"]


def test_a_fault_comes_after_all_the_items_before_it():
    def items():
        yield from range(3 * LARGEST_BATCH)
        raise ValueError("bad line")

    seen = []
    with pytest.raises(ValueError, match="bad line"):
        seen.extend(ready_batches(items()))
    assert all(0 < len(batch) <= LARGEST_BATCH for batch in seen)
    assert [item for batch in seen for item in batch] == list(range(3 * LARGEST_BATCH))


@pytest.mark.parametrize(("length", "first", "most"), [(9, 100, 500), (9999, 1, 1)])
def test_batches_grow_with_the_text_up_to_a_number_of_characters(length, first, most):
    lines = [str(n).zfill(length) for n in range(60_000 // length)]
    batches = list(growing_batches(lines, 5000))
    assert [line for batch in batches for line in batch] == lines
    assert (len(batches[0]), max(map(len, batches))) == (first, most)
