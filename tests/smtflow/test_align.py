import csv
import io
import json
import subprocess
import threading
import unicodedata
from xml.etree import ElementTree

import pytest
from nltk.translate import Alignment, alignment_error_rate

from smtflow import Aligner, SmtflowError
from smtflow.lib.align.settings import HEURISTICS
from smtflow.lib.reading.outputs import require_apart
from tests.helpers import lines_of, links_of, program, toy_pairs, write_lines

FRENCH, ENGLISH, GOLD = zip(*toy_pairs(200), strict=True)
BARS = "".join(f"{a} ||| {b}\n" for a, b in zip(FRENCH, ENGLISH, strict=True))


def tokens(lines):
    return [line.split() for line in lines]


@pytest.fixture
def files(tmp_path):
    return (
        "--source",
        write_lines(tmp_path / "a.fr", FRENCH),
        "--target",
        write_lines(tmp_path / "a.en", ENGLISH),
    )


def test_files_pipe_saved_model_and_python_agree(smtflow, files, tmp_path):
    output = smtflow("align", *files, "--save", tmp_path / "model").stdout
    assert output.splitlines() == list(GOLD)
    assert smtflow("align", input=BARS).stdout == output
    assert smtflow("align", "--load", tmp_path / "model", input=BARS).stdout == output
    Aligner.train(tokens(FRENCH), tokens(ENGLISH)).save(tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == (tmp_path / "model").read_bytes()
    found = Aligner.load(tmp_path / "again").align(tokens(FRENCH), tokens(ENGLISH))
    assert found == [*map(links_of, GOLD)]


@pytest.mark.parametrize("model", ["ibm1", "ibm2", "hmm"])
def test_lines_stay_in_step_whatever_their_length(smtflow, model):
    long = " ||| ".join(" ".join(" ".join(side).split()[:1000]) for side in (FRENCH, ENGLISH))
    text = f"le chat ||| \n\n{long}\nle {long}\n{BARS}"
    result = smtflow("align", "--model", model, "--scores", "--probabilities", input=text)
    lines = result.stdout.splitlines()
    assert len(lines) == 204 and "nan" not in result.stdout
    assert lines[0] == lines[1] == lines[3] == "\t0.0000"
    assert model != "hmm" or len(lines[2].split()) > 900
    assert "line 4" in result.stderr


@pytest.mark.parametrize(
    ("text", "output"), [("", ""), ("a |||\n||| b\n", "\n\n"), ("a ||| b\n", "0-0\n")]
)
def test_next_to_no_text(smtflow, text, output):
    assert smtflow("align", input=text).stdout == output


def test_unseen_words_and_scores():
    aligner = Aligner.train(tokens(FRENCH), tokens(ENGLISH))
    source = tokens(
        ["le zèbre noir voit un chat .", "Zorro voit Tintin .", "le chat voit un chien .", ""]
    )
    target = tokens(
        ["the black stripey sees a cat .", "Tintin sees Zorro .", "red horse bird likes", "x"]
    )
    unseen, names, wrong, empty = aligner.alignments(source, target)
    assert unseen.links == links_of("0-0 1-2 2-1 3-3 4-4 5-5 6-6")
    assert len(names.links) == 4
    # Without a model of word order, spelling alone places the names.
    lexical = Aligner.train(tokens(FRENCH), tokens(ENGLISH), model="ibm1")
    assert {(0, 2), (2, 0)} <= set(lexical.align(source[1:2], target[1:2])[0])
    assert all(0.5 < p <= 1 for p in unseen.probabilities)
    assert wrong.score < unseen.score - 0.3 and (empty.links, empty.score) == ([], 0)
    assert aligner.align(source[:1], target[:1]) == [unseen.links]


@pytest.mark.parametrize("separator", [" ||| ", "\t"])
def test_a_saved_model_answers_line_by_line(smtflow, files, tmp_path, separator):
    smtflow("align", *files, "--save", tmp_path / "model")
    command = [program("smtflow"), "align", "--load", tmp_path / "model"]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as process:
        watchdog = threading.Timer(120, process.kill)
        watchdog.start()
        for line, links in zip(BARS.splitlines()[:3], GOLD, strict=False):
            print(line.replace(" ||| ", separator), file=process.stdin, flush=True)
            assert process.stdout.readline() == links + "\n"
        watchdog.cancel()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((["a b"], ["c"]), "is a string"),
        (([["a", 1]], [["b"]]), "source sentence 1 is not a list of strings"),
        (([["a"]], []), "has 0 sentences"),
        (([[]], [[]]), "nothing to train on"),
    ],
)
def test_python_mistakes(arguments, message):
    with pytest.raises(SmtflowError, match=message):
        Aligner.train(*arguments)


@pytest.mark.parametrize("heuristic", HEURISTICS)
def test_symmetrize_matches_atools(smtflow, shared, heuristic):
    folder = shared / "reference/symmetrize"
    result = smtflow(
        "symmetrize", folder / "forward.links", folder / "reverse.links", "--symmetrize", heuristic
    )
    assert result.stdout == (folder / f"{heuristic}.links").read_text()


def test_python_reads_text_as_the_command_does():
    composed = [line.replace("chat", "chât") for line in FRENCH]
    decomposed = [unicodedata.normalize("NFD", line) for line in composed]
    aligner = Aligner.train(tokens(decomposed), tokens(ENGLISH))
    assert aligner.lexicon() == Aligner.train(tokens(composed), tokens(ENGLISH)).lexicon()
    source = [None, ["le"], ["<range>"], ["le"]]
    target = [["the"], float("nan"), ["the"], ["the"]]
    assert aligner.align(source, target) == [
        [],
        [],
        [],
        [(0, 0)],
    ]


def test_two_texts_in_one_language(smtflow):
    english = ("--source-lang", "en", "--target-lang", "en")
    result = smtflow("align", *english, input="the cat\tthe cat\nthe dog\tthe dog\n")
    assert result.stdout == "0-0 1-1\n" * 2


@pytest.mark.parametrize("way", ["same name", "link", "side", "folder"])
def test_saving_never_replaces_the_corpus(smtflow, files, tmp_path, way):
    side = files[1]
    (tmp_path / ".link").symlink_to(side)
    inputs = {"side": files, "folder": ("-i", tmp_path)}.get(way, ("-i", side))
    saved = tmp_path / ".link" if way == "link" else side
    result = smtflow("align", *inputs, "--save", saved, check=False)
    assert result.exit_code == 1 and "is also the input" in result.stderr
    assert lines_of(side) == list(FRENCH)


def test_redirections_count_as_files(tmp_path, monkeypatch):
    path = write_lines(tmp_path / "a.txt", ["a ||| b"])
    with open(path) as reading, open(path, "a") as appending:
        monkeypatch.setattr("sys.stdin", reading)
        with pytest.raises(SmtflowError, match="is also the standard input"):
            require_apart(["-"], path)
        monkeypatch.setattr("sys.stdout", appending)
        with pytest.raises(SmtflowError, match="standard output is also the input"):
            require_apart([path])


def test_a_merged_verse_gets_no_links(smtflow):
    result = smtflow("align", input=f"le chat ||| <range>\n{BARS}")
    assert result.stdout.splitlines() == ["", *GOLD] and "<range>" in result.stderr


@pytest.mark.parametrize("form", ["{}\t{}", "GEN_1:{}\t{}", "{} {}"])
def test_ids_before_the_text_draw_a_warning(smtflow, files, form):
    assert "start with an id" not in smtflow("align", *files).stderr
    write_lines(files[1], [form.format(n, line) for n, line in enumerate(FRENCH)])
    assert "start with an id" in smtflow("align", *files).stderr


def test_single_directions_combine_to_the_heuristic(smtflow, files, tmp_path):
    align = ("align", *files, "--model", "ibm1")
    for direction, side in (("forward", 1), ("reverse", 0)):
        lines = smtflow(*align, "--symmetrize", direction).stdout.splitlines()
        assert all(
            len({link[side] for link in links}) == len(links) for links in map(links_of, lines)
        )
        write_lines(tmp_path / direction, lines)
    assert (
        smtflow("symmetrize", tmp_path / "forward", tmp_path / "reverse").stdout
        == smtflow(*align).stdout
    )


@pytest.mark.parametrize(
    "gold", [["0-0 1?1 2p2 3-1"], ["1 1 1 S", "1 2 2 P", "1 3 3 P", "0001 4 2", "1 0 2 S"]]
)
def test_aer_agrees_with_nltk(smtflow, tmp_path, gold):
    result = smtflow(
        "aer", "--gold", write_lines(tmp_path / "gold", gold), "--json", input="0-0 1-1 1-2\n5-5\n"
    )
    sure, possible, found = map(Alignment.fromstring, ("0-0 3-1", "0-0 3-1 1-1 2-2", "0-0 1-1 1-2"))
    wanted = {
        "aer": 100 * alignment_error_rate(sure, found, possible),
        "precision": 200 / 3,
        "recall": 50,
        "pairs": 1,
    }
    assert json.loads(result.stdout) == pytest.approx(wanted)


def test_bad_links_are_named(smtflow, tmp_path):
    good, bad = (
        write_lines(tmp_path / "good", ["0-0"] * 3),
        write_lines(tmp_path / "bad", ["0-0", "1_1"]),
    )
    assert "bad, line 2: expected a link" in smtflow("aer", "--gold", bad, good, check=False).stderr
    result = smtflow("symmetrize", good, write_lines(bad, ["0-0"]), check=False)
    assert result.exit_code == 1 and "has 3 lines" in result.stderr


def test_lexicon(smtflow, files):
    rows = [
        line.split("\t")
        for line in smtflow("lexicon", *files, "--threshold", 0.5).stdout.splitlines()
    ]
    assert ["chien", "dog"] in [row[:2] for row in rows] and len(rows) == 16
    assert rows == sorted(rows)


def test_a_quotation_mark_swallows_no_row_of_the_lexicon(smtflow):
    output = smtflow("lexicon", input=BARS.replace("chat", '"chat')).stdout
    rows = list(csv.reader(io.StringIO(output), delimiter="\t"))
    assert len(rows) == output.count("\n") and ['"chat', "cat"] in [row[:2] for row in rows]


def test_show(smtflow, tmp_path):
    links, gold = (
        write_lines(tmp_path / "links", ["0-1 1-0"]),
        write_lines(tmp_path / "gold", ["0-1 1?1"]),
    )
    arguments, pair = ("show", "--links", links, "--gold", gold), "<script> b\x1b ||| שלום y\n"
    assert smtflow(*arguments, input=pair).stdout.splitlines()[2:4] == [
        " · [■] <script>",
        " ■ (·) b�",
    ]
    svg = ElementTree.fromstring(smtflow(*arguments, "--svg", input=pair).stdout)
    assert [text.text for text in svg.findall(".//{*}text")] == ["<script>", "b�", "שלום", "y"]


@pytest.mark.parametrize(
    ("source", "target", "gold", "limit"),
    [
        ("hansards/corpus.en", "hansards/corpus.fr", "hansards/gold.naacl", 5.7),
        ("xlwa/en-es.en", "xlwa/en-es.es", "xlwa/en-es.gold", 19.0),
        ("xlwa/en-hu.en", "xlwa/en-hu.hu", "xlwa/en-hu.gold", 33.5),
    ],
)
def test_accuracy(smtflow, shared, source, target, gold, limit):
    data = shared / "data"
    links = smtflow("align", "--source", data / source, "--target", data / target).stdout
    assert links.count("\n") == len(lines_of(data / source))
    assert (
        json.loads(smtflow("aer", "--gold", data / gold, "--json", input=links).stdout)["aer"]
        <= limit
    )
