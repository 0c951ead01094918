"""Each of the aligner's methods does what it is there for."""

import random

import numpy as np
import pytest

from smtflow.lib.align.linking import Linker
from smtflow.lib.align.links.link_arrays import build_links
from smtflow.lib.align.links.symmetrize import symmetrize
from smtflow.lib.align.models.fertility.fertility_tables import HEAD, log_distortions
from smtflow.lib.align.models.hmm import REACH
from smtflow.lib.align.settings import LinkSettings
from smtflow.lib.align.training.chain_training import train_chain
from smtflow.lib.align.transfer import link_new_text
from smtflow.lib.corpus.encoded import Pairs
from smtflow.lib.progress import collected_warnings
from tests.helpers import corpus_of, links_of, toy_pairs

ONE_ITERATION = {"model": "ibm1", "model1_iterations": 1}


@pytest.fixture
def train(tmp_path, runtime):
    return lambda sources, targets, **given: train_chain(
        corpus_of(tmp_path, sources, targets), given, runtime
    )


def probabilities(model, source):
    """Returns t(target | source) for each target word that has an entry."""
    lexicon = model.finest_lexicon
    sources, targets = (stems.vocabulary.words() for stems in lexicon.stems)
    rows = zip(lexicon.side(0), lexicon.side(1), lexicon.probabilities[:, 0], strict=True)
    return {targets[t]: float(p) for s, t, p in rows if t and sources[s] == source}


def links(model, source, target, **settings):
    linker = Linker(model, LinkSettings(**settings))
    return link_new_text(linker, [(source.split(), target.split())]).links.of_pair(0)


def rotated_text():
    """The target has the same words in digits, with the first two moved to the end."""
    chance = random.Random(0)
    rows = [chance.sample(range(10), 5) for _ in range(150)]
    sources = [" ".join("abcdefghij"[n] for n in row) for row in rows]
    return sources, [" ".join(map(str, row[2:] + row[:2])) for row in rows]


def test_agreement_counts_the_product_of_the_posteriors(train):
    model = train(["a", "a b"], ["x", "y z"], **ONE_ITERATION, agreement=True)
    x, y = 1 / 2 * 1 / 2, 1 / 3 * 1 / 3
    wanted = {"x": x / (x + 2 * y), "y": y / (x + 2 * y), "z": y / (x + 2 * y)}
    assert probabilities(model, "a") == pytest.approx(wanted)


def test_the_cognate_prior_adds_to_the_count_of_equal_spellings(train):
    model = train(["такси отель"], ["отель такси"], **ONE_ITERATION, cognate_prior=2)
    assert probabilities(model, "такси")["такси"] == pytest.approx((1 / 3 + 2) / (2 / 3 + 2))


def test_pruning_drops_pairs_that_seldom_meet(train):
    text = ["a"] * 9 + ["b"] * 9 + ["a"], ["x"] * 9 + ["y"] * 9 + ["y"]
    for share, kept in ((0.05, {"x", "y"}), (0.2, {"x"})):
        assert probabilities(train(*text, **ONE_ITERATION, lexicon_prune=share), "a").keys() == kept


def test_truncation_links_forms_that_training_never_saw(train):
    model = train(["maison", "voiture"], ["house", "wagon"], model="ibm1", truncate="0,4")
    assert links(model, "maisons voitures", "wagons houses") == [(0, 1), (1, 0)]


def test_unseen_words_are_linked_by_their_spelling(train):
    model = train([*"abcdefgh"], [*"stuvwxyz"], model="ibm1")
    assert links(model, "Kigali Ottawa", "Ottawa Kigali") == [(0, 1), (1, 0)]


def test_the_threshold_decides_a_doubtful_link(train):
    model = train(["a"], ["x"], model="ibm1", null_weight=0)
    # The posteriors are 1 one way and 1/2 the other.
    assert links(model, "a a", "x", link_threshold=0.7) == [(0, 0), (1, 0)]
    assert links(model, "a a", "x", link_threshold=0.8) == []


@pytest.mark.parametrize("table", ["dense", "binned", "distance"])
def test_model_2_learns_where_words_go(train, table):
    model = train(*rotated_text(), model="ibm2", model2_table=table)
    assert model.placements[0].prior(5, 5).argmax(axis=1).tolist() == [2, 3, 4, 0, 1]


def test_the_hmm_learns_each_words_own_jump(train):
    french, english, _ = zip(*toy_pairs(400), strict=True)
    model = train(french, english)
    jumps = model.placements[0]
    weights = jumps.weights[jumps.classes[model.vocabularies[0].ids(["noir", "voit"])]]
    # English goes back to the noun after an adjective, and on to the article after a verb.
    assert (weights[:, REACH - 1] > weights[:, REACH + 1]).tolist() == [True, False]


@pytest.mark.parametrize("name", ["ibm3", "ibm4", "ibm5"])
def test_the_fertility_models_learn_their_distortions(tmp_path, runtime, name):
    corpus = corpus_of(tmp_path, *rotated_text())
    model = train_chain(corpus, {"model": name, "word_classes": 2}, runtime).ready()
    [pairs], trained = corpus.read(Pairs), model.placements[0]
    first = log_distortions(np.zeros(trained.tables.distortions.shape), trained.tables.model)
    untrained = trained._replace(tables=trained.tables._replace(distortions=first))
    before, after = (
        each.expect(model.grids(pairs, model.entries(pairs))[0], np.zeros(0, np.int64))
        for each in (untrained, trained)
    )
    assert after > before + len(pairs.lines)


def test_model_3_learns_how_often_words_come_from_null(train):
    sources, targets = rotated_text()
    exact, wordy = (
        train(sources, [ending.join(line.split()) for line in targets], model="ibm3").placements[0]
        for ending in (" ", " the ")
    )
    assert exact.tables.insertion < 0.03 and wordy.tables.insertion > 0.2


def test_model_4_learns_a_distortion_for_each_word_class(train):
    french, english, _ = zip(*toy_pairs(400), strict=True)
    model = train(french, english, model="ibm4", word_classes=6)
    tables = model.placements[0].tables

    def likeliest(previous_source, target):
        [e], [f] = model.vocabularies[0].ids([previous_source]), model.vocabularies[1].ids([target])
        row = tables.distortions[HEAD, tables.given_classes[e], tables.emitted_classes[f]]
        return row.argmax() - len(row) // 2

    assert (likeliest("chat", "black"), likeliest("voit", "the")) == (-1, 1)


def test_a_random_start_follows_the_seed(train):
    given = {"model": "ibm2", "model2_start": "random", "model2_iterations": 0}
    one, same, other = (
        probabilities(train(["a"], ["x y z"], **given, seed=seed), "a") for seed in (1, 1, 2)
    )
    assert one == same != other


@pytest.mark.parametrize(
    ("heuristic", "wanted"),
    [
        ("intersect", "0-0"),
        ("grow-diag", "0-0 1-1"),
        ("grow-diag-final-and", "0-0 1-1 4-4"),
        ("grow-diag-final", "0-0 0-6 1-1 4-4"),
        ("union", "0-0 0-4 0-6 1-1 4-4"),
    ],
)
def test_each_symmetrisation_by_hand(heuristic, wanted):
    forward, reverse = (build_links([links_of(line)]) for line in ("0-0 1-1 4-4", "0-0 0-4 0-6"))
    assert symmetrize(forward, reverse, heuristic).of_pair(0) == links_of(wanted)


@pytest.mark.parametrize(
    ("given", "warning"),
    [
        (
            {"model": "ibm2", "hmm_iterations": 9},
            "--hmm-iterations has no effect with --model ibm2",
        ),
        ({"word_classes": 9}, "--word-classes has no effect with --model hmm"),
        (
            {"model2_start": "uniform", "null_weight": 2},
            "--null-weight has no effect with --model2",
        ),
        ({"model": "ibm2", "null_probability": 0.3}, "--null-probability has no effect"),
        ({"model": "ibm1", "vocabulary_size": 9}, "--vocabulary-size has no effect with --add-n 0"),
        ({"model": "ibm1", "link_threshold": 0.7}, "--link-threshold has no effect with --symm"),
        ({"bin_width": 101}, "Model 2 caps --bin-width at 100"),
        ({"model": "ibm1", "hmm_iterations": 3, "seed": 5, "agreement": True}, None),
        ({"model": "ibm2", "model2_table": "diagonal", "null_probability": 0.3}, None),
        ({"quality": "best", "vocabulary_size": 9, "link_threshold": 0.7, "null_weight": 2}, None),
    ],
)
def test_a_setting_that_is_ignored_or_capped_says_so(train, given, warning):
    with collected_warnings() as warnings:
        train(["a b"], ["x y"], **given)
    assert [each[: len(warning or "")] for each in warnings] == ([warning] if warning else [])


def test_model_4_says_when_it_folds_classes(train):
    words = [f"w{n}" for n in range(201)]
    with collected_warnings() as warnings:
        train(words, words, model="ibm4", word_classes=201, model4_iterations=0)
    assert warnings == ["Models 4 and 5 fold --word-classes into 200 classes"]
