"""Word pairs, their entries, and the merging and packing of lexicons, on text with rare words."""

import itertools
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from smtflow.lib.align.lexicon import cooccurrence, lexicon
from smtflow.lib.align.lexicon.entries import FREQUENT, NO_BITMAPS
from smtflow.lib.align.lexicon.prior import KnownPairs
from smtflow.lib.align.models.merging import merger_of
from smtflow.lib.align.models.saving import load_model, save_model
from smtflow.lib.align.training import em
from smtflow.lib.align.training.chain_training import train_chain
from smtflow.lib.corpus.encoded import Pairs
from smtflow.lib.store.checkpoint import Checkpoint, save
from smtflow.lib.structures.hashing import build_index
from tests.helpers import corpus_of, toy_pairs


def zipfian_text(seed, letter):
    chance = np.random.default_rng(seed)
    ranks = (np.exp(chance.uniform(0, 11, chance.integers(1, 14))) for _ in range(500))
    return [[f"{letter}{int(rank)}" for rank in sentence] for sentence in ranks]


SOURCES, TARGETS = zipfian_text(1, "s"), zipfian_text(2, "ц")
UNTRAINED = {"model": "ibm1", "model1_iterations": 0}


@pytest.fixture
def corpus(tmp_path, monkeypatch):
    monkeypatch.setattr(cooccurrence, "_LEAST_TOKENS", 500)
    monkeypatch.setattr(lexicon, "_ENTRIES_PER_BLOCK", 5000)
    return corpus_of(tmp_path, map(" ".join, SOURCES), map(" ".join, TARGETS))


def entries_by_words(found):
    source, target = (stems.vocabulary.words() for stems in found.stems)
    pairs = enumerate(zip(found.side(0).tolist(), found.side(1).tolist(), strict=True))
    return {(source[e], target[f]): entry for entry, (e, f) in pairs}


def stored(model, path):
    save(path, "model", model)
    return path.read_bytes()


@pytest.mark.parametrize("share", [0, 0.6])
def test_every_cell_finds_the_entry_of_its_words(corpus, runtime, share, monkeypatch):
    monkeypatch.setattr(cooccurrence, "_TIMES_SEEN", 10**6)
    found = train_chain(corpus, {**UNTRAINED, "lexicon_prune": share}, runtime).finest_lexicon
    assert min(found.sizes) > FREQUENT and 0 < found.bitmaps.last_slot < len(found.keys) - 100
    cells = [
        (e, f)
        for source, target in zip(SOURCES, TARGETS, strict=True)
        for f, e in itertools.product([*target, ""], [*source, ""])
    ]
    uses = Counter(itertools.chain(*SOURCES, *TARGETS))
    wanted = {(e, f) for (e, f), n in Counter(cells).items() if n >= share * min(uses[e], uses[f])}
    entries = entries_by_words(found)
    assert entries.keys() == wanted and len(found.keys) == len(wanted)

    [pairs] = corpus.read(Pairs)
    sources, targets = (
        found.stems[side].vocabulary.ids([*(cell[side] for cell in cells), "s1", "ц1"])
        for side in (0, 1)
    )
    of_cells = [entries.get(cell, 0) for cell in cells]
    as_in_format1 = found._replace(bitmaps=NO_BITMAPS, hash_index=build_index(found.keys))
    for each in (found, as_in_format1):
        assert each.entries(pairs).tolist() == of_cells
        assert each.find(sources, targets).tolist() == [*of_cells, 0, 0]


def test_a_dictionary_adds_entries_and_moves_no_cognate(tmp_path, runtime):
    corpus = corpus_of(tmp_path, ["le taxi", "le bus"], ["the taxis", "the bus"])
    known = KnownPairs((["le", "zèbre"], ["zebra", "zebra"]), np.ones(2))
    plain, extended = (
        train_chain(corpus, UNTRAINED, runtime, each).finest_lexicon for each in (None, known)
    )
    entries = entries_by_words(extended)
    assert entries.keys() - entries_by_words(plain).keys() == {("le", "zebra"), ("zèbre", "zebra")}
    assert set(extended.cognate_slots.tolist()) == {entries["taxi", "taxis"], entries["bus", "bus"]}


@pytest.mark.parametrize(("truncate", "left"), [("3,0,-2", 1), ("4,2,-2", 2)])
def test_merged_lexicons_learn_what_separate_ones_do(corpus, runtime, monkeypatch, truncate, left):
    given = {"truncate": tuple(truncate.split(",")), "lexicon_prune": 0, "lexicon_floor": 0}
    merged = train_chain(corpus, given, runtime)
    merger = merger_of(merged, runtime)
    assert len(merger.merge(merged.copied(), runtime.here).lexicons) == left
    monkeypatch.setattr("smtflow.lib.align.models.merging._coarse_stems", lambda *_: None)
    separate = train_chain(corpus, given, runtime)
    for ours, theirs in zip(merged.lexicons, separate.lexicons, strict=True):
        np.testing.assert_allclose(ours.probabilities, theirs.probabilities, rtol=0.02, atol=1e-6)


@pytest.mark.parametrize(("share", "bytes_per_entry"), [(0, 10), (0.01, 6)])
def test_packing_loses_nothing(corpus, runtime, tmp_path, share, bytes_per_entry):
    given = {"model": "ibm1", "truncate": ("3", "0"), "lexicon_prune": share}
    model = train_chain(corpus, given, runtime)
    save_model(model, tmp_path / "packed")
    packed = Checkpoint(tmp_path / "packed")
    assert stored(load_model(packed), tmp_path / "a") == stored(model, tmp_path / "b")
    chunks = [chunk.value() for chunk in packed.chunks]
    size = sum(chunk["steps"].nbytes + chunk["probabilities"].nbytes for chunk in chunks)
    assert size == bytes_per_entry * sum(len(each.keys) for each in model.lexicons)


def test_a_resumed_chain_gives_the_same_bytes(corpus, runtime, tmp_path, caplog):
    first, again = (replace(runtime, resume_file=tmp_path / "resume") for _ in range(2))
    whole = stored(train_chain(corpus, {}, first), tmp_path / "a")
    with caplog.at_level("INFO", "smtflow"):
        assert stored(train_chain(corpus, {}, again), tmp_path / "b") == whole
    assert "resuming" in caplog.text


def test_a_sample_of_frequent_words_changes_only_pairs_near_the_limit(corpus, runtime):
    share, uses = 0.2, Counter(itertools.chain(*SOURCES, *TARGETS))
    assert max(uses.values()) > 3 * cooccurrence._TIMES_SEEN / share
    found = train_chain(corpus, {**UNTRAINED, "lexicon_prune": share}, runtime).finest_lexicon
    entries = entries_by_words(found)
    pairs = itertools.chain(*map(itertools.product, SOURCES, TARGETS))
    for (e, f), together in Counter(pairs).items():
        ratio = together / (share * min(uses[e], uses[f]))
        assert ((e, f) in entries) == (ratio >= 1) or 0.5 < ratio < 2, (e, f)


def test_a_sampled_last_iteration_still_learns_every_rare_word(tmp_path, runtime, monkeypatch):
    for name, value in (("bins.CHUNK_CELLS", 200), ("training.em._LEAST_LAST_CHUNKS", 10)):
        monkeypatch.setattr(f"smtflow.lib.align.{name}", value)
    french, english, _ = map(list, zip(*toy_pairs(1500), strict=True))
    for n in range(40):
        french[30 * n], english[30 * n] = f"le chat voit un x{n}q .", f"the cat sees a ж{n} ."
    corpus, sizes, expect = corpus_of(tmp_path, french, english), [], em._expect
    monkeypatch.setattr(em, "_expect", lambda *all: sizes.append(all[1].is_whole) or expect(*all))
    found = train_chain(corpus, {"truncate": ("0",)}, runtime).finest_lexicon
    entries = entries_by_words(found)
    assert sizes.count(False) > sizes.count(True)
    assert min(found.probabilities[entries[f"x{n}q", f"ж{n}"], 0] for n in range(40)) > 0.8
