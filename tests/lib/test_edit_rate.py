"""The quick TER against sacrebleu's own."""

import random

import pytest
from sacrebleu.metrics import TER

from smtflow.lib.evaluate.edit_rate import QuickTER


def edited(words, chance):
    """Moves some runs of the words, and replaces, drops and adds others."""
    words = list(words)
    for _ in range(chance.randrange(6)):
        start = chance.randrange(len(words) + 1)
        run, words[start : start + 3] = words[start : start + 3], []
        at = chance.randrange(len(words) + 1)
        words[at:at] = chance.choice([run, run, [], ["x"], [*run, "y", "Z"]])
    return words


def assert_same(translation, *references):
    ours, theirs = (kind().sentence_score(translation, references) for kind in (QuickTER, TER))
    assert (ours.num_edits, ours.ref_length) == (theirs.num_edits, theirs.ref_length)


def test_random_edits_of_one_and_of_two_references():
    chance = random.Random(0)
    for _ in range(150):
        words = chance.choices("abcdefghijklmnopqrstuvwz", k=chance.randrange(40))
        assert_same(*(" ".join(edited(words, chance)) for _ in range(chance.choice([2, 3]))))


@pytest.mark.parametrize("lengths", [(0, 0), (0, 4), (4, 0), (1, 120), (2, 130), (90, 3), (45, 70)])
def test_lines_of_uneven_length_whose_best_path_may_leave_the_band(lengths):
    chance = random.Random(1)
    assert_same(*(" ".join(chance.choices("abcdefgh", k=length)) for length in lengths))


def test_a_long_passage_that_has_moved_beyond_the_band():
    words = [*map(str, range(90))]
    assert_same(" ".join(words[60:] + words[:60]), " ".join(words))
