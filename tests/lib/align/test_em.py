import itertools
import math
import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from nltk.translate import AlignedSent, IBMModel1, IBMModel2

from smtflow.lib.align.bins import bin_by_length, binned_corpus
from smtflow.lib.align.models.positions import first_table
from smtflow.lib.align.settings import BinSettings, Model1Settings, Model2Settings
from smtflow.lib.align.training.chain_training import train_chain, train_model1
from smtflow.lib.align.training.em import Training, run_em
from smtflow.lib.align.training.starts import log_likelihood_ratio
from smtflow.lib.runtime.executor import Threads
from smtflow.lib.store.checkpoint import Checkpoint, save
from tests.helpers import corpus_of, lines_of, toy_pairs


def table_of(model):
    """t(target | source) by words; NULL is None."""
    lexicon = model.finest_lexicon
    source, target = ([None, *stems.vocabulary.words()[1:]] for stems in lexicon.stems)
    rows = zip(lexicon.side(0), lexicon.side(1), lexicon.probabilities[:, 0], strict=True)
    return {(source[s], target[t]): float(p) for s, t, p in rows if t}


def random_text(seed, count=40):
    """No word repeats within a sentence: NLTK counts a repeated word only once."""
    chance = random.Random(seed)
    return [" ".join(chance.sample("abcdefgh", chance.randint(1, 7))) for _ in range(count)]


@pytest.fixture
def noise(tmp_path):
    return corpus_of(tmp_path, random_text(1), random_text(2))


def binned(corpus, runtime, width=5):
    bin_by_length(
        corpus, BinSettings(bin_width=width), path := runtime.scratch_file("binned"), runtime
    )
    return binned_corpus(corpus, Checkpoint(path), runtime)


def test_collins_example(shared, tmp_path, runtime):
    rows = [line.split("\t") for line in lines_of(shared / "reference/model1-example.tsv")[1:]]
    corpus = corpus_of(
        tmp_path, ["the dog", "the cat", "the bus"], ["le chien", "le chat", "l' autobus"]
    )
    settings = Model1Settings.pick({"model": "ibm1", "model1_iterations": 0, "null_weight": 0})
    training = Training(binned(corpus, runtime), runtime)
    start = train_model1(settings, training)
    lexicon, first = start.lexicons[0], {(e, f): float(p) for e, f, p, *_ in rows}
    for entry, (e, f) in enumerate(zip(lexicon.side(0), lexicon.side(1), strict=True)):
        words = lexicon.stems[0].vocabulary.word(e), lexicon.stems[1].vocabulary.word(f)
        lexicon.probabilities[entry, 0] = first.get(words, 0.2)
    for iterations in range(1, 6):
        table = table_of(run_em(start.copied(), iterations, settings, training))
        for e, f, *columns in rows:
            assert table.get((e, f), 0) == pytest.approx(float(columns[iterations]), abs=0.01)


@pytest.mark.parametrize(
    ("theirs", "given"),
    [
        (IBMModel1, {"model": "ibm1", "model1_iterations": 3}),
        # NLTK runs Model 1 for twice as many iterations first.
        (
            IBMModel2,
            {
                "model": "ibm2",
                "model1_iterations": 6,
                "model2_iterations": 3,
                "model2_table": "dense",
            },
        ),
    ],
)
def test_agrees_with_nltk(noise, runtime, theirs, given):
    text = [
        AlignedSent(t.split(), s.split())
        for s, t in zip(random_text(1), random_text(2), strict=True)
    ]
    wanted = theirs(text, 3).translation_table
    for (source, target), probability in table_of(train_chain(noise, given, runtime)).items():
        assert probability == pytest.approx(wanted[target][source], abs=1e-5)


@pytest.mark.parametrize("table", ["dense", "binned", "diagonal", "distance"])
@pytest.mark.parametrize("start", ["model1", "uniform", "random"])
def test_plain_em_never_lowers_the_likelihood(noise, runtime, table, start):
    given = {"model": "ibm2", "model2_table": table, "model2_start": start, "model2_iterations": 8}
    history = train_chain(noise, given, runtime).history
    for before, after in itertools.pairwise(history):
        if before.model == after.model:
            assert np.all(np.subtract(after.log_likelihood, before.log_likelihood) > -1e-3)
    assert history[-1].log_likelihood > history[-8].log_likelihood


def test_sampled_iterations_lose_no_rare_word(tmp_path, runtime, monkeypatch):
    monkeypatch.setattr("smtflow.lib.align.bins.CHUNK_CELLS", 300)
    french, english, _ = zip(*toy_pairs(600), strict=True)
    rare = [(f"le x{n} voit un chat .", f"the {n}y sees a cat .") for n in range(40)]
    corpus = corpus_of(tmp_path, *zip(*zip(french, english, strict=True), *rare, strict=True))
    whole, sampled = (train_chain(corpus, {"em_stride": stride}, runtime) for stride in (1, 8))
    table = table_of(sampled)
    for n in range(40):
        assert max((p, f) for (e, f), p in table.items() if e == f"x{n}")[1] == f"{n}y"
    # Model 2's first iteration starts from the same model, and its sample stands for the corpus.
    exact, estimated = (model.history[1].log_likelihood for model in (whole, sampled))
    assert exact != estimated == pytest.approx(exact, rel=0.1)


def digamma(x):
    return (math.lgamma(x + 1e-5) - math.lgamma(x - 1e-5)) / 2e-5


@pytest.mark.parametrize(
    "change",
    [{"add_n": 0.3, "vocabulary_size": 50}, {"null_weight": 4}, {"variational_bayes": 0.1}],
)
def test_first_iteration_by_hand(noise, runtime, change):
    counts, totals = Counter(), Counter()
    null, n, alpha = (
        change.get("null_weight", 1),
        change.get("add_n", 0),
        change.get("variational_bayes", 0),
    )
    for source, target in zip(random_text(1), random_text(2), strict=True):
        for e, f in itertools.product([None, *source.split()], target.split()):
            counts[e, f] += (1 if e else null) / (len(source.split()) + null)
    for (e, _), count in counts.items():
        totals[e] += count + alpha
    table = table_of(
        train_chain(noise, {"model": "ibm1", "model1_iterations": 1, **change}, runtime)
    )
    for (e, f), count in counts.items():
        wanted = (
            math.exp(digamma(count + alpha) - digamma(totals[e]))
            if alpha
            else (count + n) / (totals[e] + 50 * n)
        )
        assert table[e, f] == pytest.approx(wanted, rel=1e-4)


def test_log_likelihood_ratio_agrees_with_nltk():
    from nltk.metrics import BigramAssocMeasures

    found = log_likelihood_ratio(np.array([8, 1]), np.array([10, 50]), np.array([20, 50]), 100)
    assert found[0] == pytest.approx(BigramAssocMeasures.likelihood_ratio(8, (10, 20), 100) / 2)
    assert found[1] == 0


def test_llr_start_already_knows_the_dictionary(tmp_path, runtime):
    french, english, _ = zip(*toy_pairs(200), strict=True)
    given = {"model": "ibm1", "model1_iterations": 0, "model1_start": "llr"}
    table = table_of(train_chain(corpus_of(tmp_path, french, english), given, runtime))
    assert max((p, f) for (e, f), p in table.items() if e == "chien")[1] == "dog"


def test_tension_rises_on_monotone_text(tmp_path, runtime):
    corpus = corpus_of(tmp_path, random_text(1, 200), map(str.upper, random_text(1, 200)))
    model = train_chain(corpus, {"model": "ibm2", "model2_table": "diagonal"}, runtime)
    assert model.placements[0].tension > 8


def test_bins_hold_every_pair_once_in_order(noise, runtime):
    result = binned(noise, runtime, width=3)
    pairs = result.pairs
    bins = [
        ((s - 1) // 3, (t - 1) // 3)
        for s, t in zip(pairs.source.lengths, pairs.target.lengths, strict=True)
    ]
    assert bins == sorted(bins)
    assert sorted(pairs.lines) == list(range(40))
    assert result.summary.lengths[:, 2].sum() == 40


def test_threads_and_memory_change_no_byte(tmp_path, runtime):
    corpus = corpus_of(tmp_path, random_text(1, 30_000), random_text(2, 30_000))
    assert len(binned(corpus, runtime).spans()) > 2
    for threads, memory in ((1, 1 << 30), (3, 1 << 12)):
        own = replace(runtime, executor=Threads(threads), memory=memory)
        save(tmp_path / str(threads), "model", train_chain(corpus, {}, own))
    assert (tmp_path / "1").read_bytes() == (tmp_path / "3").read_bytes()


def test_the_floor_drops_only_unlikely_pairs(tmp_path, runtime):
    french, english, _ = zip(*toy_pairs(300), strict=True)
    corpus = corpus_of(tmp_path, [*french, "taxi"], [*english, "taxis"])
    whole, pruned = (
        train_chain(corpus, {"lexicon_floor": floor}, runtime).finest_lexicon for floor in (0, 0.01)
    )
    cognates = whole.keys[whole.cognate_slots].tolist()
    wanted = {
        key: both
        for key, both in zip(whole.keys.tolist(), whole.probabilities.tolist(), strict=True)
        if max(both) >= 0.01 or 0 in divmod(key, 1 << 32) or key in cognates
    }
    assert len(wanted) == len(pruned.keys) < len(whole.keys) / 2
    entries = pruned.find(*np.divmod(list(wanted), 1 << 32))
    assert pruned.probabilities[entries].tolist() == list(wanted.values())
    assert pruned.keys[pruned.cognate_slots].tolist() == cognates != []


@pytest.mark.parametrize(("table", "step"), [("binned", 3), ("dense", 1)])
def test_long_sentences_share_positions_only_when_binned(table, step):
    lengths = np.array([[4, 5], [64, 41], [70, 70]])
    first = first_table(Model2Settings(model2_table=table), lengths, 5)
    numbered = first._replace(weights=np.arange(len(first.weights)) + 1.0)
    prior = numbered.prior(64, 41)
    assert len(np.unique(prior[0, :-1])) == math.ceil(64 / step)
    assert len(np.unique(prior, axis=0)) == math.ceil(41 / step)
    assert len(np.unique(numbered.prior(4, 5)[0])) == 5
    assert numbered.prior(70, 70).sum(axis=1) == pytest.approx(1)
