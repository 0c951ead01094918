from collections import Counter

import numpy as np
import pytest

from benchmarks.synthetic import generate
from tests.helpers import lines_of


@pytest.fixture(scope="module")
def text(tmp_path_factory):
    prefix = tmp_path_factory.mktemp("synthetic") / "text"
    generate(prefix, 16_000)
    return lines_of(f"{prefix}.en")


def words_of(lines):
    return " ".join(lines).lower().replace(".", " .").split()


def test_the_seed_alone_decides_the_text(text, tmp_path):
    for seed in (0, 1):
        generate(tmp_path / "few", 50, seed)
        assert (lines_of(tmp_path / "few.en") == text[:50]) == (seed == 0)


def test_lengths_frequencies_and_growth_are_those_of_real_text(text):
    words = words_of(text)
    assert len(words) / len(text) == pytest.approx(28, abs=1)
    uses = sorted(Counter(words).values(), reverse=True)[10:2000]
    slope = np.polyfit(np.log(np.arange(len(uses)) + 11), np.log(uses), 1)[0]
    assert slope == pytest.approx(-1, abs=0.2)
    growth = len(set(words)) / len(set(words_of(text[:4000])))
    assert 4**0.35 < growth < 4**0.65
