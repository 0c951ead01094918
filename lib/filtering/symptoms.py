"""Weighs the signs of a misaligned pair that synthetic negatives cannot teach.

Real misaligned pairs are seldom unrelated. They are mostly near misses, which differ in a number, a
name or a clause. Each sign takes something off a pair's margin.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.encoder.vectors import Encoder, unit_vectors
from smtflow.lib.filtering.surface import number_mismatch
from smtflow.lib.progress import log
from smtflow.lib.text.scripts import SENTENCE_ENDS

# The signs are: each side has a number that the other lacks; one side has a large number, or a
# small one, that the other lacks; only one side starts with a capital; only one ends in a stop.
_OTHER_NUMBERS = 0
# Each sign takes this share off a positive margin. The costs come off too, and may drop the pair.
_SHARES, _COSTS = np.array([0, 0, 0.3, 0.2, 0.2]), np.array([12, 11, 6, 0, 0])
# The costs apply in full to a corpus whose pairs have this median margin, and to pairs of so many
# characters. Elsewhere even good pairs have little margin to lose.
_FULL_MARGIN, _FULL_LENGTH = 8, 120
# A sign is a habit of the corpus's translators if it is in this share of the pairs that could show
# it. It counts in full up to half of that.
_HABIT = np.array([0.5, 0.5, 0.5, 0.3, 0.3])
_PRIOR_PAIRS = 20
# The encoder's term is this many times -log(1 - cosine), less its median and a shift.
_MEANING_WEIGHT, _MEANING_SHIFT = 3.5, 0.1
# A pair is unrelated if its cosine goes less than this share of the way to the median pair's.
_UNRELATED_SHARE = 0.2
# The encoder counts from nothing to in full as the pairs' cosines exceed unrelated ones by these.
_UNKNOWN_GAP, _KNOWN_GAP = 0.25, 0.5
_USUAL_COSINES = np.array([0.8, 0.8, 0.8])


class Symptoms(NamedTuple):
    """The signs that some pairs show."""

    # [pair, sign] is 1 if the pair shows the sign, 0 if it could but does not, and else NaN.
    signs: Array
    # [pair] has the encoder's cosine of the two sides, and of unrelated ones. It may be empty.
    cosines: Array
    lengths: Array  # of both sides together, in characters


def symptoms_of(pairs: Sequence[Sequence[str]], encoder: Encoder | None) -> Symptoms:
    """Looks for the signs in pairs of lines."""
    signs = np.array(list(map(_signs, pairs)), float).reshape(len(pairs), len(_COSTS))
    lengths = np.array([len(source) + len(target) for source, target in pairs])
    if not encoder:
        return Symptoms(signs, np.zeros((0, 2)), lengths)
    vectors = unit_vectors(encoder.sentence_vectors([line for pair in pairs for line in pair]))
    source, target = vectors[::2], vectors[1::2]
    others = np.roll(target, len(pairs) // 2, axis=0) * (len(pairs) > 1)
    cosines = [(source * each).sum(axis=1) for each in (target, others)]
    return Symptoms(signs, np.column_stack(cosines), lengths)


def _signs(pair: Sequence[str]) -> list[float]:
    kind = number_mismatch(pair)
    numbers = [np.nan if kind is None else kind == each for each in ("both", "large", "small")]
    firsts = [line.lstrip()[:1] for line in pair]
    is_cased = all(letter.lower() != letter.upper() for letter in firsts)
    capitals = firsts[0].isupper() != firsts[1].isupper() if is_cased else np.nan
    stops = [line.rstrip(" \"'”“»«’)」").endswith(tuple(SENTENCE_ENDS)) for line in pair]
    return [*numbers, capitals, stops[0] != stops[1]]


class SymptomWeights(NamedTuple):
    """What each sign costs in one corpus, and how far the encoder is trusted there."""

    of_signs: Array  # from 0 to 1
    scale: float  # of all the costs
    meaning_weight: float
    usual_closeness: float
    least_cosine: float
    unrelated_cosine: float

    def applied(self, margins: Array, symptoms: Symptoms) -> Array:
        """Returns the pairs' margins, changed by their signs and by the encoder's cosines."""
        shown = np.nan_to_num(symptoms.signs) * self.of_signs
        changes = -(shown * _COSTS).sum(axis=1)
        if len(symptoms.cosines):
            closeness = _closeness(symptoms.cosines[:, 0], self.unrelated_cosine)
            changes += self.meaning_weight * (closeness - self.usual_closeness)
        changed = margins + changes * self.scale * np.minimum(symptoms.lengths / _FULL_LENGTH, 1)
        return np.minimum(changed, changed * (1 - shown * _SHARES).prod(axis=1))

    def other_numbers(self, symptoms: Symptoms) -> Array:
        """Returns a mask of the pairs whose sides have different numbers, if that is a fault."""
        return (symptoms.signs[:, _OTHER_NUMBERS] == 1) & (self.of_signs[_OTHER_NUMBERS] > 0)

    def is_unrelated(self, symptoms: Symptoms) -> Array:
        """Returns a mask of the pairs in which a trusted encoder finds next to nothing alike."""
        if not len(symptoms.cosines) or self.meaning_weight < _MEANING_WEIGHT / 2:
            return np.zeros(len(symptoms.signs), np.bool_)
        return symptoms.cosines[:, 0] < self.least_cosine


def fit_weights(sample: Symptoms, usual_margin: float) -> SymptomWeights:
    """Sets the weights from a sample of the corpus, and the median margin of its pairs."""
    rates = np.nansum(sample.signs, axis=0) / (np.isfinite(sample.signs).sum(axis=0) + _PRIOR_PAIRS)
    usual = np.median(np.concatenate([sample.cosines[:, 0], _USUAL_COSINES]))
    unrelated = np.median(np.concatenate([sample.cosines[:, 1], 0 * _USUAL_COSINES]))
    trust = np.interp(
        (usual - unrelated) / (1 - unrelated + 1e-6), [_UNKNOWN_GAP, _KNOWN_GAP], [0, 1]
    )
    if len(sample.cosines) and not trust:
        log.warning("the encoder cannot tell these pairs from unrelated ones, so it is not used")
    return SymptomWeights(
        (2 - 2 * rates / _HABIT).clip(0, 1),
        float(np.clip(usual_margin / _FULL_MARGIN, 0, 1)),
        _MEANING_WEIGHT * float(trust),
        float(_closeness(usual, unrelated)) + _MEANING_SHIFT,
        float(unrelated + (usual - unrelated) * _UNRELATED_SHARE),
        float(unrelated),
    )


def _closeness(cosines: Array, unrelated: float) -> Array:
    """Returns -log(1 - cosine), on a scale on which unrelated sentences have the cosine 0."""
    return -np.log(0.02 + (1 - cosines.clip(max=1)) / (1 - unrelated + 1e-6))
