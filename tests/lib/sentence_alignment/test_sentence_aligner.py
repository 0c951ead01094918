import ast
import itertools
import random
import string

import pytest
from nltk.translate import gale_church

from smtflow.lib.reading.lines import read_lines
from smtflow.lib.sentence_alignment import best_path
from smtflow.lib.sentence_alignment.sentence_aligner import align_sentences
from smtflow.lib.sentence_alignment.settings import SentenceMethod

METHODS = ["length", "cognates", "lexicon"]


@pytest.fixture
def align(runtime):
    def align(source, target, method="lexicon"):
        settings = SentenceMethod(sentence_method=method)
        beads = align_sentences([(source, target)], settings, runtime)[0].beads
        for side, lines in enumerate((source, target)):
            assert sorted(n for bead in beads for n in bead[side]) == list(range(len(lines)))
        return beads

    return align


def f1(beads, gold):
    found, wanted = ({str(tuple(bead)) for bead in each if all(bead)} for each in (beads, gold))
    return 2 * len(found & wanted) / (len(found) + len(wanted))


def invented(count, cognate_share):
    """Sentences in two made-up languages, whose words correspond one to one."""
    chance = random.Random(1)

    def word():
        return "".join(chance.choices(string.ascii_lowercase, k=chance.randint(3, 9)))

    words = [word() for _ in range(3000)]
    other = {each: each if chance.random() < cognate_share else word() for each in words}
    weights = list(itertools.accumulate(1 / rank for rank in range(1, len(words) + 1)))
    texts = [
        chance.choices(words, cum_weights=weights, k=chance.randint(5, 20)) for _ in range(count)
    ]
    return [" ".join(text) for text in texts], [" ".join(map(other.get, text)) for text in texts]


def damaged(source, target, omitted=()):
    """Merges and drops target sentences. Returns both texts and the right beads."""
    chance, kept, gold, n = random.Random(2), [], [], 0
    while n < len(source):
        size = min(chance.choices([1, 2, 3], [85, 12, 3])[0], len(source) - n)
        if chance.random() > 0.04 and n not in omitted:
            gold.append((list(range(n, n + size)), [len(kept)]))
            kept.append(" ".join(target[n : n + size]))
        n += size
    return source, kept, gold


@pytest.mark.parametrize("seed", range(10))
def test_the_length_method_agrees_with_nltk(align, seed):
    chance = random.Random(seed)
    source = [chance.randint(20, 120) for _ in range(30)]
    target = [max(1, round(chance.gauss(n, 8))) for n in source]
    for side in (source, target, target):
        place = chance.randrange(len(side) - 1)
        side[place : place + 2] = [sum(side[place : place + 2])]
    beads = align(["a" * n for n in source], ["b" * n for n in target], "length")
    links = [link for bead in beads for link in itertools.product(*bead)]
    assert sorted(links) == sorted(gale_church.align_blocks(source, target))


def test_textberg(shared, align):
    source, target, gold = (
        list(read_lines(shared / f"data/textberg/dev.{suffix}")) for suffix in ("de", "fr", "defr")
    )
    gold = [tuple(map(ast.literal_eval, line.split(":"))) for line in gold]
    scores = [f1(align(source, target, method), gold) for method in METHODS]
    print(dict(zip(METHODS, scores, strict=True)))
    assert scores == sorted(scores) and scores[-1] >= 0.8


def test_the_lexicon_helps_where_there_are_no_cognates(align):
    source, target, gold = damaged(*invented(500, cognate_share=0))
    learnt = f1(align(source, target), gold)
    assert learnt > 0.95 and learnt > f1(align(source, target, "cognates"), gold)


def test_a_missing_chapter_is_skipped(align):
    source, target, gold = damaged(*invented(2000, cognate_share=0.2), omitted=range(300, 900))
    assert f1(align(source, target, "cognates"), gold) > 0.9


@pytest.mark.parametrize("method", METHODS)
def test_a_narrow_band_finds_what_the_whole_table_does(align, monkeypatch, method):
    source, target, _ = damaged(*invented(250, cognate_share=0.2), omitted=range(40, 70))
    whole = align(source, target, method)
    monkeypatch.setattr(best_path, "_FEW_CELLS", 0)
    assert align(source, target, method) == whole


@pytest.mark.parametrize("method", METHODS)
def test_blank_empty_and_lopsided_documents(align, method):
    assert align([], [], method) == []
    assert align(["a"], [], method) == [([0], [])]
    assert align(["", "Un chat."], ["A cat."], method) == [([0], []), ([1], [0])]
    align(["a"], ["b" * 5000] * 300, method)
    align(["..."] * 40, ["..."] * 40, method)


def test_a_translation_that_splits_most_sentences_leaves_none_unpaired(align):
    source, target = invented(300, cognate_share=0)
    sizes = random.Random(3).choices([1, 2, 3], [40, 45, 15], k=170)
    beads = [[*range(*ends)] for ends in itertools.pairwise([0, *itertools.accumulate(sizes)])]
    beads = [bead for bead in beads if bead[-1] < 300]
    # The source's script needs a quarter as many characters.
    dense = ["字" * (sum(len(source[n]) for n in bead) // 4) for bead in beads]
    target, gold = target[: beads[-1][-1] + 1], [([n], bead) for n, bead in enumerate(beads)]
    found = align(dense, target)
    assert all(map(all, found)) and f1(found, gold) > max(
        0.8, f1(align(dense, target, "length"), gold)
    )
