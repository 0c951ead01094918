"""Estimates a translation's confidence: its expected chrF, from 0 to 1.

The estimate is a logistic regression on the features and words of a line, fitted to the dev set.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.search.features import OF_FIDELITY
from smtflow.lib.structures.logistic import fit_logistic
from smtflow.lib.translate.preprocessing import Line

_RIDGE = 3.0, 0.1
_NEWTON_STEPS = 10
# The prior chrF of a match from the translation memory, and how many dev lines that prior is worth.
_MATCH_QUALITY, _MATCH_WEIGHT = 0.95, 5
# Features are clipped to this many standard deviations from their mean.
_FARTHEST = 4.0
_RARE = math.log1p(3.5)
_TOTALLED = ("phrase_direct", "phrase_inverse", "lexical_direct", "word_lm", "neural_word")
# A model of an earlier format was fitted without these.
_NEWER = {
    *("rarest", "mean_uses", "rare", "any_unknown", "log_phrases", "one_phrase", "split"),
    *("log_characters", "growth", "growth_squared", "copied"),
    *(f"total_{name}" for name in _TOTALLED),
    *("guessed", *OF_FIDELITY),
}


class Confidence(NamedTuple):
    """A logistic regression from a translation's standardised features to its expected chrF."""

    # Each feature has its mean, its standard deviation and its coefficient.
    features: dict[str, tuple[float, float, float]]
    intercept: float
    of_match: float  # the confidence of any match from the translation memory

    def estimate(self, evidence: Mapping[str, float]) -> float | None:
        """Returns the expected chrF, or None if the evidence is from another kind of decoder."""
        if not self.features or not _NEWER.issuperset(evidence.keys() ^ self.features):
            return None
        total = self.intercept
        for name, (mean, deviation, coefficient) in self.features.items():
            z = (evidence[name] - mean) / deviation
            total += coefficient * (z if abs(z) < _FARTHEST else math.copysign(_FARTHEST, z))
        return 1 / (1 + math.exp(-total))


def evidence_of(
    line: Line, text: str, totals: tuple[float, Mapping[str, float]], frequencies: Array
) -> dict[str, float]:
    """Returns the regression's inputs for a line and the text of its translation.

    They are the decoder's score and features, which are the `totals`, and the counts of unknown,
    kept and guessed words, each divided by the number of source words; and then what tells of the
    whole line. `frequencies` counts each source word in the training text.
    """
    # The translation of a term or of a corrected sentence is not in doubt.
    words = [
        word
        for sentence in line.sentences
        for word, origin in zip(sentence.source.words.tolist(), sentence.origins, strict=True)
        if origin not in sentence.terms
    ]
    length, (score, features), source = max(len(words), 1), totals, line.tokens.line()
    kept = sum(len(sentence.kept) for sentence in line.sentences)
    counts = {**features, "score": score, "unknown": words.count(-1), "kept": kept, "one": 1}
    counts["guessed"] = sum(sum(sentence.guesses) for sentence in line.sentences)
    uses = [math.log1p(frequencies.item(word)) if word >= 0 else 0.0 for word in words] or [0.0]
    phrases = max(features.get("phrases", 1), 1)
    return {name: value / length for name, value in counts.items()} | {
        "length": math.log(length),
        "rarest": min(uses),
        "mean_uses": sum(uses) / len(uses),
        "rare": sum(each < _RARE for each in uses) / len(uses),
        "any_unknown": float(-1 in words),
        "log_phrases": math.log(phrases),
        "one_phrase": float(phrases == 1),
        "split": (len(words) - len(line.tokens.words)) / length,
        "log_characters": math.log1p(len(text)),
        "growth": (growth := math.log((len(text) + 3) / (len(source) + 3))),
        "growth_squared": growth**2,
        "copied": float(text == source),
        **{f"total_{name}": math.asinh(features.get(name, 0)) for name in _TOTALLED},
    }


def fit_confidence(
    evidence: Sequence[Mapping[str, float]], qualities: Sequence[float], matches: Sequence[float]
) -> Confidence:
    """Fits the regression to the dev set.

    `qualities` holds the chrF of each of the decoder's translations, and `matches` that of each
    match from the translation memory.
    """
    of_match = (sum(matches) + _MATCH_WEIGHT * _MATCH_QUALITY) / (len(matches) + _MATCH_WEIGHT)
    if not evidence:
        return Confidence({}, 0.0, of_match)
    names = list(evidence[0])
    values = np.array([[each[name] for name in names] for each in evidence])
    means, deviations = values.mean(axis=0), np.maximum(values.std(axis=0), 1e-3)
    inputs = ((values - means) / deviations).clip(-_FARTHEST, _FARTHEST)
    weights = fit_logistic(inputs, np.array(qualities), _RIDGE, _NEWTON_STEPS)
    rows = zip(means.tolist(), deviations.tolist(), weights.tolist(), strict=False)
    return Confidence(dict(zip(names, rows, strict=True)), float(weights[-1]), of_match)
