"""The layers' gradients against finite differences, and what the attention models learn."""

import numpy as np
import pytest

from smtflow.lib.corpus.encoded import CorpusSummary
from smtflow.lib.corpus.vocabulary import build_vocabulary
from smtflow.lib.neural.attention import encoder_decoder as attention
from smtflow.lib.neural.attention.attention_learning import train_attention_model
from smtflow.lib.neural.attention.attention_scores import AttentionModel
from smtflow.lib.neural.attention.encoder_decoder import WIDTH, Batch, embed, predict
from smtflow.lib.neural.attention.gru import in_step, recur
from smtflow.lib.neural.attention.subword_features import BOUNDARY, find_subwords
from smtflow.lib.neural.optimiser import Optimiser, random_layer, random_matrix
from smtflow.lib.neural.settings import AttentionSettings
from smtflow.lib.neural.softmax import Sample, SampledSoftmax
from smtflow.lib.neural.tape import Tape, TapeTraining, Variable
from smtflow.lib.runtime.executor import Threads
from tests.helpers import aligned_corpus, toy_pairs

WORDS = ["дом", "дома", "домами", "кот", "котами", "и"]
SUBWORDS = find_subwords(build_vocabulary(WORDS), np.array([5, 1, 1, 3, 1, 9]))


def random_weights(chance):
    tables = {"source": (SUBWORDS.size, WIDTH), "target": (SUBWORDS.size, WIDTH + 1)}
    tables = {name: random_matrix(chance, *shape, 0.05) for name, shape in tables.items()}
    return tables | attention.random_weights(chance)


def softmax_loss(hidden, rows, sample):
    """The sampled softmax with its penalty on log Z, one example at a time."""
    total, count = 0.0, len(sample.outcomes)
    for n, outcome in enumerate(sample.outcomes):
        scores = rows.astype(float) @ np.append(hidden[n], 1)
        others = np.exp(scores[count:]) / sample.inclusion * (sample.negatives != outcome)
        log_z = np.log(np.exp(scores[n]) + others.sum())
        total += log_z - scores[n] + 0.1 * log_z**2
    return total


def test_gradients_match_finite_differences():
    chance = np.random.default_rng(0)
    weights = random_weights(chance)
    source, history = (SUBWORDS.of(chance.integers(-2, 6, size)) for size in (4 * 3, 5 * 3))
    batch, wanted = Batch(3, source, history, in_step(5, 3)), np.arange(15) % 7 > 0
    # Some outcomes are also among the negative samples.
    sample = Sample(chance.integers(6, size=12), np.array([0, 2, 5]), np.array([1, 0.5, 0.2]))

    def run(weights):
        parameters = Optimiser(weights, {}).parameters
        tape = Tape(weights, TapeTraining(parameters, np.random.default_rng(1), 0.25))
        hidden = tape.select(predict(tape, batch), wanted)
        rows = embed(tape, "target", SUBWORDS.ids[sample.ids], with_bias=True)
        SampledSoftmax(np.ones(6), 3, 0.1).differentiate(hidden, rows, sample)
        tape.backward()
        return softmax_loss(hidden.value, rows.value, sample), parameters

    for name, parameter in run(weights)[1].items():
        assert not parameter.gradient[~parameter.touched].any()
        # A wrong gradient would not predict the slope both along itself and along a part of itself.
        for share in (1, 0.3):
            part = parameter.gradient * (chance.random(parameter.value.shape) < share)
            step = part * np.float32(0.003 / np.linalg.norm(part))
            up, down = (run({**weights, name: weights[name] + way * step})[0] for way in (1, -1))
            slope = (step * parameter.gradient).sum()
            assert (up - down) / 2 == pytest.approx(slope, rel=0.03), name


@pytest.mark.parametrize("backward", [False, True])
def test_the_recurrence_follows_its_equations(backward):
    chance = np.random.default_rng(0)
    inner, outer = random_matrix(chance, 5, 15, 1), random_layer(chance, 4, 15)
    inputs = random_matrix(chance, 6 * 2, 4, 3)
    tape = Tape({"gru": inner, "gru_input": outer})
    found = recur(tape, "gru", Variable(inputs), in_step(6, 2, backward)).value.reshape(6, 2, 5)
    state = np.zeros((2, 5))
    for n in range(6)[:: -1 if backward else 1]:
        x, p = inputs[2 * n : 2 * n + 2] @ outer[:-1] + outer[-1], state @ inner
        r, z = np.hsplit(1 / (1 + np.exp(-x[:, :10] - p[:, :10])), 2)
        state = z * state + (1 - z) * np.tanh(x[:, 10:] + r * p[:, 10:])
        assert found[n] == pytest.approx(state, abs=1e-3)


def test_a_tree_of_prefixes_scores_as_each_sentence_alone():
    chance = np.random.default_rng(0)
    model = AttentionModel(SUBWORDS, SUBWORDS, random_weights(chance), random_weights(chance))
    # The source has an unknown word, and 77 is a copy. Some rows are prefixes of others, or equal.
    source = np.array([3, -1, 0, 5])
    rows = [chance.choice([0, 1, 77], chance.integers(5)) for _ in range(40)]
    padded = np.array([[*row, *[-1] * (6 - len(row))] for row in rows])
    for row, scores in zip(rows, model.scores(source, padded), strict=True):
        for weights, way, score in zip(model[2:], (1, -1), scores, strict=True):
            words = SUBWORDS.of(np.array([BOUNDARY, *row[::way], BOUNDARY]))
            read = SUBWORDS.of(np.append(source[::way], BOUNDARY))
            hidden = predict(Tape(weights), Batch(1, read, words[:-1], in_step(len(row) + 1, 1)))
            vectors = weights["target"][words[1:]].sum(axis=1)
            wanted = (hidden.value * vectors[:, :-1]).sum() + vectors[:, -1].sum()
            assert score == pytest.approx(wanted, abs=1e-3)


def test_rare_words_are_known_by_their_subwords():
    rare, kin, other = (SUBWORDS.ids[WORDS.index(word)] for word in ("домами", "дом", "котами"))
    assert rare[0] == other[0] == SUBWORDS.of(np.array(-1))[0] != kin[0]
    # The third column is the first three letters, and the last the final two.
    assert rare[2] == kin[2] != other[2]
    assert rare[-1] == other[-1] != SUBWORDS.of(np.array(-1))[-1]


def test_both_directions_learn_order_and_coverage_alike_on_any_threads(tmp_path, runtime):
    alignment = aligned_corpus(tmp_path, *zip(*toy_pairs(900), strict=True))
    settings, summary = AttentionSettings(attention_epochs=5), alignment.summary(CorpusSummary)
    model = train_attention_model(alignment, settings, runtime).with_precision(np.float32)
    for french, english, _ in toy_pairs(10, seed=1):
        right = summary.target_vocabulary.ids(english.split())
        swapped, cut = right[[1, 0, *range(2, len(right))]], np.append(np.delete(right, 1), -1)
        source = summary.source_vocabulary.ids(french.split())
        scores = model.scores(source, np.array([right, swapped, cut]))
        assert (scores[0] > scores[1:] + 1).all()
    trained = []
    for threads in (1, 2):
        runtime.executor = Threads(threads)
        trained.append(
            train_attention_model(alignment, AttentionSettings(attention_epochs=1), runtime)
        )
    for name, value in trained[0].backward.items():
        assert np.array_equal(value, trained[1].backward[name])
