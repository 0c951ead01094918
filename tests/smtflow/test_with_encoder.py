"""--encoder in every job, with a tiny encoder. REAL_ENCODER=1 adds the recommended one."""

import json
import os
import random

import pytest

from smtflow import Aligner, SmtflowError
from smtflow.lib.encoder.settings import RECOMMENDED
from smtflow.lib.evaluate.aer import accuracy, read_gold
from smtflow.tasks.stages.alignment.align import Align
from tests.helpers import computed_by, lines_of, links_of, toy_pairs, write_encoder, write_lines

CHANCE = random.Random(0)
MEANINGS = [
    ["".join(CHANCE.choices(letters, k=6)) for letters in ("abdegiklmnop", "абвгдежиклмн")]
    for _ in range(300)
]
real = pytest.mark.skipif(not os.environ.get("REAL_ENCODER"), reason="REAL_ENCODER is not set")


@pytest.fixture(scope="module")
def encoder(tmp_path_factory):
    return write_encoder(tmp_path_factory.mktemp("encoder"), MEANINGS)


def backwards(numbers):
    """A sentence, and its translation in the opposite order."""
    return [" ".join(MEANINGS[n][side] for n in numbers[:: 1 - 2 * side]) for side in (0, 1)]


@pytest.mark.parametrize("length", [3, 50], ids=["short", "beyond the window"])
@pytest.mark.parametrize("method", ["posterior", "grow-diag-final-and"])
def test_one_pair_alone_is_aligned(smtflow, encoder, length, method):
    pair = " ||| ".join(backwards(range(length))) + "\n ||| x\n"
    done = smtflow("align", "--encoder", encoder, "--symmetrize", method, "--scores", input=pair)
    (links, score), empty = (line.split("\t") for line in done.stdout.splitlines())
    assert sorted(links_of(links)) == [(n, length - 1 - n) for n in range(length)]
    assert float(score) > 0.7 and empty == ["", "0.0000"] and "too little" not in done.stderr


def test_a_language_that_the_encoder_lacks_is_left_to_the_aligner(tmp_path):
    french, english = (
        [line.split() for line in side] for side in [*zip(*toy_pairs(300), strict=True)][:2]
    )
    words = {word for line in french + english for word in line}
    stranger = write_encoder(tmp_path, [[word] for word in sorted(words)])
    aligner = Aligner.train(french, english)
    assert aligner.align(french, english, encoder=stranger) == aligner.align(french, english)


def test_a_saved_aligner_remembers_its_encoder(tmp_path):
    folder = write_encoder(tmp_path / "encoder", MEANINGS)
    Aligner.train([["a"]], [["b"]], encoder=folder).save(tmp_path / "model")
    pair = [[side.split()] for side in backwards(range(3))]
    assert Aligner.load(tmp_path / "model").align(*pair) == [[(0, 2), (1, 1), (2, 0)]]
    assert Aligner.load(tmp_path / "model", encoder="none").align(*pair) != [
        [(0, 2), (1, 1), (2, 0)]
    ]
    write_encoder(folder, MEANINGS, seed=1)
    with pytest.raises(SmtflowError, match="no longer the encoder that the aligner was saved with"):
        Aligner.load(tmp_path / "model")
    assert Aligner.load(tmp_path / "model", encoder=folder).align(*pair)[0]


def test_results_do_not_depend_on_the_threads(smtflow, encoder):
    pairs = [backwards(CHANCE.sample(range(300), 6)) for _ in range(100)]
    text, flags = (
        "".join(f"{a} ||| {b}\n" for a, b in pairs),
        ("--probabilities", "--encoder", encoder),
    )
    one, two = (smtflow("align", *flags, "--threads", n, input=text).stdout for n in (1, 2))
    assert one == two and len(one.splitlines()) == 100


def test_a_label_is_projected_in_one_pair(smtflow, encoder, tmp_path):
    source, target = backwards(range(4))
    write_lines(tmp_path / "a", [json.dumps({"text": source, "spans": [[0, 6, "X"]]})])
    files = "--source", tmp_path / "a", "--target", write_lines(tmp_path / "b", [target])
    record = json.loads(smtflow("project", *files, "--encoder", encoder).stdout)
    assert record["spans"] == [[21, 27, "X"]] and record["confidences"][0] > 0.7


def test_the_filter_finds_a_misaligned_pair_among_a_few(smtflow, encoder):
    pairs = [backwards(range(n, n + 8)) for n in range(0, 48, 8)]
    pairs[2][1] = backwards(range(100, 108))[1]
    text = "".join(f"{a} ||| {b}\n" for a, b in pairs)
    done = smtflow("filter", "--scores", "--encoder", encoder, input=text)
    assert done.stdout.split()[1::2] == ["kept", "kept", "misaligned", "kept", "kept", "kept"]


@pytest.mark.parametrize("aid", ["--encoder", "--dictionary", "--load"])
def test_sentences_of_equal_length_are_aligned_by_what_is_known(smtflow, encoder, tmp_path, aid):
    pairs = [backwards(range(n, n + 6)) for n in range(0, 72, 6)]
    write_lines(tmp_path / "a", [a for a, _ in pairs[:-1]])
    write_lines(tmp_path / "b", [b for n, (_, b) in enumerate(pairs) if n != 3])
    value = write_lines(tmp_path / "terms", map("\t".join, MEANINGS))
    if aid == "--load":
        Aligner.train(*([[each[n]] for each in MEANINGS] for n in (0, 1))).save(value)
    files = "--source", tmp_path / "a", "--target", tmp_path / "b"
    beads = smtflow("align-sentences", *files, aid, encoder if aid == "--encoder" else value).stdout
    assert {f"[{n + 1}]:[{n}]" for n in range(4, 9)} <= set(beads.splitlines())


def test_the_weights_are_part_of_the_stages_keys(tmp_path):
    pairs = [backwards(CHANCE.sample(range(300), 6)) for _ in range(40)]
    (tmp_path / "texts").mkdir()
    for language, lines in zip(("fr", "en"), zip(*pairs, strict=True), strict=True):
        write_lines(tmp_path / f"texts/a.{language}", lines)
    folder = write_encoder(tmp_path / "encoder", MEANINGS)
    settings = {"documents": str(tmp_path / "texts"), "workdir": str(tmp_path / "work")}
    settings |= {"hold_out": False, "filter": True, "sentence_per_line": True}
    users = {"AlignDocuments", "FilterCorpus", "Align"}
    assert users <= set(computed_by(settings, Align, encoder=str(folder)))
    [chunk] = Align(**settings, encoder=str(folder)).checkpoint().chunks
    assert chunk.value()["links"]["target"][:6].tolist() == [5, 4, 3, 2, 1, 0]
    assert not computed_by(settings, Align, encoder=str(folder.rename(tmp_path / "moved")))
    write_encoder(folder, MEANINGS, seed=1)
    assert set(computed_by(settings, Align, encoder=str(folder))) == users


@real
def test_the_recommended_encoder_aligns_one_pair_in_other_scripts(smtflow):
    pairs = "Yesterday Martina flew to Berlin ||| В Берлин Мартина прилетела вчера\n"
    pairs += "red books ||| 红色 书\n"
    russian, chinese = smtflow("align", "--encoder", RECOMMENDED, input=pairs).stdout.splitlines()
    assert {(0, 4), (1, 2), (2, 3), (4, 1)} <= set(links_of(russian)) and chinese == "0-0 1-1"


@real
def test_the_recommended_encoder_lowers_the_error_rate(shared):
    source, target = (
        [line.split() for line in lines_of(shared / f"data/xlwa/en-hu.{code}")]
        for code in ("en", "hu")
    )
    aligner, gold = Aligner.train(source, target), read_gold(shared / "data/xlwa/en-hu.gold")[:60]
    alone, helped = (
        accuracy(aligner.align(source[:60], target[:60], encoder=name), gold)["aer"]
        for name in ("none", RECOMMENDED)
    )
    assert helped < min(22, alone - 7)


def test_a_word_that_recurs_in_a_long_text_is_linked_nearby(smtflow, encoder):
    source, target = (" ".join(each[side] for each in MEANINGS[:100] * 3) for side in (0, 1))
    links = links_of(smtflow("align", "--encoder", encoder, input=f"{source} ||| {target}").stdout)
    assert links == [(n, n) for n in range(300)]


def test_a_string_is_not_taken_for_a_list_of_sentences():
    with pytest.raises(SmtflowError, match="the source is one string"):
        Aligner.train("le chat", "the cat", tokenize=True)
