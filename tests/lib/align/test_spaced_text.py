import random

from smtflow.lib.align.standalone import store_pairs, store_spaced_lines
from smtflow.lib.reading.lines import split_tokens


def test_lines_give_the_corpus_of_their_tokens(runtime, caplog):
    chance = random.Random(0)
    letters = "aab   \t\n\r\f\v\x00\x1c\x85\xa0\u3000é猫😀"
    lines = ["".join(chance.choices(letters, k=chance.randrange(12))) for _ in range(5000)]
    lines[7], lines[8], lines[9] = "x " * 1001, "y " * 1000, "z" * 3000
    pairs = list(zip(lines[::2], lines[1::2], strict=True))
    ours = store_spaced_lines(pairs, runtime)
    assert caplog.text.count("gets no links") == 1 and "line 4 " in caplog.text
    theirs = store_pairs(((split_tokens(a), split_tokens(b)) for a, b in pairs), runtime)
    assert ours.path.read_bytes() == theirs.path.read_bytes()
