"""Compiles the later stages' kernels on another core, while a first run is at its earlier ones.

A background process tunes a system on a few invented sentences, whose links it knows. So it skips
the aligner, which the run itself compiles meanwhile, and calls the other kernels with just the
types that the run will give them. The networks and the word classes are left to the run too, so
that the two processes have about as much to compile.
"""

import contextlib
import functools
import random
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import luigi

from smtflow.lib import progress
from smtflow.lib.runtime.processes import core_count, in_background
from smtflow.lib.store.digests import value_digest
from smtflow.lib.store.files import is_writable_folder, lasting_cache
from smtflow.lib.store.fingerprint import fingerprint
from smtflow.tasks.configuration.configured import Configured
from smtflow.tasks.configuration.settings import RunSettings
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.alignment.align import Align
from smtflow.tasks.stages.corpus.download_corpus import DownloadCorpus
from smtflow.tasks.stages.translation.tune import Tune

if TYPE_CHECKING:
    from smtflow.lib.store.checkpoint import Checkpoint

_WORDS = [consonant + vowel for consonant in "bdgkmt" for vowel in "aeiou"]
_PAIRS = {"train": 100, "dev": 4}


@contextlib.contextmanager
def warming_up(task: Configured) -> Iterator[None]:
    """Runs the warm-up during the block, if the task will tune and this code has had none."""
    with contextlib.ExitStack() as stack:
        if core_count() > 1 and task.pick(RunSettings).threads != 1 and (tune := _tuning(task)):
            code = sorted({fingerprint(type(stage).__module__) for stage in tune.lineage})
            stamp = lasting_cache("kernels") / f"warmed-up-{value_digest(code)[:16]}"
            if not stamp.exists() and is_writable_folder(stamp.parent) and not tune.complete():
                scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="smtflow-")))
                stack.enter_context(in_background(functools.partial(_warm_up, scratch, stamp)))
        yield


def _tuning(task: Configured) -> Tune | None:
    """Returns the Tune stage that the task depends on, if there is one."""
    if not task.family.is_supplied:
        return None
    ends = [
        each for each in [task, *luigi.task.flatten(task.requires())] if isinstance(each, Stage)
    ]
    return next((each for end in ends for each in end.lineage if isinstance(each, Tune)), None)


def _warm_up(scratch: Path, stamp: Path) -> None:
    """Runs the warm-up in the background process, and records its success in a file.

    It reports no errors: whatever goes wrong here, the run compiles the kernels that it lacks.
    """
    progress.log.disabled = True
    # The run removes this folder, also when it kills this process.
    tempfile.tempdir = str(scratch)
    # The settings in luigi.cfg are dropped, as they may name large files.
    config = luigi.configuration.get_config()
    config.clear()
    config.defaults().clear()
    with contextlib.suppress(Exception):
        tune_on_invented_text(scratch)
        stamp.touch()


def tune_on_invented_text(scratch: Path) -> "Checkpoint":
    """Runs the stages up to Tune on invented text, without a store, and returns the weights."""
    from smtflow.lib.runtime.environment import local_runtime
    from smtflow.lib.settings import Resources
    from smtflow.lib.store.checkpoint import Checkpoint

    @functools.cache
    def result(stage: Stage) -> Checkpoint:
        out = scratch / stage.task_id
        if isinstance(stage, DownloadCorpus):
            _invent_text(_PAIRS[stage.split], out)
        elif isinstance(stage, Align):
            _link_in_order(result(stage.inputs["corpus"]), out)
        else:
            inputs = {role: result(each) for role, each in stage.inputs.items()}
            with local_runtime(Resources(threads=1)) as runtime:
                stage.compute(Job(inputs, stage.settings(), out, runtime, {}))
        return Checkpoint(out, verified=True)

    return result(Tune(workdir=str(scratch), tune_rounds=1, neural_epochs=0, class_lm_order=0))


def _invent_text(pairs: int, out: Path) -> None:
    from smtflow.lib.reading.chunks import write_text_rows

    chance = random.Random(pairs)
    lines = [" ".join(chance.choices(_WORDS, k=5)) for _ in range(pairs)]
    write_text_rows(out, enumerate((line, line.replace(" ", "n ")) for line in lines))


def _link_in_order(corpus: "Checkpoint", out: Path) -> None:
    """Writes an alignment that links each source word to the target word in the same position."""
    from smtflow.lib.align.links.link_arrays import AlignedPairs, build_links
    from smtflow.lib.corpus.encoded import CorpusSummary, Pairs
    from smtflow.lib.store.checkpoint import write_checkpoint

    with write_checkpoint(out, "alignment") as writer:
        for pairs in corpus.read(Pairs):
            links = [[(n, n) for n in range(length)] for length in pairs.source.lengths]
            writer.add(AlignedPairs(pairs, build_links(links)))
        writer.summary = corpus.summary(CorpusSummary)
