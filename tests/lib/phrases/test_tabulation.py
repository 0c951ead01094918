from dataclasses import replace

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
def test_memory_and_slices_change_no_byte(alignment, runtime, tmp_path, monkeypatch, size):
    settings = PhraseSettings(phrase_table_size=size)
    for name, memory, words in (("roomy", 1 << 30, 10**9), ("tight", 1 << 20, 1000)):
        monkeypatch.setattr("smtflow.lib.phrases.tabulation._WORDS_PER_SLICE", words)
        table = build_phrase_table(alignment, settings, replace(runtime, memory=memory))
        save(tmp_path / name, "phrase table", table)
    assert (tmp_path / "roomy").read_bytes() == (tmp_path / "tight").read_bytes()


@pytest.mark.parametrize(("longest", "room_for"), [(7, 7), (5, 5), (3, 3), (2, 2), (2, 0)])
def test_a_size_drops_long_pairs_seen_once(shared, alignment, runtime, longest, room_for):
    moses = parse(lines_of(shared / "reference/phrases/phrase-table"))

    def survivors(words):
        return [
            pair
            for pair, fields in moses.items()
            if numbers(fields[2])[2] > 1 or len(pair[0].split()) <= words
        ]

    def table(settings):
        lines = exported(build_phrase_table(alignment, settings, runtime), alignment)
        return parse(line for line, _ in lines)

    whole = table(PLAIN)
    pruned = table(replace(PLAIN, phrase_table_size=(len(survivors(room_for)) + 0.5) / 1e6))
    assert pruned == {pair: whole[pair] for pair in survivors(longest)}


def test_kneser_ney_by_hand(tmp_path, runtime):
    alignment = aligned_corpus(tmp_path, "aaab", "xxyy", ["0-0"] * 4)
    built = build_phrase_table(alignment, PhraseSettings(quantize=False), runtime)
    table = parse(line for line, _ in exported(built, alignment))
    discount = 2 / (2 + 2 * 1)
    smoothed = 1 - discount + discount * 2 * 2 / 3
    assert numbers(table["a", "y"][0])[::2] == pytest.approx([smoothed / 2, smoothed / 3], abs=1e-5)
