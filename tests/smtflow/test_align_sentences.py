import csv
import io
import json
from xml.etree import ElementTree

import pytest

from smtflow.lib.datasets.pairs import read_pair_file
from smtflow.lib.formats.settings import ReadingSettings
from tests.helpers import write_lines

PAIRS = [
    ('"Viens à Paris en 1956.', '"Приезжай в Paris в 1956.'),
    ("Dupont & fils\u00a0: <b> 42 !", "Dupont & сын: <b> 42!"),
    ('Prends le taxi 7 à 18 h."', 'Возьми такси 7 в 18 ч."'),
]
LANGUAGES = ("--source-lang", "fr", "--target-lang", "ru")
SUBRIP = """1
00:00:01,000 --> 00:00:03,000
{\\an8}Where did Anna put
the 2 umbrellas

2
00:00:03,500 --> 00:00:04,000
that she bought in
1956

3
00:00:04,000 --> 00:00:06,000
- <i>Behind the door</i>
- Thank you, Tom & Anna.
"""
WEBVTT = """WEBVTT

NOTE This is never spoken.

intro
00:01.000 --> 00:04.000 align:start
<v Tom>Où Anna a-t-elle mis les 2 parapluies achetés en 1956

00:04.000 --> 00:06.000
-<c.red>Derrière la porte</c>
-Merci, Tom &amp; Anna.
"""


@pytest.fixture
def align(smtflow, tmp_path):
    def align(source, target, *flags):
        paths = write_lines(tmp_path / "a", source), write_lines(tmp_path / "b", target)
        return smtflow("align-sentences", "--source", paths[0], "--target", paths[1], *flags)

    return align


@pytest.mark.parametrize("flags", [["tsv"], ["tsv", "--scores"], ["jsonl"], ["tmx"], ["pairs"]])
def test_every_format_reads_back_as_a_corpus(align, tmp_path, flags):
    result = align(*zip(*PAIRS, strict=True), *LANGUAGES, "--format", *flags)
    (tmp_path / "out").write_text(result.stdout, "utf-8")
    assert list(read_pair_file(tmp_path / "out", ReadingSettings(target_lang="ru"))) == PAIRS
    assert all(line.startswith("compiling") for line in result.stderr.splitlines())


def test_other_programs_read_the_table_and_the_memory(align):
    table = align(*zip(*PAIRS, strict=True), "--format", "tsv").stdout
    assert list(map(tuple, csv.reader(io.StringIO(table), delimiter="\t"))) == PAIRS
    result = align(["un\x0bchat"], ["a cat"], "--format", "tmx")
    segments = ElementTree.fromstring(result.stdout).iterfind("body/tu/tuv/seg")
    assert [segment.text for segment in segments] == ["un chat", "a cat"]
    assert "labelled fr to en" in result.stderr


def test_lengths_alone_do_not_vouch_for_a_short_text(align):
    french = ["Le boulanger ouvre à six heures.", "Son pain est encore chaud.", "Il ferme lundi."]
    english = ["Jupiter has many small moons.", "Most were found by telescope.", "Few have names."]
    result = align(french, english, "--format", "jsonl")
    assert max(json.loads(line)["confidence"] for line in result.stdout.splitlines()) < 0.5
    assert "unrelated" in result.stderr


def test_two_texts_in_one_language(align):
    text, english = [pair[0] for pair in PAIRS], ("--source-lang", "en", "--target-lang", "en")
    lines = align(text, text, *english, "--scores").stdout.splitlines()
    assert [line[:8] for line in lines] == ["[0]:[0]:", "[1]:[1]:", "[2]:[2]:"]
    assert all(float(line[8:]) > 0.9 for line in lines)


def test_subtitles_give_their_spoken_text(align):
    sides = SUBRIP.splitlines(), WEBVTT.splitlines()
    assert align(*sides, "--split", "--format", "pairs").stdout.splitlines() == [
        "Where did Anna put the 2 umbrellas that she bought in 1956 ||| "
        "Où Anna a-t-elle mis les 2 parapluies achetés en 1956",
        "Behind the door ||| Derrière la porte",
        "Thank you, Tom & Anna. ||| Merci, Tom & Anna.",
    ]
    assert align(*sides).stdout.splitlines() == ["[0, 1]:[0]", "[2]:[1]"]
