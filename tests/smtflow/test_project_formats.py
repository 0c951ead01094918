"""`smtflow project` gives each annotation tool's file back in that tool's format."""

import json

import pytest

from smtflow import Aligner
from tests.helpers import toy_pairs

SOURCE, TARGET = "le chat noir voit", "the black cat sees"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    french, english, _ = zip(*toy_pairs(400), strict=True)
    path = tmp_path_factory.mktemp("aligner") / "model"
    Aligner.train(french, english, tokenize=True).save(path)
    return path


@pytest.fixture
def project(smtflow, saved, tmp_path):
    def run(source, target=TARGET):
        (tmp_path / "source").write_text(source + "\n", "utf-8")
        (tmp_path / "target").write_text(target + "\n", "utf-8")
        files = "--source", tmp_path / "source", "--target", tmp_path / "target"
        return smtflow("project", *files, "--load", saved)

    return run


def table(text, *columns):
    rows = zip(text.split(), *map(str.split, columns), strict=True)
    return "".join("\t".join(row) + "\n" for row in rows)


def without_confidence(text):
    def plain(fields):
        return {key: value for key, value in fields.items() if not key.startswith("confidence")}

    return json.loads(text, object_hook=plain)


@pytest.mark.parametrize(
    ("given", "wanted"),
    [
        (["O PET HUE O"], ["O HUE PET O"]),
        (["O B I O"], ["O B I O"]),
        (["B-A M-A E-A S-B"], ["B-A M-A E-A S-B"]),
        (["O B-A E-A S-B"], ["O B-A I-A B-B"]),
        (["DET NOUN ADJ VERB"], ["DET ADJ NOUN VERB"]),
        (["B-NP I-NP I-NP O", "O B-PET O O"], ["B-NP I-NP I-NP O", "O O B-PET O"]),
    ],
)
def test_every_scheme_and_column_of_labels(project, given, wanted):
    assert project(table(SOURCE, *given)).stdout == table(TARGET, *wanted) + "\n"


def test_conllu_keeps_its_ten_columns_and_skips_ranges(project):
    def universal(text, labels):
        rows = enumerate(zip(text.split(), labels.split(), strict=True), 1)
        blanks = "\t_" * 7
        return "".join(f"{n}\t{word}{blanks}\tNER={label}\n" for n, (word, label) in rows)

    start = f"# sent_id = a\n# text = {SOURCE}\n1-2\tlechat" + "\t_" * 8 + "\n"
    done = project(start + universal(SOURCE, "O B-PET O O"))
    assert done.stdout == f"# sent_id = a\n# text = {TARGET}\n{universal(TARGET, 'O O B-PET O')}\n"


RECORDS = {
    "spaCy": lambda text, a, b: [text, {"entities": [[a, b, "PET"]]}],
    "two kinds of label": lambda text, a, b: {"text": text, "label": "x", "ents": [[a, b, "PET"]]},
    "doccano": lambda text, a, b: {
        "text": text,
        "entities": [{"id": 1, "start_offset": a, "end_offset": b, "label": "PET"}],
        "relations": [{"from_id": 1, "to_id": 1}],
    },
    "Label Studio, short": lambda text, a, b: {
        "text": text,
        "ner": [{"start": a, "end": b, "text": text[a:b], "labels": ["PET"]}],
    },
    "Label Studio, full": lambda text, a, b: {
        "data": {"text": text},
        "annotations": [{"result": [{"value": {"start": a, "end": b, "labels": ["PET"]}}]}],
    },
    "Label Studio, with comments": lambda text, a, b: {
        "data": {"text": text},
        "annotations": [
            {
                "result": [
                    {
                        "id": "r",
                        "from_name": "kind",
                        "value": {"start": a, "end": b, "labels": ["PET"]},
                    },
                    {
                        "id": "r",
                        "from_name": "note",
                        "value": {"start": a, "end": b, "text": ["sure"]},
                    },
                    {"id": "s", "from_name": "summary", "value": {"text": ["of the whole"]}},
                ]
            }
        ],
    },
    "spaCy's BILUO": lambda text, a, b: [
        text,
        {
            "words": text.split(),
            "entities": ["U-PET" if w == text[a:b] else "O" for w in text.split()],
        },
    ],
    "a span's own text": lambda text, a, b: {
        "text": text,
        "spans": [{"start": a, "end": b, "label": "PET", "value": text[a:b]}],
        "audio": {"start": 5000, "end": 9000},
    },
    "Hugging Face": lambda text, a, b: {
        "tokens": text.split(),
        "ner_tags": ["B-PET" if word == text[a:b] else "O" for word in text.split()],
    },
}


@pytest.mark.parametrize("record", RECORDS.values(), ids=RECORDS)
def test_json_records_keep_their_shape_in_lines_and_in_an_array(project, record):
    given, wanted = record(SOURCE, 3, 7), record(TARGET, 10, 13)
    assert without_confidence(project(json.dumps(given)).stdout) == wanted
    done = project(json.dumps([given, given], indent=1), f"{TARGET}\n{TARGET}")
    assert without_confidence(done.stdout) == [wanted, wanted]


@pytest.mark.parametrize(
    "target",
    ["\n".join(TARGET.split()), table(TARGET, "O O O O"), json.dumps({"text": TARGET})],
    ids=["tokens", "labelled", "json"],
)
def test_the_translation_may_be_conll_or_json(project, target):
    done = project(table(SOURCE, "O B-PET O O"), target)
    assert done.stdout == table(TARGET, "O O B-PET O") + "\n"


def test_offsets_that_would_be_wrong_are_left_out_with_a_warning(project):
    spans = [{"id": 1, "start": 3, "end": 7, "text": "noir", "label": "HUE"}]
    others = {"sents": [{"start": 0, "end": 17}], "relations": [{"from_id": 1, "to_id": 2}]}
    done = project(json.dumps({"text": SOURCE, "spans": spans, **others}))
    assert json.loads(done.stdout) == {"text": TARGET, "spans": [], "relations": []}
    assert "line 1 (1 in all): a span's text and its offsets disagree" in done.stderr
    assert 'are left out: "sents"' in done.stderr


def test_prodigys_hashes_of_the_source_are_dropped(project):
    done = project(json.dumps({"text": SOURCE, "spans": [], "_input_hash": 1, "_task_hash": -2}))
    assert json.loads(done.stdout) == {"text": TARGET, "spans": []}


def test_biluo_tags_stay_biluo_and_need_their_tokens(project):
    tags = ["B-A", "I-A", "L-A", "U-B"]
    done = project(json.dumps({"words": SOURCE.split(), "entities": tags}))
    assert json.loads(done.stdout)["entities"] == tags
    with pytest.raises(AssertionError, match='line 1: a tag such as "B-A" needs the tokens'):
        project(json.dumps([SOURCE, {"entities": tags}]))


def test_a_record_of_tokens_keeps_the_translations_text(project):
    record, written = {"words": SOURCE.split(), "entities": ["O", "U-A", "O", "O"]}, f"{TARGET}."
    text, fields = json.loads(project(json.dumps([SOURCE, record]), written).stdout)
    assert (text, fields["words"]) == (written, [*TARGET.split(), "."])
    done = project(json.dumps({"text": SOURCE, **record}), written)
    assert json.loads(done.stdout)["text"] == written


def test_a_saved_lexicon_says_which_flags_it_ignores(smtflow, saved):
    done = smtflow("lexicon", "--load", saved, "--model", "ibm1", "--source", "a", "--threads", 1)
    assert "chat\tcat" in done.stdout and "ignored: --model, --source" in done.stderr


def test_a_tag_that_is_never_closed_is_text(project):
    done = project("le <b>chat</b> voit <Enter>", "the cat sees <Enter>")
    assert done.stdout == "the <b>cat</b> sees <Enter>\n" and "taken as text" in done.stderr


def test_too_little_text_gives_a_warning_and_low_confidence(smtflow, tmp_path):
    (tmp_path / "en").write_text('{"text": "Then Martina flew.", "spans": [[5, 12, "PER"]]}')
    (tmp_path / "ru").write_text("Прилетела потом Мартина.", "utf-8")
    done = smtflow("project", "--source", tmp_path / "en", "--target", tmp_path / "ru")
    assert max(json.loads(done.stdout)["confidences"]) < 0.35 and "--encoder" in done.stderr
    done = smtflow("align", "--probabilities", input="I read the book ||| kitabı okudum\n")
    assert all(float(link.split(":")[1]) < 0.35 for link in done.stdout.split()) and done.stdout
    assert "too little text" in done.stderr


def test_a_dictionary_may_part_two_words_by_a_space(smtflow, tmp_path):
    (tmp_path / "muse.txt").write_text("red rouge\ncar voiture\n")
    pair = "red car ||| voiture rouge\n"
    assert smtflow("align", "--dictionary", tmp_path / "muse.txt", input=pair).stdout == "0-1 1-0\n"


def test_comments_may_have_tabs_as_in_germeval(project):
    done = project("#\thttp://example.org\t[2010-01-01]\n" + table(SOURCE, "O B-PET O O"))
    assert done.stdout == table(TARGET, "O O B-PET O") + "\n"


def test_lists_of_the_sources_tokens_are_left_out(project):
    notes = {"entities": [[3, 7, "PET"]], "words": SOURCE.split(), "heads": [1, 3, 1, 3]}
    done = project(json.dumps([SOURCE, notes | {"answers": {"answer_start": [3]}}]))
    assert json.loads(done.stdout) == [TARGET, {"entities": [[10, 13, "PET"]]}]
    assert '"answers", "heads", "words"' in done.stderr
