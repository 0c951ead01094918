"""What is remembered or skipped for speed gives what the long way gives."""

import itertools
import random

import pytest

from smtflow.lib.corpus.vocabulary import build_vocabulary
from smtflow.lib.text.tokenizers.unicode import UnicodeTokenizer
from smtflow.lib.text.typesetting.spacing import Gaps, learn_spacing


def test_remembered_gaps_are_the_learnt_ones():
    tokenizer = UnicodeTokenizer("fr")
    lines = ["l'eau de la mer, dit-il : 5\u00a0km", "M.\u00a0Jean et\u00a0la mer", "打开文件 x"] * 9
    spacing = learn_spacing(map(tokenizer, lines), "fr")
    words = sorted({word for line in lines for word in tokenizer(line).words} | {"neuf", "新"})
    cases = [*itertools.product(words, words, (True, False), (None, ""))]
    gaps = Gaps(spacing)
    assert [gaps[case] for case in cases] == [spacing.gap(*case) for case in cases]
    assert gaps["et", "la", True, None] == "\u00a0" != gaps["neuf", "mer", True, None]


@pytest.mark.parametrize("language", ["en", "fr", "he"])
def test_a_word_is_cut_alike_in_a_line_of_short_runs_and_of_long_ones(language):
    tokenizer, long = UnicodeTokenizer(language), "x" * 99
    for word, mark in itertools.product(["a", "Été", "мир", "שלום", "ไทยดี", "a한"], ["", ".", ","]):
        assert tokenizer(f"x {word}{mark}").texts[1:] == tokenizer(f"{long} {word}{mark}").texts[1:]


@pytest.mark.parametrize("language", ["en", "fr", "de", "zu", "el"])
def test_plain_prose_is_cut_as_the_general_rules_cut_it(language):
    """A pattern of the user's, though it matches nothing, makes every line take the long way."""
    quick, general = UnicodeTokenizer(language), UnicodeTokenizer(language, protect="(?!)")
    words = ["the", "Houses", "étés", "Šibenik", "aŠb", "iPod", "US", "миры", "Ωμέγα", "F", "yyyy"]
    words += ["j", "etc", "Mr", "www", "ǅa", "ไทยดี", "a1", "M", "No", "5", "10", "000", "-", "l'"]
    words += ["l'eau", "it’s", "'a", "Y-m-d", "e-mail", "a-", "हिन्दी", "한국", "HTTPServer", "(a)"]
    marks = [*[" "] * 20, ", ", ", ", ",", ". ", "  ", " , ", ": ", " : ", "; ", "? ", "\u00a0"]
    chance, plain = random.Random(0), 0
    for _ in range(6000):
        parts = [
            chance.choice(each) for _ in range(chance.randint(0, 3)) for each in (words, marks)
        ]
        line = "".join(
            [*parts, chance.choice(words), chance.choice(["", ".", "?", "!", ",", ".."])]
        )
        assert quick(line) == general(line)
        plain += bool(quick.plain(line))
    assert plain > 500


@pytest.mark.parametrize("size", [0, 1, 50])
def test_one_word_has_the_id_that_it_has_among_many(size):
    words = [f"é{n}" for n in range(100)]
    vocabulary = build_vocabulary(words[:size])
    assert [*map(vocabulary.id, words)] == [*range(size), *[-1] * (100 - size)]
