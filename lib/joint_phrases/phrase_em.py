"""Trains the joint phrase model by EM. The last iteration's expected counts make the table.

The likelihood is summed only over each pair's best segmentation found and its neighbours, and the
counts are discounted, so it is a lower bound that need not rise at every iteration.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from smtflow.lib import progress
from smtflow.lib.arrays import Array, even_spans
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
from smtflow.lib.phrases.extraction import TARGET_HASH
from smtflow.lib.phrases.grouping import FRACTION
from smtflow.lib.phrases.settings import JointSettings
from smtflow.lib.phrases.table import PhraseTable
from smtflow.lib.phrases.tabulation import LinkedCorpus, Occurrences, tabulate
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.structures import counting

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

    def occurrences(concepts: Concepts) -> Iterator[counting.Run]:
        """Runs an E-step, which enters the history when it ends."""
        number, log_likelihood = len(history) + 1, 0.0
        activity = f"joint model iteration {number}/{settings.joint_iterations}"
        shared = JointPhraseModel(source, target, corpus.words, concepts), corpus.aligned
        for found in runtime.map(expect, shared, chunks, activity):
            log_likelihood += found.log_likelihood
            yield found.occurrences
        history.append(JointIteration(number, log_likelihood, sum(map(len, chunks))))
        progress.log.info("%s: log-likelihood %.0f", activity, log_likelihood)

    while len(history) + 1 < settings.joint_iterations:
        concepts = _maximise(occurrences(concepts), runtime)
        runtime.remember(_JointState(concepts, history))
    last = counting.stash(occurrences(concepts), runtime)
    targets = (
        (records[:, TARGET_HASH].copy(), records[:, FRACTION])
        for _, records in last.read(counting.Run)
    )
    counted = Occurrences([last.read(counting.Run)], targets, UNIT)
    return tabulate(counted, corpus, settings, runtime), history


def _training_chunks(pairs: Pairs) -> list[Array]:
    """Returns the numbers of the pairs to train on, in chunks."""
    numbers = np.flatnonzero(trainable(pairs))
    rule = f"the joint model takes pairs of 1 to {MAX_WORDS} words a side"
    if not len(numbers):
        raise SmtflowError(f"{rule}, and there are none; use --phrase-model extracted")
    if skipped := len(pairs.lines) - len(numbers):
        progress.log.warning("%s, and skips %d of %d", rule, skipped, len(pairs.lines))
    return [numbers[rows] for rows in even_spans(pairs.target.lengths[numbers], _WORDS_PER_CHUNK)]


def _maximise(occurrences: Iterable[counting.Run], runtime: Runtime) -> Concepts:
    """Runs the M-step: sums the occurrences by concept, and estimates t from the sums."""
    runs = (
        counting.summed(
            counting.sorted_run(concept_key(hashes, records[:, TARGET_HASH]), records[:, FRACTION])
        )
        for hashes, records in occurrences
    )
    return estimate(counting.totals(runs, runtime, "counting concepts"))
