import random
import sys
import unicodedata

import pytest
import regex

from smtflow.lib.text.sentences import split_sentences
from smtflow.lib.text.tokenizers.unicode import UnicodeTokenizer
from smtflow.lib.text.tokens import is_number, is_slot, shape
from tests.helpers import lines_of
from tests.lib.text.samples import CASES, PROTECTED, random_line

LANGUAGES = ("en", "fr", "tr", "zh", "qu")


def protected(line, language="en", **options):
    tokens = UnicodeTokenizer(language, **options)(line)
    pairs = zip(tokens.texts, tokens.words, strict=True)
    return [text for text, word in pairs if is_slot(word) and not is_number(word)]


def test_any_line_is_rebuilt_from_its_tokens():
    chance = random.Random(1)
    tokenizers = [UnicodeTokenizer(language) for language in LANGUAGES]
    for _ in range(3000):
        line = random_line(chance)
        tokens = chance.choice(tokenizers)(line)
        assert tokens.line() == line
        assert [line[start:end] for start, end in tokens.offsets()] == tokens.texts
        assert all(tokens.words) and not "".join(tokens.spaces).replace("\u200b", "").strip()
        for a, b in tokens.pairs:
            assert not any(a < c < b < d for c, d in tokens.pairs)


def test_no_mark_or_joiner_parts_a_word():
    characters = map(chr, range(min(sys.maxunicode, 0x12000)))
    marks = [each for each in characters if unicodedata.category(each)[0] == "M"]
    tokenizer = UnicodeTokenizer("en")
    for mark in [*marks, "\u200c", "\u200d", "\u00ad"]:
        assert tokenizer(f"ක{mark}ය a{mark}b").texts == [f"ක{mark}ය", f"a{mark}b"]


@pytest.mark.parametrize(
    ("language", "line", "wanted"),
    [
        ("fr", "L’eau qu'il boit, est-ce l'%s ?", "L’ eau qu' il boit , est-ce l' %s ?"),
        ("en", "Mr. Smith's dog isn't in the U.S.", "Mr. Smith 's dog isn 't in the U.S."),
        ("tr", "Ankara'da %50 indirim", "Ankara 'da % 50 indirim"),
        ("qu", "t'anta huch'uy", "t'anta huch'uy"),
        ("de", "So geht's bei Anna's", "So geht's bei Anna's"),
        ("ca", "una col·lecció d'oli", "una col·lecció d' oli"),
        ("he", 'צה"ל, שלום', 'צה"ל , שלום'),
        ("zh", "我喜欢中国，访问https://a.org获取", "我 喜欢 中国 ， 访问 https://a.org 获取"),
        ("zh", "我 喜欢 中国 。", "我 喜欢 中国 。"),
        ("ja", "ファイルを開く", "ファイル を 開く"),
        ("th", "ฉันชอบกินข้าว", "ฉัน ชอบ กิน ข้าว"),
        ("lo", "ຂ້ອຍມັກນ້ຳ", "ຂ້ອຍ ມັກ ນ້ຳ"),
        ("km", "ខ្ញុំស្រលាញ់អ្នក", "ខ្ញុំ ស្រលាញ់ អ្នក"),
        ("my", "မြန်မာနိုင်ငံတွင်", "မြန်မာနိုင်ငံ တွင်"),
    ],
)
def test_words(language, line, wanted):
    assert UnicodeTokenizer(language)(line).texts == wanted.split()


@pytest.mark.parametrize("piece", PROTECTED)
def test_a_protected_piece_is_one_token(piece):
    assert protected(f"Then use {piece} here, or ({piece}), or {piece}.") == [piece] * 3


@pytest.mark.parametrize(
    "line",
    [
        "It is 50% of all, 20 % d'entre eux, 100%ig, a 5% drop and 50%off.",
        "Take this and/or that, he/she/they, at 5 km/h, 24/7, e.g. now.",
        "It costs $50, or $3.50, or US$ 10 - a well-known price.",
        "If a < b and c > d, then 2 * 3 * 4 is [so he says] a { set.",
        "McDonald came at 10:30: Tom & Jerry did not... Did they?",
    ],
)
def test_prose_is_not_taken_for_code(line):
    assert protected(line) == []


def test_a_users_own_pattern_comes_first():
    line = "Use @@the name@@ or ACME Cloud, with %s."
    assert protected(line, protect=r"@@.*?@@|ACME \w+|x*") == ["@@the name@@", "ACME Cloud", "%s"]


def test_the_branches_of_a_message_are_words():
    line = "{n, plural, =0 {No file} one {{x} file} other {# files}}"
    assert protected(line) == ["{n, plural, =0 {", "} one {", "{x}", "} other {", "#", "}}"]
    line = "{ $n -> [one] a file *[other] { $n } files }"
    assert protected(line) == ["{ $n ->", "[one]", "*[other]", "{ $n }", "}"]


@pytest.mark.parametrize(
    ("line", "wanted"),
    [
        ("a **b _c d_** [e](f.md) `g <h>`_", ["** **", "_ _", "[ ](f.md)", "` <h>`_"]),
        ("<0>a <b x='1'>b</b></0> <i>c <u>d</i>", ["<0> </0>", "<b x='1'> </b>", "<i> </i>"]),
        ("« a », „b“ und »c«, 他说“好”的", ["« »", "„ “", "» «", "“ ”"]),
        ("the dogs' \"it's 'so'\" (x) 1) 2 * 3", ['" "', "' '", "( )"]),
    ],
)
def test_pairs(line, wanted):
    tokens = UnicodeTokenizer("en")(line)
    assert [f"{tokens.texts[a]} {tokens.texts[b]}" for a, b in tokens.pairs] == wanted
    assert all(shape(tokens.words[n]) != tokens.words[n] for pair in tokens.pairs for n in pair)


@pytest.mark.parametrize(
    "unit",
    [
        *"*_`<>{}[]()%$\\&/.-:'\"|~#@",
        "<a ",
        "[a](",
        "a_",
        "a.",
        "a/",
        "a-",
        "%1",
        "{a,",
        "``a",
        "1 ",
    ],
)
def test_long_runs_of_markup_are_rebuilt(unit):
    line = unit * 2500
    assert UnicodeTokenizer("fr")(line).line() == line


@pytest.mark.parametrize("language", ["en", "ur", "am"])
def test_sentences_end_in_every_script(language):
    assert len(split_sentences(lines_of(CASES / f"sentence-ends/a.{language}"), language)) == 3


def test_nearly_every_full_stop_of_unicode_ends_a_sentence():
    for stop in "։؟۔।॥።፧။។。！？":
        assert regex.match(r"\p{P}", stop)
        assert split_sentences([f"ክ ክ{stop} ክ{stop}"], "xx") == [f"ክ ክ{stop}", f"ክ{stop}"]


@pytest.mark.parametrize(
    ("language", "sentences"),
    [
        ("de", ["Am 3. Mai kam Dr. Meier, z.B. hierher.", "„Wirklich?“", "Ja."]),
        ("en", ["See `a. B` in main.py, not No. 5!", '"Why?" he asked.']),
        ("el", ["Τι κάνεις;", "Καλά."]),
    ],
)
def test_what_does_not_end_a_sentence(language, sentences):
    assert split_sentences([" ".join(sentences)], language) == sentences


@pytest.mark.parametrize("line", ["<b>3</b>", "[%s](a.md)", "`12 <a>`_", "<i>한</i>", "<b>3rd</b>"])
def test_a_closing_mark_is_never_a_suffix(line):
    tokens = UnicodeTokenizer("en")(line)
    assert [tokens.words[end][0] for _, end in tokens.pairs] in (["t"], ["l"])
