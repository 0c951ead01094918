import random
import re

import pytest

from smtflow.lib.datasets.checks import warn_of_unspaced
from smtflow.lib.datasets.pairs import read_two_files
from smtflow.lib.errors import SmtflowError


def translated(count):
    chance = random.Random(1)
    lengths = [chance.randint(10, 200) for _ in range(count)]
    return ["f" * n for n in lengths], ["e" * int(n * chance.uniform(0.8, 1.1)) for n in lengths]


def line_in(message):
    return int(re.search(r"near line (\d+)", message)[1])


def test_only_surplus_blank_lines_vanish(write):
    source, target = write("a", "a\n\nc\n\n \n\n"), write("b", "x\ny\n\n")
    assert list(read_two_files(source, target)) == [("a", "x"), ("", "y"), ("c", "")]


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize(
    "lost", [range(3, 4), range(1200, 1201), range(700, 900), range(1990, 2000)]
)
def test_unequal_sides_give_both_counts_and_the_place(write, side, lost):
    texts = translated(2000)
    del texts[side][lost.start : lost.stop]
    counts = rf"a.fr has {len(texts[0])} lines but .*a.en has {len(texts[1])}"
    with pytest.raises(SmtflowError, match=counts) as error:
        list(read_two_files(write("a.fr", texts[0]), write("a.en", texts[1])))
    assert abs(line_in(str(error.value)) - lost.start) <= 3


def test_a_shift_that_mends_itself_is_reported(write, caplog):
    source, target = translated(2000)
    del target[800], source[1000]
    list(read_two_files(write("a.fr", source), write("a.en", target)))
    assert abs(line_in(caplog.text) - 800) <= 3


@pytest.mark.parametrize(
    ("stem", "language"),
    [
        ("hansards/corpus", "fr"),
        ("europarl/europarl-v7.fr-en", "fr"),
        ("multi30k/train", "fr"),
        ("multi30k/train", "de"),
        ("xlwa/en-hu", "hu"),
        ("xlwa/en-es", "es"),
    ],
)
def test_real_corpora_raise_an_alarm_only_once_shifted(shared, write, caplog, stem, language):
    pairs = list(read_two_files(*(shared / f"data/{stem}.{code}" for code in (language, "en"))))
    assert not caplog.text
    source, target = map(list, zip(*pairs[:1200], strict=True))
    del source[600], target[-1]
    list(read_two_files(write("a", source), write("b", target)))
    assert abs(line_in(caplog.text) - 600) <= 20


@pytest.mark.parametrize(
    ("line", "warns"),
    [
        ("我们今天下午去图书馆看书。", True),
        ("今日の午後は図書館に行きます。", True),
        ("วันนี้ตอนบ่ายเราจะไปห้องสมุด", True),
        ("我们 今天 下午 去 图书馆 看书 。", False),
        ("วันนี้ ตอน บ่าย เรา จะ ไป ห้องสมุด", False),
        ("The sign over the door said 中华人民共和国 in red.", False),
    ],
)
def test_unspaced_scripts(caplog, line, warns):
    warn_of_unspaced([line], "a.txt")
    assert ("word segmenter" in caplog.text) == warns
