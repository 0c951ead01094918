"""Runs expectation maximisation, which is the same for every alignment model.

On a large corpus, the iterations before a model's last may read only a sample. That is enough to
learn the frequent words and the distortions. Smoothing returns the words that the sample lacks to a
uniform start, and the last iteration then learns them from all the pairs that they stand in.
"""

import functools
import itertools
import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np

from smtflow.lib import progress
from smtflow.lib.align.bins import BinnedCorpus, pairs_within
from smtflow.lib.align.cells import add_counts, agreed_cells, scatter
from smtflow.lib.align.lexicon.estimation import estimate
from smtflow.lib.align.lexicon.lexicon import Lexicon
from smtflow.lib.align.lexicon.prior import KnownPairs
from smtflow.lib.align.models.fertility.fertility_model import FertilityModel
from smtflow.lib.align.models.hmm import JumpTable
from smtflow.lib.align.models.merging import Merger, merger_of
from smtflow.lib.align.models.model import AlignmentModel, Iteration
from smtflow.lib.align.models.positions import PositionTable
from smtflow.lib.align.settings import EstimationSettings
from smtflow.lib.arrays import Array, offsets_of
from smtflow.lib.corpus.encoded import Pairs
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.runtime.executor import Counts
from smtflow.lib.store.mapping import release

# A judge scores a model against gold links. The scores are recorded, and never affect training.
Judge: TypeAlias = Callable[[AlignmentModel], dict[str, float]]

# A sample has at least this many chunks, which hold about 8,000 pairs of 25 words.
_LEAST_CHUNKS = 20
# The last iteration reads at least this many chunks whole, and of the others the pairs with a word
# that has fewer uses than this.
_LEAST_LAST_CHUNKS, _RARE = 200, 32


class _Part(NamedTuple):
    """A chunk of the binned corpus, or those of its pairs that have a rare word."""

    span: tuple[int, int]
    is_whole: bool


@dataclass
class Training:
    """The corpus, runtime and other inputs that all the models of one chain train with."""

    binned: BinnedCorpus
    runtime: Runtime
    judge: Judge | None = None
    known: KnownPairs | None = None
    _merger: Merger | None = None
    _merged_keys: list[Array] = field(default_factory=list)

    @functools.cached_property
    def spans(self) -> list[tuple[int, int]]:
        """The first row and the end of each chunk of the binned corpus."""
        return self.binned.spans()

    def sample(self, greatest_stride: int, iteration: int, with_rare: bool) -> list[_Part]:
        """Returns evenly spaced chunks, which are other ones in the next iteration.

        The pairs of the remaining chunks come too, if they have a rare word and `with_rare` is set.
        """
        least = _LEAST_LAST_CHUNKS if with_rare else _LEAST_CHUNKS
        stride = max(1, min(greatest_stride, len(self.spans) // least))
        parts = (_Part(span, not (n - iteration) % stride) for n, span in enumerate(self.spans))
        return [part for part in parts if part.is_whole or with_rare]

    def merger(self, model: AlignmentModel) -> Merger:
        """Returns the merger for the model's lexicons, and builds it only if their keys are new.

        The models of a chain share a merger until their lexicons are pruned.
        """
        keys = [lexicon.keys for lexicon in model.lexicons]
        if not self._merger or not all(map(operator.is_, keys, self._merged_keys)):
            self._merger, self._merged_keys = merger_of(model, self.runtime), keys
        return self._merger


class _Step(NamedTuple):
    model: AlignmentModel  # merged
    pairs: Pairs
    is_rare: list[Array]  # of each side's words
    agreement: bool

    @property
    def offsets(self) -> Array:
        """The offsets of the parts of the one array that holds all counts.

        The parts are each direction's distortion model, and then each lexicon.
        """
        columns = 1 if self.agreement else 2
        sizes = [distortion.count_size for distortion in self.model.placements]
        return offsets_of(sizes + [columns * len(lexicon.keys) for lexicon in self.model.lexicons])

    def split(self, counts: Array) -> tuple[list[Array], list[Array]]:
        parts = [counts[start:end] for start, end in itertools.pairwise(self.offsets.tolist())]
        return parts[:2], [part.reshape(-1, 1 if self.agreement else 2) for part in parts[2:]]


class _Progress(NamedTuple):
    """Holds what EM changes in a model, which is all that resuming needs."""

    probabilities: list[Array]
    distortions: list[PositionTable | JumpTable | FertilityModel]
    history: list[Iteration]


def run_em(
    start: AlignmentModel,
    iterations: int,
    settings: EstimationSettings,
    training: Training,
    stride: int = 1,
    ends_wholly: bool = True,
) -> AlignmentModel:
    """Trains a model from its start, or goes on from where a killed run stopped.

    The start's probabilities are overwritten, as a second table of them would not be small. Each
    iteration reads as few as one in `stride` chunks, but if training `ends_wholly`, the last one
    misses no use of a rare word.
    """
    model = _resumed(training.runtime.recall(_Progress), start)
    finished = sum(past.model == model.name for past in model.history)
    for iteration in range(finished + 1, iterations + 1):
        activity = f"{model.name} iteration {iteration}/{iterations}"
        if model.history:
            activity += f", perplexity {model.history[-1].perplexity[0]:.1f}"
        parts = training.sample(stride, iteration, ends_wholly and iteration == iterations)
        model, fits = _iterate(model, settings, training, parts, activity)
        model = _recorded(model, iteration, fits, parts, training)
        # Saving the whole lexicon would cost a good part of an iteration over a sample.
        if iteration < iterations and len(parts) == len(training.spans):
            probabilities = [lexicon.probabilities for lexicon in model.lexicons]
            training.runtime.remember(_Progress(probabilities, model.placements, model.history))
    return model


def _resumed(recalled: _Progress | None, model: AlignmentModel) -> AlignmentModel:
    if not recalled:
        return model
    for lexicon, probabilities in zip(model.lexicons, recalled.probabilities, strict=True):
        lexicon.probabilities[:] = probabilities
        release(probabilities)
    return model._replace(placements=recalled.distortions, history=recalled.history)


def _iterate(
    model: AlignmentModel,
    settings: EstimationSettings,
    training: Training,
    parts: list[_Part],
    activity: str,
) -> tuple[AlignmentModel, list[list[float]]]:
    """Runs one E-step and one M-step, and also returns the log-likelihoods of each chunk."""
    merger = training.merger(model)
    is_rare = [uses < _RARE for uses in training.binned.summary.frequencies]
    merged = merger.merge(model, training.runtime.here)
    step = _Step(merged, training.binned.pairs, is_rare, settings.agreement)
    counts = np.zeros(step.offsets[-1], np.int64)
    fits = training.runtime.accumulate(_expect, step, parts, counts, activity)
    distortion_counts, merged_counts = step.split(counts)
    lexicon_counts = merger.all_counts(merged_counts, model.lexicons)
    counted = list(zip(model.lexicons, lexicon_counts, strict=True))
    if training.known:
        for lexicon, own in counted:
            training.known.add_to(own, lexicon)
    lexicons = list(training.runtime.here.map(_estimate, settings, counted))
    distortions = [
        distortion.maximise(own)
        for distortion, own in zip(model.placements, distortion_counts, strict=True)
    ]
    return model._replace(lexicons=lexicons, placements=distortions), fits


def _recorded(
    model: AlignmentModel,
    iteration: int,
    fits: list[list[float]],
    parts: list[_Part],
    training: Training,
) -> AlignmentModel:
    """Adds an iteration to the model's history, given the log-likelihoods of its chunks.

    The log-likelihood of a sample is scaled up to the words of the whole corpus.
    """
    spans = [part.span for part in parts if part.is_whole]
    sides = training.binned.pairs.target, training.binned.pairs.source
    forward, reverse = (
        math.fsum(column) * (len(side.words) / int(np.diff(side.offsets[spans]).sum()))
        for column, side in zip(zip(*filter(None, fits), strict=True), sides, strict=True)
    )
    targets, sources = (len(side.words) for side in sides)
    perplexity = math.exp(-forward / targets), math.exp(-reverse / sources)
    accuracy = training.judge(model) if training.judge else None
    if accuracy:
        progress.log.info("%s iteration %d: AER %.1f", model.name, iteration, accuracy["aer"])
    record = Iteration(model.name, iteration, (forward, reverse), perplexity, accuracy)
    return model._replace(history=[*model.history, record])


def _expect(step: _Step, part: _Part, counts: Counts) -> list[float]:
    """Adds a part's expected counts, and returns a whole one's log-likelihood in each direction."""
    pairs = pairs_within(step.pairs, part.span)
    if not part.is_whole:
        source, target = (
            np.logical_or.reduceat(is_rare[words], offsets[:-1])
            for is_rare, (words, offsets) in zip(step.is_rare, pairs[:2], strict=True)
        )
        pairs = pairs.select(np.flatnonzero(source | target))
    entries = step.model.entries(pairs)
    grids = step.model.grids(pairs, entries)
    jumps = [np.zeros(distortion.count_size, np.int64) for distortion in step.model.placements]
    log_likelihoods = [
        distortion.expect(grid, own)
        for distortion, grid, own in zip(step.model.placements, grids, jumps, strict=True)
    ]
    agreed = agreed_cells(len(entries[0]), *grids) if step.agreement else None
    with counts() as totals:
        distortion_counts, lexicon_counts = step.split(totals)
        for total, own in zip(distortion_counts, jumps, strict=True):
            total += own
        for own_entries, own_counts in zip(entries, lexicon_counts, strict=True):
            if agreed:
                add_counts(own_entries, *agreed, own_counts)
            else:
                scatter(own_entries, *grids, own_counts)
    return log_likelihoods if part.is_whole else []


def _estimate(settings: EstimationSettings, counted: tuple[Lexicon, Array]) -> Lexicon:
    lexicon, counts = counted
    return estimate(lexicon, counts, settings, lexicon.probabilities)
