import math
import re

import numpy as np
import pytest

from lib.corpus.encoded import Sentences
from lib.corpus.vocabulary import Numbering, build_vocabulary
from lib.errors import SmtflowError
from lib.lm.arpa import arpa_lines, read_arpa
from lib.lm.building import estimate_ngrams
from lib.lm.count import BEGIN
from lib.lm.ngrams import advance
from tests.helpers import lines_of, toy_pairs, write_lines

TOY = [english for _, english, _ in toy_pairs(200)]
UNSEEN = [english for _, english, _ in toy_pairs(30, seed=1)] + ["", "dog zebra the the"]


def train(lines, order, runtime):
    words = Numbering()
    text = Sentences(*words.encode([line.split() for line in lines]))
    return estimate_ngrams([text], order, runtime), build_vocabulary(words)


def log10(ngrams, vocabulary, line):
    ids = vocabulary.ids(word for word in line.split(" ") if word)
    return ngrams.score(np.where(ids < 0, ngrams.unknown, ids).tolist()) / math.log(10)


@pytest.mark.parametrize("order", [3, 5])
def test_matches_kenlm_reference(shared, runtime, order):
    model, vocabulary = train(lines_of(shared / "data/hansards/corpus.en"), order, runtime)
    reference = shared / "reference/lm"
    for ours, line in zip(
        model.discounts, lines_of(reference / f"order{order}.discounts"), strict=True
    ):
        assert ours.ngrams == int(line.split()[1])
        assert ours.amounts == pytest.approx([*map(float, re.findall("=(\\S+)", line))], abs=1e-4)
    text = lines_of(shared / "data/europarl/europarl-v7.fr-en.en")[:2999]
    for line, wanted in zip(text, lines_of(reference / f"order{order}.scores"), strict=True):
        score, unknown = wanted.split()
        assert log10(model.ngrams, vocabulary, line) == pytest.approx(float(score), abs=1e-3)
        assert (vocabulary.ids(filter(None, line.split(" "))) < 0).sum() == int(unknown)


@pytest.mark.parametrize("order", range(1, 7))
@pytest.mark.parametrize("lines", [TOY[:20], ["a"]])
def test_every_state_sums_to_one(runtime, order, lines):
    model = train(lines, order, runtime)[0].ngrams
    tokens = [token for token in range(model.words + 3) if token != model.words + BEGIN]
    for state in range(len(model.states)):
        scores = [advance(model.entries, model.states, state, token)[0] for token in tokens]
        assert np.exp(scores).sum() == pytest.approx(1, abs=1e-5)


def test_tiny_text_falls_back(runtime):
    assert all(each.fell_back for each in train(["a b"], 2, runtime)[0].discounts)


@pytest.mark.parametrize("order", [1, 4])
def test_arpa_round_trip_keeps_special_words_ordinary(runtime, tmp_path, order):
    special = "<s> a|b </s> <unk> &#60;"
    model, vocabulary = train([*TOY, special], order, runtime)
    path = write_lines(tmp_path / "lm.arpa", arpa_lines(model.ngrams, vocabulary))
    again = read_arpa(path, "utf-8")
    for line in [*UNSEEN, special]:
        assert log10(*again, line) == pytest.approx(log10(model.ngrams, vocabulary, line), abs=1e-4)


def test_kenlm_reads_our_arpa(runtime, tmp_path):
    kenlm = pytest.importorskip("kenlm")
    model, vocabulary = train(TOY, 5, runtime)
    theirs = kenlm.Model(str(write_lines(tmp_path / "lm", arpa_lines(model.ngrams, vocabulary))))
    for line in UNSEEN:
        assert theirs.score(line) == pytest.approx(log10(model.ngrams, vocabulary, line), abs=1e-4)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("-1 a\nnonsense b\n\\end\\", "line 5: expected a log probability"),
        ("-1 a\n-1 b", "not a whole ARPA file"),
        ("-1 a\n\\end\\", "promises"),
    ],
)
def test_bad_arpa_is_refused(tmp_path, body, message):
    path = write_lines(tmp_path / "lm", ["\\data\\", "ngram 1=2", "\\1-grams:", body])
    with pytest.raises(SmtflowError, match=message):
        read_arpa(path, "utf-8")
