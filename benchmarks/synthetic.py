"""Seeded synthetic parallel text, whose tables grow as those of real text do.

    python -m benchmarks.synthetic PREFIX PAIRS      # writes PREFIX.fr and PREFIX.en

Concepts follow Zipf's law with a steeper tail that never ends, so the vocabulary keeps growing.
Most concepts are one of the habitual successors of the one or two before, which makes n-grams and
phrases recur. Each side spells a concept in one of a few ways, drops some, and adds function
words; the target also swaps neighbours. Lengths are gamma-distributed around Europarl's 28 words.
"""

import functools
import itertools
import sys
from pathlib import Path

import numpy as np

from smtflow.lib.arrays import Array, offsets_of

_BATCH = 10_000
_HEAD = 3000
_SYLLABLES = [c + v for c in "bcdfghjlmnprstvz" for v in ("a", "e", "i", "o", "u", "ou", "ai")]
_ENDINGS = ("", "s", "es", "nt")
_FUNCTION_WORDS = 25


def _uniform(*keys: Array | int) -> Array:
    """A fixed number in (0, 1) for each combination of keys."""
    state = np.zeros(1, np.uint64)
    for key in keys:
        state = (state + np.asarray(key).astype(np.uint64) + np.uint64(1)) * np.uint64(
            0x9E3779B97F4A7C15
        )
        state = (state ^ state >> np.uint64(31)) * np.uint64(0xBF58476D1CE4E5B9)
    return ((state >> np.uint64(11)) + 0.5) / 2.0**53


def _zipf(share: Array) -> Array:
    """The rank at each quantile: p falls as 1 / rank up to _HEAD, and as 1 / rank^2.2 beyond."""
    head, tail = np.log((_HEAD + 2) / 2), 1 / 1.2
    mass = share * (head + tail)
    beyond = _HEAD * np.maximum((head + tail - mass) / tail, 1e-9) ** (-1 / 1.2)
    return np.where(mass < head, 2 * np.exp(mass) - 2, beyond).astype(np.int64)


def _concepts(count: int, longest: int, random: np.random.Generator) -> Array:
    concepts = np.zeros((count, longest + 2), np.int64)
    for at in range(2, longest + 2):
        kind, habit = random.random(count), random.zipf(1.9, count)
        older = np.where(kind < 0.5, concepts[:, at - 2], -1)
        usual = _uniform(older, concepts[:, at - 1], habit)
        concepts[:, at] = _zipf(np.where(kind < 0.95, usual, random.random(count)))
    return concepts[:, 2:]


@functools.cache
def _spelling(word: int, side: int) -> str:
    concept, form = divmod(word, len(_ENDINGS))
    letters, rest = "", concept
    while True:
        rest, syllable = divmod(rest, len(_SYLLABLES))
        letters += _SYLLABLES[(syllable * (3 + 2 * side) + 17 * side + rest) % len(_SYLLABLES)]
        if not rest:
            return letters + _ENDINGS[form]


def _side(concepts: Array, lengths: Array, side: int, random: np.random.Generator) -> list[str]:
    before = np.roll(concepts, 1, axis=1)
    # The form mostly follows from the neighbour, as agreement does.
    chance = np.where(
        random.random(concepts.shape) < 0.85, _uniform(before, side), random.random(concepts.shape)
    )
    words = concepts * len(_ENDINGS) + (chance**3 * (len(_ENDINGS) - side)).astype(np.int64)
    present = np.arange(concepts.shape[1]) < lengths[:, None]
    present[:, 1:] &= random.random(concepts.shape)[:, 1:] > 0.04
    helped = present & (_uniform(concepts, side, 1) < 0.14) & (random.random(concepts.shape) < 0.8)
    helpers = (_uniform(concepts, side, 2) * _FUNCTION_WORDS).astype(np.int64) * len(_ENDINGS)
    tokens, kept = np.stack([helpers, words], axis=2), np.stack([helped, present], axis=2)
    if side:
        moves = (_uniform(concepts, 3) < 0.12) * 1.5 + (random.random(concepts.shape) < 0.02) * 4.5
        order = np.argsort(np.arange(concepts.shape[1]) + moves, axis=1)[:, :, None]
        tokens, kept = np.take_along_axis(tokens, order, 1), np.take_along_axis(kept, order, 1)
    spelt = [_spelling(word, side) for word in tokens[kept].tolist()]
    offsets = offsets_of(kept.sum(axis=(1, 2))).tolist()
    return [" ".join(spelt[a:b]).capitalize() + ".\n" for a, b in itertools.pairwise(offsets)]


def generate(prefix: Path, pairs: int, seed: int = 0) -> None:
    """A smaller corpus of the same seed is the beginning of a larger one."""
    with open(f"{prefix}.fr", "w") as source, open(f"{prefix}.en", "w") as target:
        for start in range(0, pairs, _BATCH):
            random = np.random.default_rng([seed, start])
            lengths = np.clip(random.gamma(3.2, 8.0, _BATCH).round().astype(np.int64), 1, 84)
            concepts = _concepts(_BATCH, lengths.max(), random)
            for side, file in enumerate((source, target)):
                file.writelines(_side(concepts, lengths, side, random)[: pairs - start])


if __name__ == "__main__":
    generate(Path(sys.argv[1]), int(sys.argv[2]))
