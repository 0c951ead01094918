import pytest

from smtflow.lib.datasets.pairs import read_pair_file
from smtflow.lib.datasets.settings import CorpusSettings
from smtflow.lib.datasets.splits import describe, local_files
from smtflow.lib.errors import SmtflowError
from smtflow.lib.formats.settings import ReadingSettings
from smtflow.tasks.stages.corpus.download_corpus import DownloadCorpus

UNTRANSLATED = 'msgid "door"\nmsgstr ""\n'


@pytest.fixture
def folder(write, write_sides, tmp_path):
    """It holds the pairs 1 to 4 in three formats, a link out, a link back and some clutter."""
    write("all/a.po", 'msgid "one"\nmsgstr "un"\n')
    write("all/a.mo", "never read")
    write("all/b.po", UNTRANSLATED)
    write_sides("all/c/news", [("deux", "two"), ("trois", "three")])
    write("all/README", "")
    write("all/.hidden.tsv", "a\tb")
    folder = write("all/notes.md", "").parent
    (folder / "d").symlink_to(write("elsewhere/e.tsv", "quatre\tfour").parent)
    (folder / "loop").symlink_to(folder)
    return folder


def test_a_folder_of_corpora(folder, split_rows, caplog):
    expected = [("un", "one"), ("deux", "two"), ("trois", "three"), ("quatre", "four")]
    assert split_rows("train", train=folder, hold_out=False) == expected
    warnings = [each.getMessage() for each in caplog.records if each.levelname == "WARNING"]
    assert len(warnings) == 3 and all(name in caplog.text for name in ("a.mo", "notes.md", "b.po"))
    assert list(read_pair_file(folder, ReadingSettings())) == expected


@pytest.mark.parametrize(("pattern", "count"), [("*.po", 1), ("c/*.fr", 2), ("[cd]/n*", 2)])
def test_a_pattern(folder, split_rows, pattern, count):
    assert len(split_rows("train", train=folder / pattern, hold_out=False)) == count


def test_a_list_may_hold_an_empty_corpus_but_not_only_those(folder, split_rows):
    train = [folder / "b.po", folder / "a.po"]
    assert split_rows("train", train=train, hold_out=False) == [("un", "one")]
    with pytest.raises(SmtflowError, match="no sentence pairs"):
        split_rows("train", train=train[:1] * 2, hold_out=False)


def test_a_folder_keeps_its_test_set_out_of_training(write_sides, split_rows):
    for name in ("extra", "test", "train"):
        folder = write_sides(name, [(name, name)]).parent
    given = {"train": folder, "dev": folder, "test": folder}
    assert split_rows("train", **given) == [("extra", "extra"), ("train", "train")]
    assert split_rows("test", **given) == [("test", "test")]
    with pytest.raises(SmtflowError, match="named after dev"):
        split_rows("dev", **given)


@pytest.mark.parametrize(
    ("names", "message"),
    [(["a.fr"], r"found no a\.en"), (["fr/a.txt", "en/a.txt"], "--documents"), ([".a"], "no corp")],
)
def test_a_folder_that_holds_no_whole_corpus(write, tmp_path, names, message):
    for name in names:
        write(name, "")
    with pytest.raises(SmtflowError, match=message):
        local_files("train", CorpusSettings(train=tmp_path / "mes données"))


@pytest.mark.parametrize(
    ("codes", "named", "advice"),
    [
        (["de", "en"], "train", "--source-lang de$"),
        (["de", "en"], "train.en", "--source-lang de$"),
        (["fr", "es.gz", "log"], "train", "--target-lang es$"),
        (["de", "ru"], "train", "--source-lang de --target-lang ru$"),
    ],
)
def test_a_missing_side_suggests_the_flag(write, codes, named, advice):
    paths = [write(f"train.{code}", "") for code in codes]
    with pytest.raises(SmtflowError, match=advice):
        local_files("train", CorpusSettings(train=paths[0].with_name(named)))


def test_the_data_in_words(folder):
    news = folder / "c/news"
    settings = CorpusSettings(train=[folder, news], corpus="builtin", test=news, max_pairs=1000)
    sides = f"{news}.fr and {news}.en"
    assert [describe(split, settings) for split in ("train", "dev", "test")] == [
        f"4 corpora in {folder} + {sides} + the built-in corpus (at most 1,000 pairs)",
        "held out of the training data",
        sides,
    ]


@pytest.mark.parametrize(("given", "warns"), [({}, True), ({"corpus": "builtin"}, False)])
def test_a_test_set_alone_draws_a_warning(folder, tmp_path, caplog, given, warns):
    stage = DownloadCorpus(test=str(folder / "a.po"), workdir=str(tmp_path / "work"), **given)
    assert not stage.complete()
    assert ("--test is given without training data" in caplog.text) == warns
    assert ("no --train" in stage.data_used()) == warns


def test_a_table_may_be_named_after_one_of_its_languages(write):
    path, _ = (write(f"memory.{code}", "un\tone\n") for code in ("fr", "de"))
    assert local_files("train", CorpusSettings(train=path)) == [path]
