"""Phrase tables that are small enough to work out on paper."""

from dataclasses import replace

import numpy as np
import pytest

from smtflow.lib.corpus.encoded import CorpusSummary
from smtflow.lib.phrases.settings import PhraseSettings
from smtflow.lib.phrases.tabulation import build_phrase_table
from smtflow.lib.progress import collected_warnings
from tests.helpers import aligned_corpus
from tests.lib.phrases.exporting import exported

PLAIN = PhraseSettings(phrase_smoothing="none", phrase_limit=0, singleton_length=0, quantize=False)
CORPUS = [
    ("le chat noir", "the black cat", "0-0 1-2 2-1"),
    ("le chat", "the cat", "0-0 1-1"),
    ("le chat", "cat", "1-0"),
    ("chat", "the tomcat", "0-1"),
]


@pytest.fixture
def table(tmp_path, runtime):
    """Gives each pair's four scores, six reordering probabilities, links and counts."""

    def build(corpus=CORPUS, **changes):
        alignment = aligned_corpus(tmp_path, *zip(*corpus, strict=True))
        built, rows = build_phrase_table(alignment, replace(PLAIN, **changes), runtime), {}
        for line, reordering in exported(built, alignment):
            source, target, scores, links, counts, *_ = map(str.strip, (line + "|||").split("|||"))
            rows[f"{source} = {target}"] = {
                "scores": [*map(float, scores.split())],
                "reordering": [*map(float, reordering.split("|||")[2].split())],
                "links": links,
                "counts": counts,
            }
        return rows

    return build


def test_exactly_the_consistent_pairs_are_extracted(table):
    # "le chat" has no pair in the first sentence, where "black" stands between its translations.
    assert {pair: (row["links"], row["counts"]) for pair, row in table().items()} == {
        "le = the": ("0-0", "2 2 2"),
        "noir = black": ("0-0", "1 1 1"),
        "chat = cat": ("0-0", "4 5 3"),
        "chat = tomcat": ("0-0", "1 5 1"),
        "chat = the tomcat": ("0-1", "1 5 1"),
        "le chat = cat": ("1-0", "4 2 1"),
        "le chat = the cat": ("0-0 1-1", "1 2 1"),
        "chat noir = black cat": ("1-0 0-1", "1 1 1"),
        "le chat noir = the black cat": ("0-0 2-1 1-2", "1 1 1"),
    }


def test_probabilities_and_lexical_weights(table):
    """w(cat | chat) = 3/4, w(the | le) = w(le | the) = 2/3, and NULL gives only "le" or "the"."""
    found = table()
    for pair, wanted in {
        "chat = cat": [3 / 4, 1, 3 / 5, 3 / 4],
        "chat = the tomcat": [1, 1, 1 / 5, 1 / 4],
        "le chat = cat": [1 / 4, 1, 1 / 2, 3 / 4],
        "le chat = the cat": [1, 2 / 3, 1 / 2, 2 / 3 * 3 / 4],
    }.items():
        assert found[pair]["scores"] == pytest.approx(wanted, abs=1e-5), pair


def test_a_word_with_two_links_takes_their_mean(table):
    corpus = [("не знаю", "dunno", "0-0 1-0"), ("знаю", "know", "0-0")]
    inverse, direct = table(corpus)["не знаю = dunno"]["scores"][1::2]
    assert (inverse, direct) == pytest.approx((1 / 2 * 1 / 2, (1 + 1 / 2) / 2))


def test_reordering_probabilities(table):
    """The counts are monotone, swap, discontinuous: first looking back, then looking ahead."""
    found = table()
    for pair, counts in {
        "noir = black": [0, 0, 1, 0, 1, 0],
        "chat = cat": [1, 1, 1, 2, 0, 1],
        "le = the": [2, 0, 0, 1, 0, 1],
    }.items():
        wanted = [(count + 0.5) / (sum(counts[:3]) + 1.5) for count in counts]
        assert found[pair]["reordering"] == pytest.approx(wanted, abs=1e-5), pair


def test_a_pair_takes_its_commonest_links(table):
    corpus = [("a b", "x y", links) for links in ("0-0 1-1", "0-1 1-0", "0-1 1-0")]
    assert table(corpus)["a b = x y"]["links"] == "1-0 0-1"


@pytest.mark.parametrize(
    ("change", "dropped"),
    [
        ({"max_phrase_length": 2}, {"le chat noir = the black cat"}),
        ({"singleton_length": 1}, {"le chat noir = the black cat", "chat noir = black cat"}),
        ({"phrase_limit": 1}, {"chat = tomcat", "chat = the tomcat", "le chat = cat"}),
        ({"phrase_table_size": 17e-6}, {"le chat noir = the black cat"}),
    ],
)
def test_each_limit_drops_just_its_pairs(table, change, dropped):
    with collected_warnings() as warnings:
        assert table(**change) == {
            pair: row for pair, row in table().items() if pair not in dropped
        }
    assert not warnings


def test_a_size_that_cannot_be_met_says_so(table):
    with collected_warnings() as warnings:
        assert len(table(phrase_table_size=3e-6)) == 5
    [warning] = warnings
    assert warning.startswith("--phrase-table-size 3e-06 cannot be met: the table keeps 5 pairs")


def test_a_word_that_is_no_phrase_still_has_a_usual_translation(tmp_path, runtime):
    alignment = aligned_corpus(tmp_path, ["ne pas", "pas"], ["not", "step"], ["0-0 1-0", "0-0"])
    table = build_phrase_table(alignment, PLAIN, runtime)
    source, target, _ = alignment.summary(CorpusSummary)
    [word] = table.word_translations[source.ids(["ne"])]
    assert word == target.ids(["not"])[0]


def test_a_phrase_in_one_place_occurs_once_however_many_pairs_it_has(table):
    corpus = [("a b", "x y z", "0-0 1-1"), ("c d", "u v", "0-0 1-1"), ("c d", "u w", "0-0 1-1")]
    dropped = table(corpus).keys() - table(corpus, singleton_length=1).keys()
    assert dropped == {"a b = x y", "a b = x y z"}


def test_quantising_moves_no_score_by_more_than_half_a_step(table):
    exact, rounded = table(), table(quantize=True)
    assert exact.keys() == rounded.keys()
    for pair, row in rounded.items():
        assert (row["links"], row["counts"]) == (exact[pair]["links"], "")
        for name in ("scores", "reordering"):
            assert np.abs(np.log(row[name]) - np.log(exact[pair][name])).max() < 1 / 32 + 1e-5


def test_ids_and_counts_widen_with_the_corpus(table):
    """Unlinked words fill the vocabularies beyond 16 bits, and a count passes 8."""
    filler = [" ".join(f"w{n}" for n in range(k, k + 1000)) for k in range(0, 66_000, 1000)]
    corpus = [*((line, line, "") for line in filler), *[("猫 猫", "кот", "0-0 1-0")] * 300]
    [(pair, row)] = table(corpus).items()
    assert (pair, row["links"], row["counts"]) == ("猫 猫 = кот", "0-0 1-0", "300 300 300")
