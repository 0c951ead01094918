import numpy as np
import pytest

from smtflow.lib.neural.joint_model.network import HISTORY, REACH, WINDOW
from smtflow.lib.neural.joint_model.thinning import ALWAYS, draw_pass, pass_length, sampling_rates
from smtflow.lib.neural.softmax import SampledSoftmax
from smtflow.lib.neural.tape import Variable


def test_only_what_counts_predict_is_thinned():
    certain, torn, single = [(5, 6)] * 200, [(7, 8), (7, 9)] * 100, [(10, 11)]
    rows = np.zeros((401, WINDOW + HISTORY + 1), np.uint16)
    rows[:, [REACH, -1]] = certain + torn + single
    rates = sampling_rates(rows)
    assert 0 < rates[:200].max() < ALWAYS / 4
    assert (rates[200:] == ALWAYS).all()


def test_the_cap_on_a_pass_shuts_no_example_out(monkeypatch):
    monkeypatch.setattr("smtflow.lib.neural.joint_model.thinning._MOST_EXAMPLES", 10)
    assert sampling_rates(np.zeros((400, WINDOW + HISTORY + 1), np.uint16)).min() == 1


def test_each_example_is_drawn_at_its_rate_and_every_pass_is_as_long():
    random, rates = np.random.default_rng(0), np.tile([4, 11, ALWAYS], 67).astype(np.uint8)
    passes = [draw_pass(rates, random) for _ in range(300)]
    assert {len(each) for each in passes} == {pass_length(rates)}
    shares = np.bincount(np.concatenate(passes)).reshape(-1, 3).mean(axis=0) / 300
    assert shares == pytest.approx(rates[:3] / ALWAYS, abs=0.015)


def test_a_weight_counts_as_that_many_examples():
    random = np.random.default_rng(0)
    hidden, outputs = random.normal(size=(2, 3)), random.normal(size=(4, 4))
    softmax = SampledSoftmax(np.ones(4), 4, 0.1)

    def gradient(examples, weights):
        sample = softmax.draw(np.array(examples), random)
        rows, total = Variable(outputs[sample.ids]), np.zeros_like(outputs)
        softmax.differentiate(Variable(hidden[examples]), rows, sample, weights)
        np.add.at(total, sample.ids, rows.gradient)
        return total

    assert gradient([0, 1], np.array([[3], [1]])) == pytest.approx(gradient([0, 0, 0, 1], 1.0))
