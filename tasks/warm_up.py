"""Compiles the later stages' kernels on another core, while a first run is at its earlier ones.

A background process calls the kernels of the search, of tuning and of TER on empty stand-ins. They
take about as long to compile as those of all the other stages, which are left to the run itself.
"""

import contextlib
import functools
from collections.abc import Iterator
from pathlib import Path

import luigi

from smtflow.lib import progress
from smtflow.lib.runtime.processes import core_count, in_background
from smtflow.lib.store.digests import value_digest
from smtflow.lib.store.files import is_writable_folder, lasting_cache
from smtflow.lib.store.fingerprint import fingerprint
from smtflow.tasks.configuration.configured import Configured
from smtflow.tasks.configuration.settings import RunSettings
from smtflow.tasks.stage import Stage
from smtflow.tasks.stages.translation.tune import Tune


@contextlib.contextmanager
def warming_up(task: Configured) -> Iterator[None]:
    """Runs the warm-up during the block, if the task will tune and this code has had none."""
    with contextlib.ExitStack() as stack:
        if core_count() > 1 and task.pick(RunSettings).threads != 1 and (tune := _tuning(task)):
            code = sorted({fingerprint(type(stage).__module__) for stage in tune.lineage})
            stamp = lasting_cache("kernels") / f"warmed-up-{value_digest(code)[:16]}"
            if not stamp.exists() and is_writable_folder(stamp.parent) and not tune.complete():
                stack.enter_context(in_background(functools.partial(_warm_up, stamp)))
        yield


def _tuning(task: Configured) -> Tune | None:
    """Returns the Tune stage that the task depends on, if there is one."""
    if not task.family.is_supplied:
        return None
    ends = [
        each for each in [task, *luigi.task.flatten(task.requires())] if isinstance(each, Stage)
    ]
    return next((each for end in ends for each in end.lineage if isinstance(each, Tune)), None)


def _warm_up(stamp: Path) -> None:
    """Runs the warm-up in the background process, and records its success in a file.

    It reports no errors: whatever goes wrong here, the run compiles the kernels that it lacks.
    """
    progress.log.disabled = True
    with contextlib.suppress(Exception):
        compile_late_kernels()
        stamp.touch()


def compile_late_kernels() -> None:
    """Calls the last stages' kernels with just the types that a run will give them."""
    import numpy as np

    from smtflow.lib.evaluate.edit_rate import QuickTER
    from smtflow.lib.search.precompiling import compile_search
    from smtflow.lib.tune.mira import Pool, fit_weights
    from smtflow.lib.tune.statistics import ORDERS, ngram_statistics

    compile_search()
    words, offsets = np.zeros(1, np.int32), np.arange(2)
    statistics = ngram_statistics(words[None], words, offsets, ORDERS["bleu"])
    fit_weights(Pool(np.zeros((1, 1)), statistics, offsets), np.zeros(1), np.random.default_rng(0))
    QuickTER().sentence_score("a", ["a"])
