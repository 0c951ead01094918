import random

import numpy as np
import pytest
from sacrebleu.metrics import BLEU, CHRF

from smtflow.lib.arrays import offsets_of
from smtflow.lib.search.features import DEFAULT_WEIGHTS
from smtflow.lib.tune.mira import Pool, fit_weights
from smtflow.lib.tune.statistics import ngram_statistics, padding_penalty, quality
from smtflow.tasks.stages.translation.tune import Tune
from tests.helpers import write_lines


def test_statistics_match_sacrebleu():
    chance = random.Random(0)
    for _ in range(200):
        words, *references = (chance.choices(range(3), k=chance.randint(1, 9)) for _ in range(3))
        lines = [" ".join(map(str, each)) for each in (words, *references)]
        wanted = BLEU(effective_order=True).sentence_score(lines[0], lines[1:])
        flat, offsets = (
            np.concatenate(references).astype(np.int32),
            offsets_of([*map(len, references)]),
        )
        [row] = ngram_statistics(np.array([[*words, -1]], np.int32), flat, offsets, 4)
        assert row.tolist() == [*wanted.counts, *wanted.totals, wanted.ref_len]


def test_chrf_is_near_sacrebleus():
    chance = random.Random(1)
    for _ in range(20):
        lines = ["".join(chance.choices("abc", k=chance.randint(200, 400))) for _ in range(2)]
        ours, theirs = (np.array([*map(ord, line)], np.int32) for line in lines)
        [row] = ngram_statistics(ours[None], theirs, np.array([0, len(theirs)]), 6)
        wanted = CHRF().sentence_score(lines[0], lines[1:]).score
        wanted *= padding_penalty(len(ours) / len(theirs))
        assert 100 * quality(row, np.zeros(13)) == pytest.approx(wanted, rel=0.01)


def test_mira_finds_the_feature_that_predicts_bleu():
    chance = np.random.default_rng(0)
    features = chance.normal(size=(2000, 3))
    matches = np.clip(5 + 2 * features[:, :1], 1, 10).round() * np.ones(4)
    pool = Pool(features, np.hstack([matches, np.full((2000, 5), 10.0)]), np.arange(0, 2001, 20))
    weights = fit_weights(pool, np.array([-0.2, 0.3, 0.3]), chance)
    held = fit_weights(pool, np.array([-0.2, 0.3, 0.3]), chance, np.array([-0.1, np.inf, np.inf]))
    assert held[0] <= -0.1 + 1e-9 < weights[0]
    assert weights[0] > 3 * np.abs(weights[1:]).max()


@pytest.mark.parametrize(
    ("french", "english"),
    [
        (["le chat ."], ["nothing alike"]),
        (["", "le chat noir .", "un"], ["x", "the black cat .", ""]),
    ],
)
def test_a_poor_dev_set_leaves_weights_no_worse(toy, french, english):
    write_lines(toy["dev"] + ".fr", french)
    write_lines(toy["dev"] + ".en", english)
    tuned = Tune(**{**toy, "tune_rounds": 3}).checkpoint().value(-1)
    assert np.isfinite([*tuned["weights"].values()]).all()
    assert (tuned["weights"] == DEFAULT_WEIGHTS) == (max(tuned["dev_bleu"]) == tuned["dev_bleu"][0])
