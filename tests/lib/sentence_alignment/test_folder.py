import pytest
from click.testing import CliRunner

from smtflow.lib.errors import SmtflowError
from smtflow.lib.reading.chunks import text_rows
from smtflow.lib.sentence_alignment.document_corpus import align_documents
from smtflow.lib.sentence_alignment.folder import document_files
from smtflow.lib.sentence_alignment.knowledge import Knowledge
from smtflow.lib.sentence_alignment.settings import DocumentSettings
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.text.sentences import split_sentences

PAIRS = [
    ("M. Dupont est arrivé à Paris en 1956.", "Mr. Dupont arrived in Paris in 1956."),
    ("Il pleuvait. La gare était déserte.", "It was raining and the station was deserted."),
    ("Où trouver un taxi ?", "Where to find a taxi?"),
]
FRENCH, ENGLISH = (" ".join(side) for side in zip(*PAIRS, strict=True))


def fill(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, "utf-8")
    return DocumentSettings(documents=folder)


@pytest.mark.parametrize(
    ("language", "sentences"),
    [
        ("en", ["Dr. J. Smith paid 3.50 in the U.S. Army.", '"Why?" he asked.', "See No. 5."]),
        ("fr", ["Il a dit : « Non ! »", "M. Dupont est parti…", "Écoutez."]),
        ("de", ["Am 3. Mai kam er.", "Das war 1956.", "»Gut.«", "Dann ging er."]),
        ("zh", ["他说：“好。”", "我们走吧！"]),
    ],
)
def test_sentence_splitting(language, sentences):
    assert split_sentences([" ".join(sentences)], language) == sentences


def test_wrapped_lines_are_joined_but_headings_are_not():
    wrapped = ["Title", "", "It was a dark", "night. We", "left."]
    assert split_sentences(wrapped, "en") == ["Title", "It was a dark night.", "We left."]
    lines = ["Title", "Chapter one", "It was dark."]
    assert split_sentences(lines, "en") == lines


def test_a_folder_becomes_a_corpus(tmp_path, runtime):
    files = {"a.fr": FRENCH, "a.en": ENGLISH, "fr/b.txt": FRENCH, "en/b.txt": ENGLISH}
    settings = fill(tmp_path / "texts", files | {"notes.md": "", ".a.fr": ""})
    assert document_files(settings) == [tmp_path / "texts" / name for name in files]
    align_documents(settings, tmp_path / "out", runtime, Knowledge())
    assert list(text_rows(Checkpoint(tmp_path / "out", "text"))) == PAIRS * 2


def test_linked_folders_are_followed_once(tmp_path):
    fill(tmp_path, {"texts/fr/a.txt": "", "english/a.txt": "", "films/b.fr.srt": ""})
    fill(tmp_path, {"films/b.en.vtt": ""})
    folder = tmp_path / "texts"
    for name, place in {"en": "english", "more": "films", "round": "texts"}.items():
        (folder / name).symlink_to(tmp_path / place)
    names = ["fr/a.txt", "en/a.txt", "more/b.fr.srt", "more/b.en.vtt"]
    assert document_files(DocumentSettings(documents=folder)) == [folder / name for name in names]


def test_a_document_without_a_translation_is_named(tmp_path):
    with pytest.raises(SmtflowError, match=r"b\.fr: found no en document"):
        document_files(fill(tmp_path, {"a.fr": "", "a.en": "", "b.fr": ""}))


@pytest.mark.parametrize(
    ("output", "lines"),
    [("beads", ["[0]:[0]", "[1, 2]:[1]", "[3]:[2]"]), ("pairs", [" ||| ".join(p) for p in PAIRS])],
)
def test_the_command(tmp_path, output, lines):
    from smtflow.commands.align_sentences import command

    fill(tmp_path, {"a.en": ENGLISH})
    arguments = ["--source", "-", "--target", str(tmp_path / "a.en"), "--split", "--format", output]
    result = CliRunner().invoke(command, arguments, input=FRENCH, catch_exceptions=False)
    assert result.stdout.splitlines() == lines
