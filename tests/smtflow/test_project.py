import json
import random
import re
import unicodedata
from xml.etree import ElementTree

import pytest

from smtflow import Aligner, SmtflowError
from tests.helpers import toy_pairs, write_lines

FRENCH, ENGLISH, _ = zip(*toy_pairs(400), strict=True)


@pytest.fixture(scope="module")
def aligner():
    return Aligner.train(FRENCH, ENGLISH, tokenize=True)


@pytest.fixture
def project(smtflow, aligner, tmp_path):
    aligner.save(tmp_path / "model")

    def run(source, target, *flags, **options):
        files = write_lines(tmp_path / "source", source), write_lines(tmp_path / "target", target)
        arguments = "--source", files[0], "--target", files[1], "--load", tmp_path / "model"
        return smtflow("project", *arguments, *flags, **options)

    return run


@pytest.mark.parametrize(
    ("source", "wanted"),
    [
        ("le <b>chat</b> <i>noir</i> voit", "the <i>black</i> <b>cat</b> sees"),
        (
            '<a href="x>y">le <b>chat</b> noir</a> voit',
            '<a href="x>y">the black <b>cat</b></a> sees',
        ),
        ("<p>le chat noir<br> voit<!-- c --></p>", "<p>the black cat<br> sees<!-- c --></p>"),
        ("le <b><i>chat noir</i></b> <x/>voit", "the <b><i>black cat</i></b> <x/>sees"),
        ("le <b>chat</b> voit", 'the "<b>cat</b>" sees'),
        ("le <b>chat</b> voit", "the <b>cat</b>-thing  sees "),
        ("<b>le</b> <i>chat</i>", "<b></b><i></i>"),
        ("<b>le chat:</b> un chien voit", "<b>the cat!</b> a dog sees"),
        ("<b>le chat voit.</b> un chien", "<b>the cat sees.)</b> a dog"),
        ("le chat voit.<br/> un chien", "the cat sees!<br/> a dog"),
        ("<b>le chat voit?</b> un chien.", "<b>the cat?</b> sees a dog."),
        ("le <0>chat</0> voit", "the <0>cat</0> sees"),
    ],
)
def test_tags_follow_their_words(project, source, wanted):
    plain = re.sub(r'<(?:"[^"]*"|[^>])*>', "", wanted)
    assert project([source], [plain]).stdout == wanted + "\n"


def test_any_tree_of_tags_survives_and_the_text_stays(aligner):
    chance = random.Random(0)

    def tagged(words):
        if len(words) < 2:
            return chance.choice(["{}", "{}<x/>", "<e></e>{}", "<w>{}</w>"]).format(*words)
        cut, name = chance.randrange(1, len(words)), f"t{chance.randrange(99)}"
        inner = f"{tagged(words[:cut])} {tagged(words[cut:])}"
        return chance.choice([inner, f"<{name}>{inner}</{name}>"])

    def tree(element):
        return element.tag, sorted(map(tree, element))

    sources = [tagged(line.split()) for line in FRENCH[:90]]
    odd = [unicodedata.normalize("NFD", " é  猫が見る a < b & c"), "x", ""]
    targets = [*ENGLISH[:60], *odd * 10]
    for source, target, found in zip(
        sources, targets, aligner.project(sources, targets), strict=True
    ):
        before, after = (ElementTree.fromstring(f"<r>{text}</r>") for text in (source, found.text))
        assert tree(after) == tree(before) and "".join(after.itertext()) == target
        assert all(0 <= span.confidence <= 1 for span in found.spans)


def test_labels_are_learnt_from_the_pairs_themselves_in_any_script(smtflow, tmp_path):
    greek = str.maketrans("abcdefghijklmnopqrstuvwxyz", "αβψδεφγηιξκλμνοπϙρστθωςχυζ")
    labels = {"chat": "B-PET", "cat": "B-PET", "noir": "B-HUE", "black": "B-HUE"}

    def conll(lines, spell):
        return "".join(
            "".join(f"{spell(word)}\t{labels.get(word, 'O')}\n" for word in line.split()) + "\n"
            for line in lines
        )

    target = write_lines(tmp_path / "el", [line.translate(greek) for line in ENGLISH])
    piped = "-DOCSTART- -X- O O\n\n" + conll(FRENCH, str)
    done = smtflow("project", "--source", "-", "--target", target, input=piped)
    assert done.stdout == conll(ENGLISH, lambda word: word.translate(greek))


def test_a_span_without_a_translation_has_little_confidence(project):
    source = ["le O", "chat B-PET", "voit O", "un O", "cheval B-PET"]
    scored = project(source, ["the cat sees a"], "--scores", "--min-confidence", 0).stdout.split(
        "\n"
    )
    sure, unsure = (float(line.split("\t")[2]) for line in scored if "B-PET" in line)
    assert sure > 0.7 and unsure < 0.05
    done = project(source, ["the cat sees a"])
    assert done.stdout == "the\tO\ncat\tB-PET\nsees\tO\na\tO\n\n" and "1 of 2 spans" in done.stderr


def test_a_raw_translation_of_conll_gets_a_warning_or_is_tokenised(project):
    files = ["le O", "chat B-PET", ". O"], ["the cat, the dog.", "  "]
    assert "target does not look tokenised" in project(*files, "--tokenize", "false").stderr
    assert project(*files, "--tokenize").stdout.startswith("the\tO\ncat\tB-PET\n,\tO\n")


def test_character_spans_may_cross_and_count_the_text_as_written(project):
    spans = [{"start": 3, "end": 15, "label": "A"}, {"start": 6, "end": 20, "label": "B"}]
    records = [{"id": 7, "text": "e\u0301 le chat noir voit", "spans": spans}]
    records.append({"text": "le chat", "label": [[3, 7, "C"]]})
    done = project(map(json.dumps, records), ["e\u0301 the black cat sees", "the cat"])
    first, second = map(json.loads, done.stdout.splitlines())
    found = [first["text"][span["start"] : span["end"]] for span in first["spans"]]
    assert found == ["the black cat", "black cat sees"] and first["id"] == 7
    assert first["text"].startswith("e\u0301") and first["spans"][0]["confidence"] > 0.7
    assert second["label"] == [[4, 7, "C"]] and len(second["confidences"]) == 1


@pytest.mark.parametrize(
    ("source", "target", "message"),
    [
        (["a", "<b>le <i>chat</b></i>"], ["a", "b"], "source, line 2: <i> is not closed"),
        (["le</b>"], ["the"], "line 1: </b> closes no tag"),
        (["<b>le</b>"], ["<b>the</b>"], "has the tag </b> already"),
        (["<b>le</b>", "chat"], ["the"], "target: it has 1 sentences"),
        (["<b>le</b>"], ["the " * 1001], "over 1000 tokens"),
        (["le\tO", "un\tB-PET", "chat\tPET"], ["the"], "line 3: expected a token and a label"),
        (['{"tokens": ["le"], "ner_tags": [0]}'], ["the"], "if the labels are numbers"),
        (['{"text": "le", "spans": [{"start": 0}]}'], ["the"], "a span needs a start, an end"),
        (['<a href="x">le'], ["the"], '<a href="x"> is not closed'),
        (["le\tO"], [""], "target, line 1: CoNLL cannot hold an empty"),
        (['{"text": "le", "spans": [[0, 9, "A"]]}'], ["the"], "line 1: the span from 0 to 9"),
        (['{"text": "le"'], ["the"], "line 1: expected one JSON object"),
    ],
)
def test_bad_input_is_refused(project, source, target, message):
    done = project(source, target, check=False)
    assert done.exit_code == 1 and message in done.stderr


def test_labels_must_match_the_tokens(aligner):
    with pytest.raises(SmtflowError, match="sentence 1: there are 2 tokens but 1 labels"):
        list(aligner.project([["le", "chat"]], [["the"]], labels=[["O"]]))
