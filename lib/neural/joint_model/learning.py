"""Trains the neural joint model.

Each network is trained by one worker on one BLAS thread, so any number of workers gives the same
weights.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib import progress
from smtflow.lib.arrays import Array
from smtflow.lib.jit.simd import LANES
from smtflow.lib.neural.joint_model.examples import Examples, collect_examples
from smtflow.lib.neural.joint_model.network import HIDDEN, HISTORY, JUMPS, WINDOW
from smtflow.lib.neural.joint_model.stored import Layers, TrainedNetworks, id_count
from smtflow.lib.neural.joint_model.thinning import ALWAYS, draw_pass, pass_length, sampling_rates
from smtflow.lib.neural.optimiser import Optimiser, random_layer, random_matrix
from smtflow.lib.neural.settings import NeuralSettings
from smtflow.lib.neural.softmax import SampledSoftmax
from smtflow.lib.neural.tape import Tape, TapeTraining
from smtflow.lib.runtime.blas import one_blas_thread
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.checkpoint import Checkpoint

# A distant word needs fewer dimensions. These are for the source window, and then the history.
_WORD_WIDTHS = [8, 8, 16, 32, 64, 32, 16, 8, 8, 48, 24, 8]
_JUMP_WIDTHS = [8, 16, 16, 24, 32, 32, 24, 16, 16, 32, 16, 8]
_RATES = {"embeddings": 0.04, "hidden": 0.004, "output": 0.02}
_LARGEST_BATCH, _LEAST_BATCHES = 512, 200
# The jump network has a core to itself, and is narrower than the word network only beyond this.
_JUMP_UNITS = 128
_NORMALISATION = 0.1
# How often the older part of a history is hidden, as it is when a phrase is scored alone.
_HIDING = 0.15
# Training of up to this many epochs is made for speed.
_QUICK_EPOCHS = 2


class _Recipe(NamedTuple):
    """The choices in which quick training differs from thorough training."""

    thins: bool
    input_share: float  # of the widths above
    negative_samples: int
    dropout: float  # Quick training is too short to learn examples by heart.


_QUICK, _THOROUGH = _Recipe(True, 0.75, 200, 0), _Recipe(False, 1, 256, 0.125)


class _Task(NamedTuple):
    """The examples that one network is to learn, and the sizes of its layers."""

    rows: Array
    outcomes: int
    widths: list[int]
    units: int


def train_neural_model(
    alignment: Checkpoint, settings: NeuralSettings, runtime: Runtime
) -> TrainedNetworks:
    """Trains --neural-networks word networks and as many jump networks on the alignment."""
    if (width := _whole_vectors(settings.neural_width)) != settings.neural_width:
        progress.log.warning("--neural-width is rounded up to %d, a multiple of %d", width, LANES)
    examples, count = collect_examples(alignment), settings.neural_networks
    # The networks for words take longest, so they come first.
    jobs = [(jumps, member) for jumps in (False, True) for member in range(count)]
    members = list(runtime.map(_train, (examples, settings), jobs, "training networks"))
    return TrainedNetworks(*examples[:2], members[:count], members[count:])


def _whole_vectors(units: int) -> int:
    """Rounds up to a multiple of LANES, as the decoder reads the hidden layer in vectors."""
    return -(-units // LANES) * LANES


class _Learner:
    def __init__(
        self, examples: Examples, task: _Task, recipe: _Recipe, random: np.random.Generator
    ) -> None:
        self.random, self.sources = random, id_count(examples.source_ids)
        uses = np.bincount(task.rows[:, -1], minlength=task.outcomes) + 0.1
        ids, ends = self.sources + id_count(examples.target_ids), np.cumsum(task.widths)
        self.spans, self.output_span = np.c_[ends - task.widths, ends], np.c_[0, task.units + 1]
        self.weights = {
            "embeddings": random_matrix(random, ids, max(task.widths), 0.3),
            "hidden": random_layer(random, ends[-1], task.units),
            "output": random_matrix(random, task.outcomes, task.units + 1, 0.01),
        }
        self.weights["output"][:, -1] = np.log(uses / uses.sum())
        self.optimiser = Optimiser(self.weights, _RATES)
        self.training = TapeTraining(self.optimiser.parameters, random, recipe.dropout)
        self.softmax = SampledSoftmax(uses, recipe.negative_samples, _NORMALISATION)

    def learn(self, rows: Array, weights: Array, pace: float) -> None:
        """Takes one step on a batch of weighted examples; `pace` scales the learning rates."""
        ids, outcomes = rows[:, :-1].astype(np.int64), rows[:, -1].astype(np.int64)
        known = (self.random.random(len(rows)) * HISTORY / _HIDING).astype(np.int64)
        ids[:, WINDOW:][np.arange(HISTORY) >= known[:, None]] = HIDDEN
        ids[:, WINDOW:] += self.sources
        tape, sample = Tape(self.weights, self.training), self.softmax.draw(outcomes, self.random)
        inputs = tape.dropout(tape.embed("embeddings", ids, self.spans))
        hidden = tape.rectify(tape.linear("hidden", inputs))
        outputs = tape.embed("output", sample.ids.reshape(-1, 1), self.output_span)
        self.softmax.differentiate(hidden, outputs, sample, weights[:, None])
        tape.backward()
        self.optimiser.step(pace)


def _train(shared: tuple[Examples, NeuralSettings], job: tuple[bool, int]) -> Layers:
    (examples, settings), (jumps, _) = shared, job
    width, epochs = settings.neural_width, settings.neural_epochs
    recipe = _QUICK if epochs <= _QUICK_EPOCHS else _THOROUGH
    widths = [round(recipe.input_share * n) for n in (_JUMP_WIDTHS if jumps else _WORD_WIDTHS)]
    if jumps:
        units = max(min(width, _JUMP_UNITS), -(-2 * width // 3))
        task = _Task(examples.jumps, JUMPS, widths, _whole_vectors(units))
    else:
        task = _Task(examples.words, id_count(examples.target_ids), widths, _whole_vectors(width))
    random = np.random.default_rng([settings.seed, *job])
    learner = _Learner(examples, task, recipe, random)
    rates = np.full(len(task.rows), ALWAYS, np.uint8)
    if recipe.thins:
        rates = sampling_rates(task.rows, jumps)
    count = pass_length(rates)
    size = min(_LARGEST_BATCH, max(_LARGEST_BATCH // 4, count // _LEAST_BATCHES))
    starts = range(0, count, size)
    steps = epochs * len(starts)
    with one_blas_thread():
        for epoch in range(epochs):
            order = draw_pass(rates, random)
            for step, start in enumerate(starts, epoch * len(starts)):
                if not jumps:
                    progress.report(f"epoch {epoch + 1}/{epochs}", step, steps)
                batch = order[start : start + size]
                pace = min((step + 1) / 50, 1 - step / steps)
                learner.learn(task.rows[batch], np.float32(ALWAYS) / rates[batch], pace)
    return Layers(task.widths, *(each.astype(np.float16) for each in learner.weights.values()))
