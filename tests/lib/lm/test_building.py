import itertools
import math
import random
import re
from collections import Counter, defaultdict
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from smtflow.lib.corpus.encoded import Sentences
from smtflow.lib.corpus.vocabulary import Numbering, build_vocabulary
from smtflow.lib.errors import SmtflowError
from smtflow.lib.lm.arpa import arpa_lines, read_arpa
from smtflow.lib.lm.building import estimate_ngrams
from smtflow.lib.lm.count import BEGIN
from smtflow.lib.lm.ngrams import advance, arcs_of, backoffs_of
from smtflow.lib.runtime.executor import Threads
from smtflow.lib.store.checkpoint import save
from tests.helpers import lines_of, toy_pairs, write_lines

TOY = [english for _, english, _ in toy_pairs(200)]
UNSEEN = [english for _, english, _ in toy_pairs(30, seed=1)] + ["", "dog zebra the the"]


def train(lines, order, runtime, millions=0):
    words = Numbering()
    text = Sentences(*words.encode([line.split() for line in lines]))
    return estimate_ngrams([lambda: text], len(words), order, runtime, millions), build_vocabulary(
        words
    )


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
@pytest.mark.parametrize("millions", [0, 1e-6])
def test_every_state_sums_to_one(runtime, order, lines, millions):
    model = train(lines, order, runtime, millions)[0].ngrams
    tokens = [token for token in range(model.words + 3) if token != model.words + BEGIN]
    for state in np.union1d(arcs_of(model).following, 0).tolist():
        scores = [advance(model, state, token)[0] for token in tokens]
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


def textbook_model(lines, order, discounts, cutoffs):
    """p(word, context), straight from the formulas, on tuples of words."""
    padded = [("<s>", *line.split(), "</s>") for line in lines]
    plain = Counter(
        words[start : start + n]
        for words in padded
        for n in range(1, order + 1)
        for start in range(n == 1, len(words) - n + 1)
    )
    before = Counter(ngram[1:] for ngram in plain)
    following = defaultdict(dict)
    for ngram, count in plain.items():
        following[ngram[:-1]][ngram[-1]] = before[ngram] or count

    def p(word, context):
        lower = p(word, context[1:]) if context else 1 / (len(following[()]) + 1)
        counts = following[context]
        if not counts:
            return lower
        amounts = discounts[len(context)].amounts
        left = {
            other: count - amounts[min(count, 3) - 1]
            for other, count in counts.items()
            if plain[*context, other] > cutoffs[len(context)]
        }
        total = sum(counts.values())
        return left.get(word, 0) / total + (1 - sum(left.values()) / total) * lower

    return p, sum(count > cutoffs[len(ngram) - 1] for ngram, count in plain.items()) + 2


@pytest.mark.parametrize("cutoffs", ["00000", "00001", "00011", "00111", "00122", "00333"])
def test_a_size_prunes_as_little_as_it_must(runtime, cutoffs):
    lines = TOY[:60]
    discounts = train(lines, 5, runtime)[0].discounts
    p, size = textbook_model(lines, 5, discounts, [*map(int, cutoffs)])
    model, vocabulary = train(lines, 5, runtime, (size + 0.5) / 1e6)
    assert len(arcs_of(model.ngrams).tokens) == size
    for line in [*lines, *UNSEEN]:
        words = ("<s>", *line.split(), "</s>")
        wanted = sum(
            math.log10(p(words[n], words[max(n - 4, 0) : n])) for n in range(1, len(words))
        )
        assert log10(model.ngrams, vocabulary, line) == pytest.approx(wanted, abs=1e-5)


def test_a_pruned_model_survives_export(runtime, tmp_path):
    model, vocabulary = train(TOY, 5, runtime, 1e-6)
    path = write_lines(tmp_path / "lm.arpa", arpa_lines(model.ngrams, vocabulary))
    again = read_arpa(path, "utf-8")
    for line in [*TOY, *UNSEEN]:
        assert log10(*again, line) == pytest.approx(log10(model.ngrams, vocabulary, line), abs=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_memory_and_threads_change_no_byte_and_lose_no_ngram(runtime, tmp_path, seed):
    chance = np.random.default_rng(seed)
    lines = [" ".join(map(str, chance.zipf(1.5, chance.integers(12)))) for _ in range(400)]
    order, millions = 2 + seed % 4, 1e-6 * (seed % 3 == 0)
    tight = replace(runtime, executor=Threads(3), memory=1 << 10)
    for name, own in (("roomy", runtime), ("tight", tight)):
        model = train(lines, order, own, millions)[0]
        save(tmp_path / name, "language model", model)
    assert (tmp_path / "roomy").read_bytes() == (tmp_path / "tight").read_bytes()
    for state, token, score, following in zip(*arcs_of(model.ngrams), strict=True):
        assert advance(model.ngrams, state, token) == (score, following)


def test_quantising_moves_no_score_by_more_than_half_a_step(runtime):
    words = Numbering()
    text = [partial(Sentences, *words.encode([line.split() for line in TOY]))]
    fine, coarse = (
        estimate_ngrams(text, len(words), 4, runtime, step=s).ngrams for s in (2**-22, 2**-4)
    )
    assert coarse.trie.nodes.row_bits < fine.trie.nodes.row_bits - 30
    for scores in (lambda model: arcs_of(model).scores, backoffs_of):
        assert 0 < np.abs(scores(coarse) - scores(fine)).max() <= 2**-5 + 2**-22


@pytest.mark.parametrize("highest", [252, 253, 65_532, 65_533, 140_000])
def test_tokens_widen_with_the_vocabulary(runtime, highest):
    """The three markers follow the highest word, so these stand at the limits of two types."""
    words, offsets = np.array([0, highest, 1] * 3 + [highest, 0], np.int32), [0, 3, 6, 9, 11]
    model = estimate_ngrams([partial(Sentences, words, np.array(offsets))], highest + 1, 3, runtime)
    vocabulary = build_vocabulary(map(str, range(highest + 1)))
    lines = arpa_lines(model.ngrams, vocabulary)
    assert {line.split("\t")[1] for line in lines if line.count(" ") == 2} == {
        *(f"<s> 0 {highest}", f"0 {highest} 1", f"{highest} 1 </s>"),
        *(f"<s> {highest} 0", f"{highest} 0 </s>"),
    }


def test_an_arpa_file_with_gaps_backs_off_as_its_format_says(tmp_path):
    """Suffixes may be missing, and a back-off weight may be above 1 or continue nothing."""
    chance, words = random.Random(0), ["a", "b", "c", "</s>"]
    orders = [[(word,) for word in ("<s>", *words)]]
    for _ in range(3):
        orders.append([(*g, w) for g in orders[-1] for w in words if chance.random() < 0.5])
    scores = {g: -chance.randint(1, 9) / 4 for order in orders for g in order}
    weights = {g: chance.randint(-2, 1) / 4 * (len(g) < 4) for g in scores}
    lines = ["\\data\\", *(f"ngram {n}={len(order)}" for n, order in enumerate(orders, 1))]
    for n, order in enumerate(orders, 1):
        lines += [f"\\{n}-grams:", *(f"{scores[g]} {' '.join(g)} {weights[g]}" for g in order)]
    model = read_arpa(write_lines(tmp_path / "lm", [*lines, "\\end\\"]), "utf-8")

    def score(ngram):
        return scores.get(ngram) or weights.get(ngram[:-1], 0) + score(ngram[1:])

    for line in itertools.product("abc", repeat=5):
        padded = ("<s>", *line, "</s>")
        wanted = sum(score(padded[max(n - 4, 0) : n]) for n in range(2, 8))
        assert log10(*model, " ".join(line)) == pytest.approx(wanted, abs=1e-4)
