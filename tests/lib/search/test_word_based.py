import itertools
import math

import numpy as np
import pytest

from smtflow.lib.search.settings import WORD_DECODERS, DecodeSettings
from smtflow.lib.search.word_based.bigram import best_chain, draw_orders, viterbi
from smtflow.lib.search.word_based.channel import pose_channel
from smtflow.lib.search.word_based.greedy import climb
from smtflow.lib.translate.model import Model
from smtflow.lib.translate.system import System
from tests.helpers import toy_pairs

LINES = [french for french, _, _ in toy_pairs(8, seed=5)]


def channel_of(parts, line):
    system = System(Model(parts, DecodeSettings(decoder="bigram")))
    source = system.model.preprocess(line).sentences[0].source
    table, keep_hashes, lm, _ = system.model.decoder
    return pose_channel(table, keep_hashes, lm, source, 3), table


def bigram_score(channel, words):
    return sum(channel.bigrams[a, b] for a, b in itertools.pairwise([-1, *words, -1]))


@pytest.mark.parametrize("line", LINES)
def test_viterbi_is_exact_and_never_below_the_chain(parts, line):
    channel, _ = channel_of(parts, " ".join(line.split()[:5]))
    for order in draw_orders(5, 3, np.random.default_rng(0)):

        def score(words, order=order):
            return (
                bigram_score(channel, words) + np.log(channel.translation[order, list(words)]).sum()
            )

        best = max(map(score, itertools.product(*channel.candidates[order])))
        (exact, exact_score), (chain, chain_score) = (
            viterbi(channel, order),
            best_chain(channel, order),
        )
        assert exact_score == pytest.approx(best) == score(exact)
        assert chain_score == pytest.approx(score(chain))
        assert chain_score <= exact_score + 1e-9


def test_the_climb_rises_and_scores_model_2(parts):
    moves = 0
    for line in LINES:
        channel, table = channel_of(parts, line)
        steps = list(climb(channel, table))
        moves += len(steps) - 1
        assert all(a[2] < b[2] for a, b in itertools.pairwise(steps))
        words, _, score = steps[-1]
        size, mean = len(channel.translation), len(words) * table.length_ratio
        prior = table.positions.prior(len(words), size)
        likelihood = np.log((prior * channel.translation[:, [*words, -1]]).sum(axis=1)).sum()
        length = math.log(mean**size * math.exp(-mean) / math.factorial(size))
        assert score == pytest.approx(bigram_score(channel, words) + likelihood + length)
    assert moves


def test_naive_takes_the_word_most_likely_to_give_the_source(parts):
    system = System(Model(parts, DecodeSettings(decoder="naive")))
    table, text_model = system.model.decoder.table, system.model.text_model
    tokens = LINES[0].split()
    [found] = system.translate([" ".join(tokens)])[0]
    stems = table.source_stems[text_model.source_vocabulary.ids(tokens)]
    for f, e in zip(
        stems, table.target_stems[text_model.target_vocabulary.ids(found.tokens)], strict=True
    ):
        sources, targets = np.divmod(table.keys.astype(int), table.target_count)
        row = (sources == f) & (targets > 0)
        assert targets[row][table.probabilities[row].argmax()] == e


@pytest.mark.parametrize("decoder", WORD_DECODERS)
def test_unknown_and_verbatim_words_pass_through(parts, decoder):
    tokens = ["le", "zzz", "<b>", "chat", "</b>", "42", "voit"] * 12
    [found] = System(Model(parts, DecodeSettings(decoder=decoder))).translate([" ".join(tokens)])[0]
    assert [token for token in found.tokens if "<" in token] == ["<b>", "</b>"] * 12
    assert found.tokens.count("zzz") == found.tokens.count("42") == 12
