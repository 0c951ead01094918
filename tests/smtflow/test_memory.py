"""Matches in the translation memory, and the confidence of translations."""

import json
import random
from pathlib import Path

import numpy as np
import pytest

from smtflow import Translator
from smtflow.lib.corpus.held_out import Example
from smtflow.lib.evaluate.ranking import ranking
from smtflow.lib.evaluate.scores import sentence_chrfs
from smtflow.lib.translate.confidence import fit_confidence
from tests.helpers import computed_by, lines_of, toy_pairs, write_lines
from tests.smtflow.test_text import replayed

MEMORY = [
    ("Open the file", "Открыть документ"),
    ("Open the file", "Открыть  файл!"),
    ("Open the file", "Открыть  файл!"),
    ("Open the file", "Откройте файл"),
    ("Close the file", ""),
    ("the file", "файл"),
    ("Copied 3 files to %s", "В %s скопировано 3 файла"),
    ("From {a} to {b}: 2.5 km", "До {b} от {a}: 2,5 км"),
    ("Wait 2 days", "Подождите два дня"),
    ("Page 5 of 5", "Из 5 страниц 5"),
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("memory")
    table = write_lines(folder / "ru.tsv", ["en\tru", *map("\t".join, MEMORY)])
    replayed(table, folder, translation_memory=True)
    return folder / "model"


@pytest.mark.parametrize(
    ("source", "match", "wanted"),
    [
        (" Open the file ", "exact", " Открыть  файл! "),
        ("Copied 24 files to %(dir)s", "placeables", "В %(dir)s скопировано 24 файла"),
        ("From {x} to {a}: 1,000.75 km", "placeables", "До {a} от {x}: 1\u00a0000,75 км"),
        # Five files take another ending, the two is a word, and the two fives cannot be told apart.
        ("Copied 5 files to %s", "", None),
        ("Wait 3 days", "", None),
        ("Page 6 of 7", "", None),
        ("Close the file", "", None),
    ],
)
def test_matches(folder, source, match, wanted):
    [found] = Translator.load(folder).nbest(source, 1)
    assert found.match == match and found.text == (wanted or found.text) and found.text


def test_a_match_leads_the_list_and_has_links(folder):
    match, *others = Translator.load(folder).nbest("Copied 3 files to %s", 3)
    assert match.match == "exact" and match.confidence > 0.8 and {(1, 3), (4, 1)} <= {*match.links}
    assert others and not any(each.match or each.text == match.text for each in others)


def test_the_setting_and_the_glossary_overrule_the_memory(folder):
    for settings in ({"translation_memory": False}, {"glossary": {"file": "досье"}}):
        [found] = Translator.load(folder, **settings).nbest("Open the file", 1)
        assert not found.match and "  " not in found.text


def test_the_report_counts_matches_and_ranks_by_confidence(toy):
    chance = random.Random(0)
    for split, seed in (("dev", 5), ("test", 6)):
        french, english, _ = zip(*toy_pairs(80, seed), strict=True)
        lines = [
            [w[::-1] + "q" if chance.random() < n % 4 / 6 else w for w in line.split()]
            for n, line in enumerate(french)
        ]
        write_lines(toy[split] + ".fr", map(" ".join, lines))
        write_lines(toy[split] + ".en", english)
    assert "Tune" in computed_by(toy)
    assert "Tune" not in computed_by(toy, translation_memory=True)
    metrics = json.loads(Path(toy["workdir"], "runs/default/metrics.json").read_text())
    seen = set(lines_of(toy["train"] + ".fr"))
    repeated = sum(line in seen for line in lines_of(toy["test"] + ".fr"))
    assert repeated and metrics["matches"] == {"exact": repeated, "placeables": 0}
    assert metrics["confidence"]["spearman"] > 0.8


def test_the_fit_recovers_a_known_curve():
    values = np.random.default_rng(0).normal(size=(5000, 2))
    qualities = 1 / (1 + np.exp(-(0.5 + values[:, 0])))
    fitted = fit_confidence([{"a": a, "b": b} for a, b in values], qualities, [])
    assert fitted.estimate({"a": 1.5, "b": -2}) == pytest.approx(1 / (1 + np.exp(-2)), abs=0.005)
    assert fitted.estimate({"a": 1.5}) is None


def test_spearman_by_hand():
    examples = [Example("x", ["abcdefgh"], ("x",))] * 4
    chrfs = sentence_chrfs(["z", "abc", "abcde", "abcdefgh"], [e.references for e in examples])
    found = ranking([0.1, 0.3, 0.2, 0.4], examples, chrfs)
    assert found.spearman == pytest.approx(1 - 6 * 2 / (4 * 15)) and found.quarters[-1] == 100
