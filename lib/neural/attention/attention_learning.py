"""Trains the attention models, each by one worker on one BLAS thread."""

from typing import NamedTuple

import numpy as np

from smtflow.lib import progress
from smtflow.lib.align.links.link_arrays import AlignedPairs, Links
from smtflow.lib.arrays import Array, offsets_of
from smtflow.lib.corpus.encoded import CorpusSummary, Sentences, join_pairs
from smtflow.lib.neural.attention.attention_scores import AttentionModel
from smtflow.lib.neural.attention.encoder_decoder import (
    WIDTH,
    Batch,
    embed,
    predict,
    random_weights,
)
from smtflow.lib.neural.attention.gru import in_step
from smtflow.lib.neural.attention.subword_features import BOUNDARY, UNKNOWN, Subwords, find_subwords
from smtflow.lib.neural.joint_model.examples import sample_chunks
from smtflow.lib.neural.optimiser import Optimiser, random_matrix
from smtflow.lib.neural.settings import AttentionSettings
from smtflow.lib.neural.softmax import SampledSoftmax
from smtflow.lib.neural.tape import Tape, TapeTraining
from smtflow.lib.runtime.blas import one_blas_thread
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.checkpoint import Checkpoint

_BATCH_WORDS = 450
_TABLE_RATE, _LAYER_RATE = 0.008, 0.0025
_WARM_UP = 100
_DROPOUT, _WORD_DROPOUT = 0.2, 0.05
_NEGATIVE_SAMPLES = 256
_NORMALISATION = 0.05
_GUIDANCE = 0.5


class Material(NamedTuple):
    """The aligned pairs and the subword features that both attention models learn from."""

    aligned: AlignedPairs
    source_subwords: Subwords
    target_subwords: Subwords
    target_uses: Array  # a smoothed count for each row of `target_subwords.ids`


def train_attention_model(
    alignment: Checkpoint, settings: AttentionSettings, runtime: Runtime
) -> AttentionModel:
    """Trains the forward and the backward model, and returns them at half precision."""
    material = collect_material(alignment)
    trained = runtime.map(_train, (material, settings), (False, True), "training networks")
    model = AttentionModel(material.source_subwords, material.target_subwords, *trained)
    return model.with_precision(np.float16)


def collect_material(alignment: Checkpoint) -> Material:
    """Samples the aligned corpus, and finds the subword features of its two vocabularies."""
    chunks, summary = sample_chunks(alignment), alignment.summary(CorpusSummary)
    pairs = join_pairs([chunk.pairs for chunk in chunks])
    source, target, offsets = zip(*(chunk.links for chunk in chunks), strict=True)
    counts = np.concatenate([*map(np.diff, offsets)])
    links = Links(np.concatenate(source), np.concatenate(target), offsets_of(counts))
    vocabularies = summary.source_vocabulary, summary.target_vocabulary
    uses = [np.bincount(pairs.side(n).words, minlength=vocabularies[n].size) for n in (0, 1)]
    source_subwords, target_subwords = map(find_subwords, vocabularies, uses)
    target_uses = np.append(uses[1], [len(pairs.lines), 1]) + 0.1
    return Material(AlignedPairs(pairs, links), source_subwords, target_subwords, target_uses)


class Learner:
    """One attention model in training, which reads sentences forwards or `backward`."""

    def __init__(self, material: Material, backward: bool, random: np.random.Generator) -> None:
        self.material, self.backward, self.random = material, backward, random
        _, source, target, uses = material
        deviation = 0.2 / target.ids.shape[1] ** 0.5
        tables = {
            "source": random_matrix(random, source.size, WIDTH, deviation),
            "target": random_matrix(random, target.size, WIDTH + 1, deviation),
        }
        tables["target"][target.ids[:, 0], -1] = np.log(uses / uses.sum())
        self.weights = tables | random_weights(random)
        rates = {name: _TABLE_RATE if name in tables else _LAYER_RATE for name in self.weights}
        self.optimiser = Optimiser(self.weights, rates)
        self.training = TapeTraining(self.optimiser.parameters, random, _DROPOUT)
        self.softmax = SampledSoftmax(uses, _NEGATIVE_SAMPLES, _NORMALISATION)

    def batches(self) -> list[Array]:
        """Returns an epoch's batches, each of pairs of much the same length."""
        pairs = self.material.aligned.pairs
        source, target = pairs.source.lengths, pairs.target.lengths
        # The source's lengths rise and fall in turn, so that neighbours never differ much.
        zigzag = np.where(target % 2, source, -source) + 2 * self.random.random(len(source))
        order = np.lexsort((zigzag, target))
        numbers = np.cumsum(np.maximum(source, target)[order] + 1) // _BATCH_WORDS
        batches = np.split(order, np.flatnonzero(np.diff(numbers)) + 1)
        return [batches[n] for n in self.random.permutation(len(batches))]

    def learn(self, rows: Array, pace: float) -> None:
        """Takes one step on these pairs; `pace` scales the learning rates and the guidance."""
        aligned, source_subwords, target_subwords, _ = self.material
        pairs = aligned.pairs.select(rows)
        source, target = self._padded(pairs.source), self._padded(pairs.target)
        history = np.roll(target, 1, axis=0)
        guide = self._guide(AlignedPairs(pairs, aligned.links.select(rows)))
        batch = Batch(
            len(rows),
            source_subwords.of(self._with_unknown(source.ravel())),
            target_subwords.of(self._with_unknown(history.ravel())),
            in_step(*target.shape),
            guide * (_GUIDANCE * pace),
        )
        tape = Tape(self.weights, self.training)
        wanted = (np.arange(len(target))[:, None] <= pairs.target.lengths).ravel()
        hidden = tape.select(predict(tape, batch), wanted)
        sample = self.softmax.draw(target.ravel()[wanted] % len(target_subwords.ids), self.random)
        outputs = embed(tape, "target", target_subwords.ids[sample.ids], with_bias=True)
        self.softmax.differentiate(hidden, outputs, sample)
        tape.backward()
        self.optimiser.step(pace)

    def _padded(self, sentences: Sentences) -> Array:
        """Returns [position, sentence], with at least one BOUNDARY after each sentence."""
        filled = np.arange(sentences.lengths.max() + 1) < sentences.lengths[:, None]
        words, way = np.full(filled.shape, BOUNDARY), -1 if self.backward else 1
        words[::way][filled[::way]] = sentences.words[::way]
        return words.T

    def _with_unknown(self, words: Array) -> Array:
        """Replaces a random few of the words by UNKNOWN, as word dropout."""
        return np.where(self.random.random(len(words)) < _WORD_DROPOUT, UNKNOWN, words)

    def _guide(self, aligned: AlignedPairs) -> Array:
        """Shares each target word's attention among the source words that it is linked to."""
        (source, target, _), links = aligned
        pair, i, j = links.pair_numbers, links.source, links.target
        if self.backward:
            i, j = source.lengths[pair] - 1 - i, target.lengths[pair] - 1 - j
        shape = source.size, target.lengths.max() + 1, source.lengths.max() + 1
        guide = np.zeros(shape, np.float32)
        guide[pair, j, i] = 1
        guide[np.arange(source.size), target.lengths] = np.arange(shape[2]) >= np.c_[source.lengths]
        return guide / np.maximum(1, guide.sum(axis=2, keepdims=True))


def _train(shared: tuple[Material, AttentionSettings], backward: bool) -> dict[str, Array]:
    material, settings = shared
    learner = Learner(material, backward, np.random.default_rng([settings.seed, backward]))
    epochs = settings.attention_epochs
    batches = [(epoch, rows) for epoch in range(epochs) for rows in learner.batches()]
    with one_blas_thread():
        for step, (epoch, rows) in enumerate(batches):
            if not backward:
                progress.report(f"epoch {epoch + 1}/{epochs}", step, len(batches))
            learner.learn(rows, min((step + 1) / _WARM_UP, 1, 1.5 * (1 - step / len(batches))))
    return learner.weights
