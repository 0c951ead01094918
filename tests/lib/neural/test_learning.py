"""What the joint model's networks learn from toy text."""

import numpy as np
import pytest

from smtflow.lib.corpus.encoded import CorpusSummary
from smtflow.lib.neural.joint_model import examples, network
from smtflow.lib.neural.joint_model.learning import train_neural_model
from smtflow.lib.neural.joint_model.stored import for_search
from smtflow.lib.neural.settings import NeuralSettings
from smtflow.lib.progress import collected_warnings
from tests.helpers import aligned_corpus, links_of, toy_pairs


def train(alignment, runtime, **settings):
    return for_search(train_neural_model(alignment, NeuralSettings(**settings), runtime))


def predictions(model, summary, french, english, links):
    """Yields the log probabilities of all jumps and all words at each step, with the right one."""
    source = network.padded(model.source_ids, summary.source_vocabulary.ids(french.split()))
    words = model.target_ids[summary.target_vocabulary.ids(english.split())].tolist()
    positions = [i + 1 for _, i in sorted((j, i) for i, j in links_of(links))]
    history, last = network.history_of(network.BEGIN), 0
    for word, position in zip(words, positions, strict=True):
        jump = position - last + network.FARTHEST
        for net, place, right in ((model.jumps, last, jump), (model.words, position, word)):
            contexts = network.source_contexts(net, source)
            outcomes = range(len(net.output))
            yield [network.predict(net, contexts, place, history, n) for n in outcomes], right
        history, last = network.shift_history(history, word), position


@pytest.mark.parametrize("networks", [1, 2])
def test_the_networks_learn_words_and_jumps_and_normalise_themselves(tmp_path, runtime, networks):
    alignment = aligned_corpus(tmp_path, *zip(*toy_pairs(1000), strict=True))
    model = train(alignment, runtime, neural_epochs=5, neural_width=32, neural_networks=networks)
    summary = alignment.summary(CorpusSummary)
    for pair in toy_pairs(10, seed=1):
        for scores, right in predictions(model, summary, *pair):
            mass = np.exp(scores).sum()
            assert np.exp(scores[right]) / mass > 0.9
            assert abs(np.log(mass)) < 1


def test_the_networks_learn_to_do_without_a_history(tmp_path, runtime):
    """The decoder first scores a phrase alone. Here only the history tells which word comes."""
    rows = [("a b", f"x{n} y{n}", "0-0 1-1") for n in range(10)] * 300
    alignment = aligned_corpus(tmp_path, *zip(*rows, strict=True))
    model = train(alignment, runtime, neural_epochs=8, neural_width=32)
    summary = alignment.summary(CorpusSummary)
    source = network.padded(model.source_ids, summary.source_vocabulary.ids(["a", "b"]))
    contexts = network.source_contexts(model.words, source)
    words = model.target_ids[summary.target_vocabulary.ids([f"y{n}" for n in range(10)])]
    hidden = network.history_of(network.HIDDEN)
    scores = [network.predict(model.words, contexts, 2, hidden, word) for word in words.tolist()]
    assert scores == pytest.approx([np.log(1 / 10)] * 10, abs=2)


def test_a_width_that_is_rounded_up_says_so(tmp_path, runtime):
    alignment = aligned_corpus(tmp_path, *zip(*toy_pairs(5), strict=True))
    with collected_warnings() as warnings:
        model = train(alignment, runtime, neural_width=20)
    assert model.words.output.shape[1] == 32
    assert warnings == ["--neural-width is rounded up to 32, a multiple of 16"]


@pytest.mark.parametrize("pairs", [100, 101, 150, 201, 1000])
def test_a_larger_corpus_never_gives_a_smaller_sample(tmp_path, monkeypatch, pairs):
    monkeypatch.setattr(examples, "_MOST_PAIRS", 100)
    monkeypatch.setattr("smtflow.lib.corpus.encoded.CHUNK_PAIRS", 2)
    alignment = aligned_corpus(tmp_path, ["a"] * pairs, ["x"] * pairs, ["0-0"] * pairs)
    # Each pair gives two examples: its word and its end.
    assert 99 <= len(examples.collect_examples(alignment).words) / 2 <= 102
