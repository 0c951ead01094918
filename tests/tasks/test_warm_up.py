import multiprocessing
import sys

import pytest

from smtflow.lib.evaluate.edit_rate import QuickTER
from smtflow.lib.jit.dispatch import Kernel
from smtflow.lib.search.batch_search import search_batch
from smtflow.tasks import warm_up
from smtflow.tasks.stages.alignment.align import Align
from workflows import FullPipeline


def compiled():
    modules = [module for name, module in sys.modules.items() if name.startswith("smtflow.")]
    kernels = [each for module in modules for each in vars(module).values() if type(each) is Kernel]
    return {(kernel.py_func, signature) for kernel in kernels for signature in kernel.signatures}


def test_the_warm_up_compiles_no_kernel_that_a_run_does_not_need(finished):
    # A run measures TER in other processes.
    QuickTER().sentence_score("the cat", ["a cat"])
    before = compiled()
    assert search_batch.signatures
    warm_up.compile_late_kernels()
    assert compiled() == before


@pytest.mark.parametrize(
    ("task", "change", "helpers"),
    [
        (FullPipeline, {"lm_order": 2}, 1),
        (FullPipeline, {"lm_order": 2, "threads": 1}, 0),
        (FullPipeline, {}, 0),
        (Align, {"max_length": 9}, 0),
    ],
)
def test_only_a_run_that_will_tune_has_a_helper_and_leaves_none(
    finished, task, change, helpers, tmp_path, monkeypatch
):
    monkeypatch.setenv("SMTFLOW_CACHE", str(tmp_path))
    monkeypatch.setattr(warm_up, "core_count", lambda: 2)
    before = set(multiprocessing.active_children())
    with warm_up.warming_up(task(**finished, **change)):
        assert len(set(multiprocessing.active_children()) - before) == helpers
    assert set(multiprocessing.active_children()) <= before
