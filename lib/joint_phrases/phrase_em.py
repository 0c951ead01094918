"""Trains the joint phrase model by EM. The last iteration's expected counts make the table.

The likelihood is summed only over each pair's best segmentation found and its neighbours, and the
counts are discounted, so it is a lower bound that need not rise at every iteration.
"""

import functools
from typing import NamedTuple

import numpy as np

from smtflow.lib import progress
from smtflow.lib.arrays import Array, even_spans, group_starts
from smtflow.lib.corpus.encoded import Pairs
from smtflow.lib.errors import SmtflowError
from smtflow.lib.joint_phrases.concepts import (
    UNIT,
    Concepts,
    JointPhraseModel,
    concept_key,
    estimate,
)
from smtflow.lib.joint_phrases.expectation import MAX_WORDS, expect, trainable
from smtflow.lib.joint_phrases.inventory import take_inventory
from smtflow.lib.phrases.extraction import FRACTION, TARGET_HASH, Records
from smtflow.lib.phrases.settings import JointSettings
from smtflow.lib.phrases.table import PhraseTable
from smtflow.lib.phrases.tabulation import LinkedCorpus, Occurrences, tabulate
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.structures import counting
from smtflow.lib.structures.stashing import Stashed, free, stash

_WORDS_PER_CHUNK = 1 << 15


class JointIteration(NamedTuple):
    """The record of one EM iteration of the joint phrase model."""

    number: int
    log_likelihood: float  # under the model that the iteration started from
    pairs: int  # the sentence pairs that were not skipped


class _JointState(NamedTuple):
    concepts: Concepts
    history: list[JointIteration]


def train_joint_model(
    alignment: Checkpoint, settings: JointSettings, runtime: Runtime
) -> tuple[PhraseTable, list[JointIteration]]:
    """Trains the model on an aligned corpus, and returns its table and its iterations."""
    corpus = LinkedCorpus.load(alignment, runtime)
    pairs = corpus.aligned.pairs
    chunks = _training_chunks(pairs)
    source, target = (
        take_inventory(side, corpus.chunks(_WORDS_PER_CHUNK), settings, runtime)
        for side in (pairs.source, pairs.target)
    )
    concepts, history = runtime.recall(_JointState) or _JointState(estimate([]), [])

    def expected(concepts: Concepts) -> list[Stashed]:
        """Runs an E-step, enters it in the history, and returns each chunk's occurrences."""
        number = len(history) + 1
        activity = f"joint model iteration {number}/{settings.joint_iterations}"
        shared = JointPhraseModel(source, target, corpus.words, concepts), corpus.aligned
        runs, fits = zip(*stash(expect, shared, chunks, runtime, activity), strict=True)
        history.append(JointIteration(number, sum(fits), sum(map(len, chunks))))
        progress.log.info("%s: log-likelihood %.0f", activity, sum(fits))
        return list(runs)

    while len(history) + 1 < settings.joint_iterations:
        runs = expected(concepts)
        concepts = estimate(counting.totals(_by_concept, None, runs, runtime, "counting concepts"))
        free(runs)
        runtime.remember(_JointState(concepts, history))
    runs = expected(concepts)
    blocks = counting.spill(_by_source, None, runs, runtime, "sorting phrases")
    targets = [functools.partial(_targets, run) for run in runs]
    return tabulate(
        Occurrences(blocks, _records, targets, UNIT), corpus, settings, runtime
    ), history


def _training_chunks(pairs: Pairs) -> list[Array]:
    """Returns the numbers of the pairs to train on, in chunks."""
    numbers = np.flatnonzero(trainable(pairs))
    rule = f"the joint model takes pairs of 1 to {MAX_WORDS} words a side"
    if not len(numbers):
        raise SmtflowError(f"{rule}, and there are none; use --phrase-model extracted")
    if skipped := len(pairs.lines) - len(numbers):
        progress.log.warning("%s, and skips %d of %d", rule, skipped, len(pairs.lines))
    return [numbers[rows] for rows in even_spans(pairs.target.lengths[numbers], _WORDS_PER_CHUNK)]


def _by_source(_: None, run: Stashed) -> counting.Run:
    return run.load(counting.Run)


def _by_concept(_: None, run: Stashed) -> counting.Run:
    """Sums a chunk's occurrences by concept, for the M-step."""
    hashes, records = run.load(counting.Run)
    keys = concept_key(hashes, records[:, TARGET_HASH])
    return counting.summed(counting.sorted_run(keys, records[:, FRACTION]))


def _records(run: counting.Run) -> Records:
    hashes, records = run
    return Records(records.T.copy(), np.append(group_starts(hashes), len(hashes)))


def _targets(run: Stashed) -> tuple[Array, Array]:
    records = run.load(counting.Run).values
    return records[:, TARGET_HASH].copy(), records[:, FRACTION]
