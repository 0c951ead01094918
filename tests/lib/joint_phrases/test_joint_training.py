import collections
import math
from dataclasses import replace

import numpy as np
import pytest

from smtflow.lib.errors import SmtflowError
from smtflow.lib.joint_phrases import phrase_em
from smtflow.lib.joint_phrases.concepts import (
    UNIT,
    JointPhraseModel,
    concept_key,
    estimate,
    score_concepts,
)
from smtflow.lib.joint_phrases.inventory import take_inventory
from smtflow.lib.joint_phrases.phrase_em import train_joint_model
from smtflow.lib.phrases.settings import JointSettings
from smtflow.lib.phrases.tabulation import LinkedCorpus
from smtflow.lib.runtime.executor import Threads
from smtflow.lib.store.checkpoint import save
from smtflow.lib.structures import counting
from tests.helpers import COLOURS, NOUNS, VERBS, aligned_corpus, toy_pairs
from tests.lib.phrases.exporting import exported


@pytest.fixture
def alignment(tmp_path):
    return aligned_corpus(tmp_path, *zip(*toy_pairs(300), strict=True))


def translations(table, alignment):
    """For each source phrase, p(target | source) and the inner links of its translations."""
    found = collections.defaultdict(dict)
    for line, _ in exported(table, alignment):
        source, target, scores, links, *_ = line.split(" ||| ")
        found[source][target] = float(scores.split()[2]), links
    return found


def test_scores_by_hand(tmp_path, runtime):
    links = ["0-0 1-1", "0-0 1-1", "0-0"]
    alignment = aligned_corpus(tmp_path, ["a b", "a b", "a c"], ["x y", "x y", "y z"], links)
    corpus = LinkedCorpus.load(alignment, runtime)
    sides, settings = corpus.aligned.pairs[:2], JointSettings(joint_min_count=2)
    inventories = [take_inventory(side, [(0, 3)], settings, runtime) for side in sides]
    model = JointPhraseModel(*inventories, corpus.words, estimate([]))
    assert score_concepts(model, *(side.sentence(2) for side in sides)).source.numbers[0, 2] == -1

    source, target, scores = score_concepts(model, *(side.sentence(0) for side in sides))
    a_b, x = source.numbers[0, 2], target.numbers[0, 1]
    forward = (3 / 6 * 2 / 6) * (2 / 3) / 3
    reverse = (2 / 6) * (1 / 2) * (2e-7 / 2)
    seed = math.sqrt(forward * reverse) / 2**3
    placed = math.exp(-2) / (1 + math.exp(-2)) ** 2
    assert math.exp(scores[a_b, x]) == pytest.approx(seed * placed, rel=1e-5, abs=0)

    keys = np.array([concept_key(source.hashes[a_b], target.hashes[x]), 7])
    model = model._replace(concepts=estimate([counting.Run(keys, np.array([3, 1]) * UNIT)]))
    scores = score_concepts(model, *(side.sentence(0) for side in sides)).scores
    assert math.exp(scores[a_b, x]) == pytest.approx((2 / 4 + seed / 2) * placed)


def test_the_toy_corpus_is_learned(alignment, runtime):
    settings = JointSettings(
        max_phrase_length=2, phrase_smoothing="none", phrase_limit=0, quantize=False
    )
    table, history = train_joint_model(alignment, settings, runtime)
    assert [each.number for each in history] == [1, 2, 3]
    assert history[0].log_likelihood < history[1].log_likelihood < history[2].log_likelihood < 0
    found = translations(table, alignment)
    for options in found.values():
        assert sum(p for p, _ in options.values()) == pytest.approx(1, abs=1e-4)
    for source, target in {**NOUNS, **COLOURS, **VERBS}.items():
        assert found[source][target][0] > 0.9
    assert found["chat noir"]["black cat"] == (pytest.approx(1, abs=0.1), "1-0 0-1")


def test_an_idiom_is_learned_against_its_links(tmp_path, runtime):
    sources = [f"{noun} pomme de terre" for noun in NOUNS] * 4 + [*NOUNS]
    targets = [f"{noun} potato" for noun in NOUNS.values()] * 4 + [*NOUNS.values()]
    alignment = aligned_corpus(tmp_path, sources, targets, ["0-0 1-1"] * 20 + ["0-0"] * 5)
    table, _ = train_joint_model(alignment, JointSettings(), runtime)
    assert translations(table, alignment)["pomme de terre"]["potato"][0] > 0.9


def test_threads_memory_and_resuming_change_no_byte(alignment, runtime, tmp_path, monkeypatch):
    monkeypatch.setattr(phrase_em, "_WORDS_PER_CHUNK", 200)

    def stored(**changes):
        trained = train_joint_model(alignment, JointSettings(), replace(runtime, **changes))
        save(tmp_path / "table", "table", trained)
        return (tmp_path / "table").read_bytes()

    wanted = stored(executor=Threads(1))
    assert stored(executor=Threads(3), memory=1 << 10, resume_file=tmp_path / "resume") == wanted
    monkeypatch.setattr(phrase_em, "_by_concept", None)
    assert stored(resume_file=tmp_path / "resume") == wanted


@pytest.mark.parametrize("longest", [1, 16])
def test_long_and_empty_pairs_are_skipped(tmp_path, runtime, longest):
    alignment = aligned_corpus(
        tmp_path, ["b " * 1000, "a", "c"], ["y " * 1000, "x", ""], ["0-0", "0-0", ""]
    )
    table, history = train_joint_model(alignment, JointSettings(max_phrase_length=longest), runtime)
    assert translations(table, alignment) == {"a": {"x": (1, "0-0")}}
    assert history[-1].pairs == 1


def test_a_corpus_of_long_pairs_is_refused(tmp_path, runtime):
    alignment = aligned_corpus(tmp_path, ["b " * 101], ["y"], ["0-0"])
    with pytest.raises(SmtflowError, match="1 to 100 words"):
        train_joint_model(alignment, JointSettings(), runtime)


def test_links_that_leave_a_concept_are_dropped(tmp_path, runtime):
    alignment = aligned_corpus(tmp_path, ["a b"], ["x y"], ["0-0 0-1 1-0 1-1"])
    table, _ = train_joint_model(alignment, JointSettings(), runtime)
    assert {
        links for each in translations(table, alignment).values() for _, links in each.values()
    } == {"0-0"}
    assert all(
        min(map(float, line.split(" ||| ")[2].split())) > 0
        for line, _ in exported(table, alignment)
    )


def test_the_e_step_climbs_from_its_greedy_start(tmp_path, runtime, monkeypatch):
    chance = np.random.default_rng(0)
    sides = ([" ".join(chance.choice([*"abcde"], 6)) for _ in range(30)] for _ in range(2))
    alignment = aligned_corpus(tmp_path, *sides, ["0-0 1-1 2-2 3-3 4-4 5-5"] * 30)

    def first_likelihood():
        _, [first] = train_joint_model(alignment, JointSettings(joint_iterations=1), runtime)
        return first.log_likelihood

    climbed = first_likelihood()
    monkeypatch.setattr("smtflow.lib.joint_phrases.expectation.climb", lambda scored, start: start)
    assert climbed > first_likelihood()
