import itertools
import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from nltk.translate import IBMModel3, IBMModel4, IBMModel5
from nltk.translate.ibm_model import AlignmentInfo

from smtflow.lib.align.grid import ONE, Grid
from smtflow.lib.align.linking import Linker
from smtflow.lib.align.models.fertility.cepts import NOBODY, cepts_of
from smtflow.lib.align.models.fertility.climbing import climb, climb_grid
from smtflow.lib.align.models.fertility.fertility_tables import (
    HEAD,
    LATER,
    LENGTH_BINS,
    MOST_ROOM,
    PLACES,
    REACH,
    START_CLASS,
    count_offsets,
    first_tables,
    split_counts,
)
from smtflow.lib.align.models.fertility.probability import (
    count_cept,
    gain_of,
    is_possible,
    score_afresh,
)
from smtflow.lib.align.settings import LinkSettings
from smtflow.lib.align.standalone import load_linker, save_linker
from smtflow.lib.align.training.chain_training import train_chain
from smtflow.lib.align.transfer import link_new_text
from smtflow.lib.corpus.encoded import Pairs, Sentences
from smtflow.lib.runtime.executor import Threads
from smtflow.lib.settings import declared
from smtflow.lib.store.checkpoint import save
from smtflow.tasks.stages.alignment.align import Align
from tests.helpers import computed_by, corpus_of, links_of, toy_pairs, toy_settings

WORDS = 6
each_model = pytest.mark.parametrize("model", [3, 4, 5])


def random_cases(model, count, longest=8):
    """Random parameters, each with a possible alignment of a random pair."""
    random = np.random.default_rng(model)
    while count:
        tables = first_tables(model, *random.integers(0, 4, (3, WORDS), np.int32))
        tables = tables._replace(insertion=random.uniform(0.1, 0.5))
        given, emitted = (
            random.integers(0, WORDS, size, np.int32) for size in random.integers(1, longest + 1, 2)
        )
        lexical = np.empty((len(emitted), len(given) + 1), np.float32)
        for table in tables.fertilities, tables.distortions, lexical:
            table[:] = np.log(random.uniform(0.3, 1, table.shape))
        path = random.integers(-1, len(given), len(emitted), np.int16)
        if is_possible(cepts := cepts_of(given, emitted, lexical, path)):
            count -= 1
            yield tables, cepts


def path_of(cepts):
    return np.where(cepts.links < len(cepts.given), cepts.links, -1).astype(np.int16)


def rebuilt(cepts, change=None):
    """Fresh cepts, after a move or swap that is made without `relink`."""
    links = cepts.links.copy()
    if change:
        j, i, partner = change
        links[j] = i
        if partner != NOBODY:
            links[partner] = cepts.links[j]
    path = path_of(cepts._replace(links=links))
    return cepts_of(cepts.given, cepts.emitted, cepts.lexical, path)


def all_changes(cepts):
    links = cepts.links.tolist()
    moves = itertools.product(range(len(links)), range(len(cepts.given) + 1), [NOBODY])
    swaps = ((j, links[k], k) for j, k in itertools.combinations(range(len(links)), 2))
    return [(j, i, partner) for j, i, partner in [*moves, *swaps] if i != links[j]]


class Table:
    """A function of several keys, indexed one key at a time as NLTK's tables are."""

    def __init__(self, log_probability, *keys):
        self.log_probability, self.keys = log_probability, keys

    def __getitem__(self, key):
        keys = *self.keys, key
        if len(keys) < self.log_probability.__code__.co_argcount:
            return Table(self.log_probability, *keys)
        return math.exp(self.log_probability(*keys))


def nltk_probability(tables, cepts):
    """NLTK's words are our positions. It counts positions from 1, and NULL's is 0."""
    length, rows = len(cepts.given), len(cepts.emitted)

    def d(part, first, second, displacement):
        return tables.distortions[part, first, second, np.clip(displacement, -REACH, REACH) + REACH]

    def absolute(j, i, length, rows):
        if i == 0:
            return -math.log(rows)
        place, diagonal = (int((i - 0.5) * scale / length) for scale in (PLACES, rows))
        return d(HEAD, min(rows // 4, LENGTH_BINS - 1), place, j - 1 - diagonal)

    theirs = SimpleNamespace(
        p1=tables.insertion,
        src_classes=tables.given_classes[cepts.given],
        trg_classes=tables.emitted_classes[cepts.emitted],
        translation_table=Table(lambda j, i: cepts.lexical[j, i]),
        fertility_table=Table(lambda n, i: tables.fertilities[tables.stems[cepts.given[i]], n]),
        distortion_table=Table(absolute),
        head_distortion_table=Table(lambda dj, a, b: d(HEAD, a or START_CLASS, b, dj)),
        non_head_distortion_table=Table(lambda dj, b: d(LATER, 0, b, dj)),
        head_vacancy_table=Table(lambda dv, room, b: d(HEAD, min(room, MOST_ROOM), b, dv)),
        non_head_vacancy_table=Table(lambda dv, room, b: d(LATER, min(room, MOST_ROOM), b, dv)),
    )
    links = [0, *(path_of(cepts) + 1).tolist()]
    tablets = [[j for j in range(1, rows + 1) if links[j] == i] for i in range(length + 1)]
    info = AlignmentInfo(tuple(links), (length, *range(length)), (None, *range(rows)), tablets)
    if tables.model == 4:
        return IBMModel4.model4_prob_t_a_given_s(info, theirs)
    return (IBMModel3 if tables.model == 3 else IBMModel5).prob_t_a_given_s(theirs, info)


@each_model
def test_probability_agrees_with_nltk(model, monkeypatch):
    monkeypatch.setattr("nltk.translate.IBMModel.MIN_PROB", 0)
    for tables, cepts in random_cases(model, 200, longest=40):
        wanted = math.log(nltk_probability(tables, cepts))
        assert score_afresh(tables, cepts) == pytest.approx(wanted, abs=1e-8)


@each_model
def test_incremental_scores_equal_fresh_ones(model):
    for tables, cepts in random_cases(model, 40, longest=12):
        before = score_afresh(tables, cepts)
        for change in all_changes(cepts):
            wanted = score_afresh(tables, rebuilt(cepts, change))
            assert before + gain_of(tables, cepts, *change) == pytest.approx(wanted, abs=1e-8)


@each_model
def test_climbing_never_lowers_the_score_and_ends_on_a_local_maximum(model):
    for tables, cepts in random_cases(model, 60):
        before = score_afresh(tables, cepts)
        neighbours = climb(tables, cepts, np.ones_like(cepts.lexical))
        after = score_afresh(tables, rebuilt(cepts))
        assert after >= before
        assert sorted(map(tuple, neighbours.changes.tolist())) == sorted(all_changes(cepts))
        for change in all_changes(cepts):
            assert score_afresh(tables, rebuilt(cepts, change)) < after + 1e-5


@each_model
def test_posteriors_and_counts_are_sums_over_the_neighbourhood(model):
    for tables, start in random_cases(model, 20):
        sides = (Sentences(words, np.array([0, len(words)])) for words in start[:2])
        size, path = start.lexical.size, path_of(start)
        grid = Grid(np.ones(size, np.float32), np.array([0, size]), *sides)
        counts, wanted_counts = np.zeros((2, count_offsets(tables)[-1]), np.int64)
        lexical = grid._replace(values=start.lexical.ravel())
        [found] = climb_grid(tables, grid, lexical, path, split_counts(tables, counts))

        best = cepts_of(start.given, start.emitted, start.lexical, path)
        posteriors = np.zeros(start.lexical.shape)
        for change in [None, *all_changes(best)]:
            cepts = rebuilt(best, change)
            weight = math.exp(score_afresh(tables, cepts) - found)
            posteriors[np.arange(len(path)), cepts.links] += weight
            for i in range(len(cepts.fertility)):
                count_cept(tables, cepts, i, weight, split_counts(tables, wanted_counts))
        np.testing.assert_allclose(posteriors.sum(axis=1), 1)
        np.testing.assert_allclose(grid.values, posteriors.ravel(), atol=1e-5)
        np.testing.assert_allclose(counts / ONE, wanted_counts / ONE, atol=1e-4)


def toy_corpus(folder, count, *more):
    french, english, links = zip(*toy_pairs(count), *more, strict=True)
    return corpus_of(folder, french, english), [*map(links_of, links)]


@each_model
def test_learns_the_toy_corpus(model, tmp_path, runtime):
    corpus, gold = toy_corpus(tmp_path, 200)
    trained = train_chain(corpus, {"model": f"ibm{model}", "word_classes": 6}, runtime)
    assert trained.history[-1].model == f"ibm{model}"
    cat = trained.placements[0].tables.stems[trained.vocabularies[0].ids(["chat"])]
    assert np.exp(trained.placements[0].tables.fertilities[cat, 1]) > 0.95
    [pairs] = corpus.read(Pairs)
    for method in declared(LinkSettings)["symmetrize"].choices:
        links = Linker(trained.ready(), LinkSettings(symmetrize=method)).link(pairs).links
        assert list(links.by_pair()) == gold


@each_model
def test_saved_model_aligns_unseen_words_and_lengths(model, tmp_path, runtime):
    corpus, _ = toy_corpus(tmp_path, 200)
    trained = train_chain(corpus, {"model": f"ibm{model}", "word_classes": 6}, runtime)
    save_linker(Linker(trained, LinkSettings()), tmp_path / "model")
    french, english, _ = (" ".join(side).split() for side in zip(*toy_pairs(40), strict=True))
    text = [
        ("le zèbre noir voit un chat .", "the black stripey sees a cat ."),
        ("chat", "cat " * 100),
        ("x " * 50, "y " * 3),
    ]
    text = [(source.split(), target.split()) for source, target in text] + [(french, english)]
    found = link_new_text(load_linker(tmp_path / "model"), text)
    assert found.links.of_pair(0) == links_of("0-0 1-2 2-1 3-3 4-4 5-5 6-6")
    assert len(found.links.of_pair(3)) > 0.9 * len(french)
    assert np.isfinite(found.scores).all() and np.isfinite(found.probabilities).all()


def test_the_hmm_stands_in_for_a_pair_that_no_fertilities_explain(tmp_path, runtime):
    corpus, _ = toy_corpus(tmp_path, 50, ("chat", "cat " * 19, ""))
    trained = train_chain(corpus, {"model": "ibm4", "word_classes": 6}, runtime)
    assert np.isfinite([step.log_likelihood for step in trained.history]).all()
    pairs, distortion = corpus.chunks[0].load(Pairs).select(np.array([50])), trained.placements[0]
    ours, theirs = (trained.ready().grids(pairs, trained.entries(pairs))[0] for _ in range(2))
    assert np.array_equal(distortion.best_path(ours), distortion.hmm.best_path(theirs))
    no_counts = np.zeros(0, np.int64)
    assert distortion.expect(ours, no_counts) == distortion.hmm.expect(theirs, no_counts)
    assert np.array_equal(ours.values, theirs.values)


def test_threads_change_no_byte(tmp_path, runtime, monkeypatch):
    monkeypatch.setattr("smtflow.lib.align.bins.CHUNK_CELLS", 2000)
    corpus, _ = toy_corpus(tmp_path, 400)
    for threads in (1, 3):
        own = replace(runtime, executor=Threads(threads))
        trained = train_chain(corpus, {"model": "ibm5", "word_classes": 6}, own)
        save(tmp_path / str(threads), "model", trained)
    assert (tmp_path / "1").read_bytes() == (tmp_path / "3").read_bytes()


def test_each_stage_starts_from_the_one_before(tmp_path):
    settings = toy_settings(tmp_path)
    assert "InduceClasses" not in computed_by(settings, Align, model="ibm3")
    wanted = ["InduceClasses", "TrainModel4", "Align"]
    assert computed_by(settings, Align, model="ibm4") == wanted
    assert computed_by(settings, Align, model="ibm5") == ["TrainModel5", "Align"]
