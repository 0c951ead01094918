import random

from smtflow.lib.reading.chunks import stable_batches


def test_an_insertion_changes_only_nearby_batches():
    chance = random.Random(0)
    lines = [f"line {n}" for n in range(100_000)]
    before = set(map(tuple, stable_batches(lines, str)))
    assert 35 < len(before) < 65
    for _ in range(10):
        at, new = chance.randrange(len(lines)), [f"new {n}" for n in range(chance.randint(1, 900))]
        longer = lines[:at] + new + lines[at:]
        after = list(stable_batches(longer, str))
        assert [line for batch in after for line in batch] == longer
        assert len(before - set(map(tuple, after))) <= 4


def test_repeated_lines_still_come_in_batches():
    assert max(map(len, stable_batches(["the same"] * 50_000, str))) < 10_000
