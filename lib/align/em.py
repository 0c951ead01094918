"""Runs expectation maximisation, which is the same for every alignment model."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from smtflow.lib import progress
from smtflow.lib.align.bins import BinnedSummary
from smtflow.lib.align.estimation import estimate
from smtflow.lib.align.lexicon import Lexicon
from smtflow.lib.align.model import AlignmentModel, Iteration
from smtflow.lib.align.prior import KnownPairs
from smtflow.lib.align.settings import EstimationSettings
from smtflow.lib.align.slots import agree, scatter
from smtflow.lib.arrays import Array, offsets_of
from smtflow.lib.corpus.encoded import Pairs
from smtflow.lib.runtime import Runtime
from smtflow.lib.store.checkpoint import Checkpoint, Chunk, write_checkpoint
from smtflow.lib.store.mapping import release

_SLOT_BYTES = 4
# Reading slots beats looking them up again only while the system can cache their file.
_SLOTS_PER_MEMORY = 4

# Scores a model against gold links, for the record only.
Judge: TypeAlias = Callable[[AlignmentModel], dict[str, float]]


@dataclass
class Training:
    """Holds what one chain of models shares: the corpus, and its slots in the lexicons."""

    binned: Checkpoint
    runtime: Runtime
    judge: Judge | None = None
    known: KnownPairs | None = None
    _slots: Checkpoint | None = None

    def chunks(self, model: AlignmentModel) -> list[tuple[Chunk, Chunk | None]]:
        """Returns each chunk of pairs, with its slots if they are few enough to keep in scratch."""
        sources, targets, pairs = self.binned.summary(BinnedSummary).lengths.T
        size = _SLOT_BYTES * len(model.lexicons) * ((sources + 1) * (targets + 1) * pairs).sum()
        if size > _SLOTS_PER_MEMORY * self.runtime.memory:
            return [(chunk, None) for chunk in self.binned.chunks]
        if self._slots is None:
            path = self.runtime.scratch_file("slots")
            with write_checkpoint(path, "slots") as writer:
                for slots in self.runtime.map(_look_up, model, self.binned.chunks, "indexing"):
                    writer.add(slots)
            self._slots = Checkpoint(path, verified=True)
            for lexicon in model.lexicons:
                release(lexicon.keys, lexicon.hash_index)
        return list(zip(self.binned.chunks, self._slots.chunks, strict=True))

    def forget_slots(self) -> None:
        """Drops the stored slots, which are wrong once the lexicons have been pruned."""
        if self._slots:
            # Windows refuses while the file is mapped; it then goes with the rest of scratch.
            with contextlib.suppress(PermissionError):
                self._slots.path.unlink()
        self._slots = None


def _look_up(model: AlignmentModel, chunk: Chunk) -> list[Array]:
    return model.slots(chunk.load(Pairs))


class _Step(NamedTuple):
    model: AlignmentModel
    agreement: bool

    @property
    def offsets(self) -> Array:
        """All counts lie in one array: each direction's distortion model, then each lexicon."""
        columns = 1 if self.agreement else 2
        sizes = [distortion.count_size for distortion in self.model.placements]
        return offsets_of(sizes + [columns * len(lexicon.keys) for lexicon in self.model.lexicons])

    def split(self, counts: Array) -> tuple[list[Array], list[Array]]:
        parts = np.split(counts, self.offsets[1:-1])
        return parts[:2], [part.reshape(-1, 1 if self.agreement else 2) for part in parts[2:]]


def run_em(
    start: Callable[[], AlignmentModel],
    iterations: int,
    settings: EstimationSettings,
    training: Training,
) -> AlignmentModel:
    """Trains the model that `start` makes, or goes on from where a killed run stopped."""
    model = training.runtime.recall(AlignmentModel) or start()
    finished = sum(past.model == model.name for past in model.history)
    for iteration in range(finished + 1, iterations + 1):
        activity = f"{model.name} iteration {iteration}/{iterations}"
        if model.history:
            activity += f", perplexity {model.history[-1].perplexity[0]:.1f}"
        model = _made_ready(model)
        model = _iterate(model, iteration, settings, training, activity)
        if iteration < iterations:
            training.runtime.remember(model)
    return model


def _made_ready(model: AlignmentModel) -> AlignmentModel:
    """The M-step needs only the counts, so the plain probabilities can leave memory."""
    ready = model.ready()
    release(*(lexicon.probabilities for lexicon in model.lexicons))
    return ready


def _iterate(
    model: AlignmentModel,
    iteration: int,
    settings: EstimationSettings,
    training: Training,
    activity: str,
) -> AlignmentModel:
    """Runs one E-step and one M-step, and adds the iteration to the model's history."""
    step = _Step(model, settings.agreement)
    counts = np.zeros(step.offsets[-1], np.int64)
    fits = training.runtime.accumulate(_expect, step, training.chunks(model), counts, activity)
    distortion_counts, lexicon_counts = step.split(counts)
    if training.known:
        for lexicon, own in zip(model.lexicons, lexicon_counts, strict=True):
            training.known.add_to(own, lexicon)
    model = model._replace(
        lexicons=list(
            training.runtime.here.map(
                _estimate, settings, zip(model.lexicons, lexicon_counts, strict=True)
            )
        ),
        placements=[
            distortion.maximise(own)
            for distortion, own in zip(model.placements, distortion_counts, strict=True)
        ],
    )
    forward, reverse = (math.fsum(column) for column in zip(*fits, strict=True))
    sources, targets = (side.sum() for side in training.binned.summary(BinnedSummary).frequencies)
    perplexity = math.exp(-forward / targets), math.exp(-reverse / sources)
    accuracy = training.judge(model) if training.judge else None
    if accuracy:
        progress.log.info("%s iteration %d: AER %.1f", model.name, iteration, accuracy["aer"])
    record = Iteration(model.name, iteration, (forward, reverse), perplexity, accuracy)
    return model._replace(history=[*model.history, record])


def _expect(step: _Step, chunks: tuple[Chunk, Chunk | None], counts: Array) -> list[float]:
    """Adds a chunk's expected counts, and returns its log-likelihood in each direction."""
    pairs = chunks[0].load(Pairs)
    slots = chunks[1].value() if chunks[1] else step.model.slots(pairs)
    grids = step.model.grids(pairs, slots)
    distortion_counts, lexicon_counts = step.split(counts)
    log_likelihoods = [
        distortion.expect(grid, own)
        for distortion, grid, own in zip(
            step.model.placements, grids, distortion_counts, strict=True
        )
    ]
    if step.agreement:
        agree(*grids)
    for own_slots, own_counts in zip(slots, lexicon_counts, strict=True):
        scatter(own_slots, *grids, own_counts)
    return log_likelihoods


def _estimate(settings: EstimationSettings, counted: tuple[Lexicon, Array]) -> Lexicon:
    return estimate(*counted, settings)
