import json
import subprocess
import sys

import pytest

from smtflow.lib.datasets.checks import warn_of_overlap
from smtflow.lib.datasets.holdout import hold_out
from smtflow.lib.datasets.settings import CorpusSettings
from smtflow.lib.datasets.splits import SPLITS, local_files, recipe
from smtflow.lib.errors import SmtflowError
from smtflow.lib.reading.chunks import TextChunk, TextSummary, write_text_rows
from smtflow.lib.reading.pair_hashes import hash_pairs
from smtflow.lib.store.checkpoint import Checkpoint


def numbered(count, start=0):
    return [(f"phrase {n}", f"sentence {n}") for n in range(start, start + count)]


def stored(path, pairs):
    write_text_rows(path, enumerate(pairs))
    return Checkpoint(path)


def test_the_built_in_corpus_in_both_directions(split_rows, caplog):
    forward = [row for split in SPLITS for row in split_rows(split)]
    assert len(forward) > 3000 and ("Annuler", "Cancel") in forward
    english = {"source_lang": "en", "target_lang": "fr"}
    assert {row[::-1] for split in SPLITS for row in split_rows(split, **english)} == set(forward)
    assert not caplog.text
    with pytest.raises(SmtflowError, match="French and English"):
        split_rows("train", source_lang="de")


@pytest.mark.parametrize("count", [3, 10, 500])
def test_held_out_sets_are_never_empty_and_share_no_sentence(split_rows, write_sides, count):
    pairs = numbered(count) + [(source.upper(), "again") for source, _ in numbered(count)]
    stem = write_sides("train", pairs)
    parts = [split_rows(split, train=stem) for split in SPLITS]
    assert all(parts) and sorted(row for part in parts for row in part) == sorted(pairs)
    assert sum(len({source.lower() for source, _ in part}) for part in parts) == count


def test_the_held_out_share_halves_as_a_corpus_grows():
    small, grown, large = (
        {row.line for row in hold_out(numbered(n))["test"]} for n in (20_000, 30_000, 270_000)
    )
    assert 1100 < len(small) < 1400 and 1000 < len(large) < 2000
    first = set(range(20_000))
    assert grown & first == small and large & first < small


def test_appending_leaves_earlier_chunks_unchanged(split_rows, write_sides, tmp_path):
    chunks = []
    for count in (3000, 5000):
        split_rows("train", train=write_sides("train", numbered(count)))
        chunks.append(Checkpoint(tmp_path / "train").chunks[0].load(TextChunk))
    assert chunks[0].source == chunks[1].source == [f"phrase {n}" for n in chunks[0].lines]


def test_several_corpora_documents_and_a_limit(split_rows, write_sides, write, tmp_path):
    train = [write_sides("a", numbered(3)), write("b.txt", "phrase 3 ||| sentence 3\n")]
    extra = [stored(tmp_path / "documents", numbered(2, 4))]
    given = {"train": train, "dev": train[0], "test": train[0]}
    assert split_rows("train", extra, **given) == numbered(6)
    assert split_rows("train", extra, **given, max_pairs=5) == numbered(5)
    assert split_rows("test", extra, **given) == numbered(3)
    assert split_rows("train", extra, **given | {"train": ()}, documents="d") == numbered(2, 4)


def test_a_limit_does_not_hide_unequal_sides(split_rows, write_sides, write):
    stem = write_sides("a", numbered(3000))
    write("a.en", ["x"] * 2999)
    with pytest.raises(SmtflowError, match="3000 lines"):
        split_rows("train", train=stem, dev=stem, test=stem, max_pairs=5)


def test_several_references_and_blank_test_lines(split_rows, write, tmp_path):
    stem = write("test.fr", ["a", ""]).with_suffix("")
    for number in (0, 2, 10):
        write(f"test.en.{number}", [number, ""])
    assert split_rows("test", test=stem) == [("a", "0", "2", "10"), ("", "", "", "")]
    assert Checkpoint(tmp_path / "test").summary(TextSummary) == (2, 3)


def test_a_recipe_holds_only_what_decides_its_split(write_sides):
    def facts(split, **given):
        return json.dumps(recipe(split, CorpusSettings(**given)))

    a, b = write_sides("a", numbered(3)), write_sides("b", numbered(3))
    assert facts("train", train=a, test=a) == facts("train", train=b, test=b, header="no")
    assert facts("train", train=a, test=a) != facts("train", train=a)
    assert facts("test", train=a, test=a) == facts("test", test=a, max_pairs=2)
    assert facts("dev", train=a) == facts("dev", train=a, test=b, max_pairs=2)
    assert facts("dev", train=a) != facts("test", train=a)


def test_files_are_found_or_named_as_missing(write_sides, write):
    stem = write_sides("a", numbered(3))
    sides = [stem.with_suffix(".fr"), stem.with_suffix(".en")]
    for name in (stem, *sides):
        assert local_files("dev", CorpusSettings(train=name)) == sides
    with pytest.raises(SmtflowError, match=r"b\.en: no such file"):
        local_files("train", CorpusSettings(train=write("b.fr", "").with_suffix("")))
    with pytest.raises(SmtflowError, match=r"--test: found neither .*c\.fr"):
        local_files("test", CorpusSettings(test=stem.with_name("c")))


def test_an_empty_corpus_is_refused(split_rows, write):
    with pytest.raises(SmtflowError, match="no sentence pairs"):
        split_rows("test", test=write("a.tsv", "fr\ten\n"))


def test_two_passes_warn_once(split_rows, write, caplog):
    path = write("a.txt", "".join(f"été {n} ||| summer\n" for n in range(9)).encode("latin-1"))
    split_rows("train", train=path)
    assert len(caplog.records) == 1


def test_overlap_is_reported(tmp_path, caplog):
    train = hash_pairs(stored(tmp_path / "train", numbered(100)).chunks).sentences
    warn_of_overlap(train, stored(tmp_path / "apart", numbered(10, 100)))
    assert not caplog.text
    warn_of_overlap(train, stored(tmp_path / "test", numbered(10, 97)))
    assert "3 of the 10 test sentences" in caplog.text


def test_asking_what_is_stale_imports_nothing_slow():
    script = """
import sys
import smtflow.lib.sentence_alignment.folder
from smtflow.lib.datasets import splits
from smtflow.lib.datasets import settings
for split in splits.SPLITS:
    for step in (splits.recipe, splits.local_files, splits.fetch):
        step(split, settings.CorpusSettings())
assert not {"numpy", "requests", "sacrebleu", "polib"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
