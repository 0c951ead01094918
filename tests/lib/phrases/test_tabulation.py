import random
from collections import Counter
from dataclasses import replace
from itertools import combinations, product

import pytest

from smtflow.lib.phrases.settings import PhraseSettings
from smtflow.lib.phrases.tabulation import build_phrase_table
from smtflow.lib.store.checkpoint import save
from tests.helpers import aligned_corpus, lines_of
from tests.lib.phrases.exporting import exported

PLAIN = PhraseSettings(phrase_smoothing="none", phrase_limit=0, singleton_length=0, quantize=False)


@pytest.fixture
def alignment(shared, tmp_path):
    folder = shared / "reference/phrases"
    return aligned_corpus(
        tmp_path, *(lines_of(folder / f"corpus.{x}") for x in ("fr", "en", "links"))
    )


def parse(lines):
    rows = ([field.strip() for field in line.split("|||")] for line in lines)
    return {(row[0], row[1]): row[2:] for row in rows}


def numbers(field):
    return [float(number) for number in field.split()]


def test_tables_match_moses(shared, alignment, runtime):
    phrases, reordering = map(
        parse, zip(*exported(build_phrase_table(alignment, PLAIN, runtime), alignment), strict=True)
    )
    wanted = parse(lines_of(shared / "reference/phrases/phrase-table"))
    assert list(phrases) == list(wanted)
    ties = 0
    for pair, (scores, links, counts, *_) in wanted.items():
        assert phrases[pair][2] == counts
        assert numbers(phrases[pair][0])[::2] == pytest.approx(numbers(scores)[::2], abs=1e-4)
        if numbers(phrases[pair][0]) != pytest.approx(numbers(scores), abs=1e-4):
            assert numbers(counts)[2] > 1, (pair, links)
            ties += 1
    assert ties < 10
    for pair, (scores,) in parse(lines_of(shared / "reference/phrases/reordering-table")).items():
        assert numbers(reordering[pair][0]) == pytest.approx(numbers(scores), abs=1e-4)


@pytest.mark.parametrize("size", [8, 0.004])
def test_memory_and_runs_change_no_byte(alignment, runtime, tmp_path, monkeypatch, size):
    settings = PhraseSettings(phrase_table_size=size)
    for name, memory, words in (("roomy", 1 << 30, 10**9), ("tight", 1 << 20, 1000)):
        monkeypatch.setattr("smtflow.lib.phrases.tabulation._WORDS_PER_RUN", words)
        table = build_phrase_table(alignment, settings, replace(runtime, memory=memory))
        save(tmp_path / name, "phrase table", table)
    assert (tmp_path / "roomy").read_bytes() == (tmp_path / "tight").read_bytes()


def table_of(alignment, settings, runtime):
    lines = exported(build_phrase_table(alignment, settings, runtime), alignment)
    return parse(line for line, _ in lines)


@pytest.mark.parametrize(("once", "twice"), [(7, 7), (5, 7), (2, 7), (1, 7), (1, 3), (1, 1)])
def test_a_size_drops_rare_pairs_longest_first(shared, alignment, runtime, once, twice):
    survivors = [
        pair
        for pair, fields in parse(lines_of(shared / "reference/phrases/phrase-table")).items()
        if len(pair[0].split()) <= {1: once, 2: twice}.get(numbers(fields[2])[2], 7)
    ]
    smoothed = replace(PLAIN, phrase_smoothing="kneser-ney")
    room = (len(survivors) + 0.5) * (2 if once > 1 else 1)
    limited = replace(smoothed, phrase_table_size=room / 1e6)
    whole = table_of(alignment, smoothed, runtime)
    assert table_of(alignment, limited, runtime) == {pair: whole[pair] for pair in survivors}


def test_a_size_counts_only_the_translations_within_the_limit(alignment, runtime, caplog):
    settings = replace(PLAIN, phrase_limit=2)
    whole = table_of(alignment, settings, runtime)
    for room, fits in ((2 * len(whole) + 1, True), (2 * len(whole) - 1, False)):
        table = table_of(alignment, replace(settings, phrase_table_size=room / 1e6), runtime)
        assert (table == whole) == fits
    assert "cannot be met" not in caplog.text


@pytest.mark.parametrize("seed", range(5))
def test_counts_are_those_of_trying_every_pair_of_spans(tmp_path, runtime, seed):
    chance, longest, wanted = random.Random(seed), 1 + seed, Counter()
    sources, targets = (
        [chance.choices("ab", k=chance.randint(0, 7)) for _ in range(40)] for _ in "st"
    )
    links = [
        [(i, j) for i in range(len(source)) for j in range(len(target)) if chance.random() < 0.15]
        for source, target in zip(sources, targets, strict=True)
    ]
    for source, target, own in zip(sources, targets, links, strict=True):
        spans = (combinations(range(len(side) + 1), 2) for side in (source, target))
        for (a, b), (c, d) in product(*spans):
            inside = {(a <= i < b, c <= j < d) for i, j in own} - {(False, False)}
            if inside == {(True, True)} and max(b - a, d - c) <= longest:
                wanted[" ".join(source[a:b]), " ".join(target[c:d])] += 1
    lines = [*map(" ".join, sources)], [*map(" ".join, targets)]
    alignment = aligned_corpus(
        tmp_path, *lines, [" ".join(f"{i}-{j}" for i, j in x) for x in links]
    )
    table = table_of(alignment, replace(PLAIN, max_phrase_length=longest), runtime)
    totals = [Counter(pair[side] for pair in wanted.elements()) for side in (0, 1)]
    assert {pair: numbers(fields[2]) for pair, fields in table.items()} == {
        pair: [totals[1][pair[1]], totals[0][pair[0]], count] for pair, count in wanted.items()
    }


def test_kneser_ney_by_hand(tmp_path, runtime):
    alignment = aligned_corpus(tmp_path, "aaab", "xxyy", ["0-0"] * 4)
    built = build_phrase_table(alignment, PhraseSettings(quantize=False), runtime)
    table = parse(line for line, _ in exported(built, alignment))
    discount = 2 / (2 + 2 * 1)
    smoothed = 1 - discount + discount * 2 * 2 / 3
    assert numbers(table["a", "y"][0])[::2] == pytest.approx([smoothed / 2, smoothed / 3], abs=1e-5)
