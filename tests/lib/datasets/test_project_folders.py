"""A real project's folder gives the right pairs, and says what it left out."""

import json
import os
import shutil
from pathlib import Path

import pytest

from smtflow.lib.datasets.gathering import gather
from smtflow.lib.datasets.pairs import read_pair_file
from smtflow.lib.errors import SmtflowError
from smtflow.lib.formats.settings import ReadingSettings
from tests.helpers import luigi, toy_pairs

CASES = Path(__file__).parents[2] / "fixtures/cases/corpora"
PAIRS = list(
    zip(
        *((CASES / f"stray/train.{code}").read_text("utf-8").splitlines() for code in ("en", "de")),
        strict=True,
    )
)


def read(path, source="en", target="de", **settings):
    return list(
        read_pair_file(path, ReadingSettings(source_lang=source, target_lang=target, **settings))
    )


@pytest.fixture
def copy(tmp_path):
    return lambda case: Path(shutil.copytree(CASES / case, tmp_path / "project"))


@pytest.mark.parametrize(
    ("case", "count", "named"),
    [
        ("variant-ts", 6, "garden_en_GB.ts"),
        ("variant-po", 6, "garden_en_GB.po"),
        ("regional-android", 6, "values-en-rGB"),
        ("regional-java", 6, "Garden_en_GB"),
        ("devtest", 3, "devtest.en"),
        ("stray", 6, "ratings.de"),
        ("inner-bom.tsv", 6, ""),
    ],
)
def test_the_cases_in_both_directions(case, count, named, caplog, split_rows):
    languages = {"source_lang": "en", "target_lang": "de"}
    assert split_rows("train", train=CASES / case, hold_out=False, **languages) == PAIRS[:count]
    assert named in caplog.text
    assert read(CASES / case, "de", "en") == [pair[::-1] for pair in PAIRS[:count]]


def test_tables_as_people_keep_them(write):
    assert read(CASES / "notes.csv", columns=("2", "3")) == PAIRS
    quoted = [('Say "stop" now', 'Sag jetzt "halt"'), ('"Wait," he said.', '"Warte", sagte er.')]
    assert read(CASES / "mixed.tsv") == [quoted[0], *PAIRS, quoted[1]]
    shifted = (CASES / "notes.csv").read_text("utf-8") + "6,Dig, then rest,Graben,\n"
    with pytest.raises(SmtflowError, match="line 8: expected 4 columns"):
        read(write("a.csv", shifted), columns=("2", "3"))


def test_a_few_overrides_in_plain_english_do_not_replace_the_default(copy):
    folder = copy("regional-java")
    (folder / "Garden_en_GB.properties").rename(folder / "Garden_en.properties")
    assert read(folder) == PAIRS


def test_a_default_in_another_language_is_not_taken_for_english(copy):
    folder = copy("regional-java")
    (folder / "Garden.properties").replace(folder / "Garden_en_GB.properties")
    (folder / "Garden_en_GB.properties").rename(folder / "Garden_en.properties")
    (folder / "Garden_de.properties").rename(folder / "Garden.properties")
    assert read(folder) == PAIRS


@pytest.mark.parametrize("name", ["values-en-rGB", "values-en"])
def test_a_default_is_not_taken_for_a_language_that_is_missing(copy, name):
    folder = copy("regional-android")
    shutil.rmtree(folder / "values-de")
    shutil.rmtree(folder / "values-en-rGB")
    shutil.copytree(folder / "values", folder / name)
    with pytest.raises(SmtflowError):
        read(folder)


def test_strays_and_other_languages_are_named_and_a_damaged_catalogue_is_an_error(copy, caplog):
    folder = copy("variant-po")
    strays = {
        "package.json": '{"name": "a"}',
        "sizes.csv": "1,2\n3,4\n",
        "a.zip": "x",
        "b.ts": "let b",
    }
    strays["garden_fr.po"] = 'msgid "gate"\nmsgstr "porte"\n'
    for name, text in strays.items():
        (folder / name).write_text(text)
    assert read(folder) == PAIRS and all(name in caplog.text for name in strays)
    (folder / "more_de.po").write_text('msgid "a')
    with pytest.raises(SmtflowError, match=r"more_de.po, line 1"):
        read(folder)


def test_devtest_is_left_out_whatever_stands_beside_it(copy):
    folder = copy("devtest")
    for path in [*folder.glob("dev.*"), *folder.glob("test.*")]:
        path.unlink()
    for path in list(folder.glob("train.*")):
        path.rename(path.with_stem("garden"))
    assert read(folder) == PAIRS[:3]


def test_a_table_without_a_header_says_which_way_it_is_read(write, caplog):
    caplog.set_level("INFO")
    path = write("a.tsv", ["\t".join(pair) for pair in PAIRS])
    read(path)
    assert "column 1 is taken as en and column 2 as de" in caplog.text and "WARN" not in caplog.text
    read(path, "de", "en")
    assert "the other way round" in caplog.text and "--columns 2,1" in caplog.text


def test_every_runs_summary_accounts_for_the_files(tmp_path):
    (folder := tmp_path / "data").mkdir()
    rows = [f"{french}\t{english}" for french, english, _ in toy_pairs(300)]
    (folder / "a.tsv").write_text("\n".join(["fr\ten", *rows]), "utf-8")
    (folder / "empty.po").write_text('msgid "a"\nmsgstr ""\n')
    (folder / "ratings.fr").write_text("1 4\n")
    for _ in range(2):
        done = luigi(
            "FullPipeline", {"train": str(folder), "workdir": str(tmp_path), "tune_rounds": 0}
        )
        for text in (done.stderr, (tmp_path / "runs/default/report.html").read_text("utf-8")):
            assert f"used {folder / 'a.tsv'}: 300 pairs" in text
            assert f"left out {folder / 'empty.po'}: found no sentence pairs" in text
            assert f"left out {folder / 'ratings.fr'}: no ratings.en" in text


def test_a_folder_is_sorted_out_once_until_it_changes(copy):
    folder = copy("regional-android")
    for path in (folder.parent, folder, *folder.iterdir()):
        os.utime(path, (0, 0))
    settings = ReadingSettings(source_lang="en", target_lang="de")
    first = gather(str(folder), "train", settings)
    assert gather(str(folder), "train", settings) is first
    (folder / "values/more.tsv").write_text("a\tb")
    assert len(gather(str(folder), "train", settings).corpora) == len(first.corpora) + 1


def test_a_catalogues_header_counts_for_more_than_its_name(copy):
    folder = copy("variant-po")
    shutil.copy(folder / "garden_de.po", folder / "garden_sw.po")
    (folder / "garden_fr.po").write_text('msgid "gate"\nmsgstr "porte"\n')
    assert read(folder) == PAIRS * 2


def as_json(pairs, side):
    return json.dumps({f"k{n}": pair[side] for n, pair in enumerate(pairs)})


@pytest.mark.parametrize(
    ("source", "target", "others"),
    [
        ("en-US.json", "de-DE.json", {"en-AU.json": '{"k1": "x"}', "de-AT.json": '{"k1": "x"}'}),
        ("en.yml", "de.yaml", {"en/a.yml": "{{ a }: [", "de/a.yml": "{{ a }: ["}),
        ("a.nls.json", "a.nls.de.json", {"users.csv": "name,role\nfirst,admin"}),
        ("en.default.json", "de.json", {"dev-test.en": "a", "dev-test.de": "b"}),
        (
            "speed-test/en.json",
            "speed-test/de.json",
            {"m.properties": "a=Ouvrir", "m_en.properties": "a=Open", "train/README": ""},
        ),
        ("en.json", "de.json", {"en_GB.po": 'msgid "Pick a color"\nmsgstr "Pick a colour"'}),
    ],
)
def test_more_layouts(write, source, target, others):
    for name, text in {source: as_json(PAIRS, 0), target: as_json(PAIRS, 1), **others}.items():
        write(name, text)
    assert read(write("README", "").parent) == PAIRS
