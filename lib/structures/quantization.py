"""Declares how finely the language models and the phrase table keep their scores."""

from dataclasses import dataclass

from smtflow.lib.settings import Settings, setting

# A score is a natural logarithm, stored as a whole number of steps.
COARSE_STEP = 2.0**-4
FINE_STEP = 2.0**-22


@dataclass(frozen=True, kw_only=True)
class Quantization(Settings):
    """The setting that trades the precision of stored scores for a smaller model."""

    quantize: bool = setting(
        True,
        "Round the log probabilities of n-grams and phrases to 1/16, and keep no phrase counts.",
    )

    @property
    def score_step(self) -> float:
        """The step to whose multiples the log probabilities are rounded."""
        return COARSE_STEP if self.quantize else FINE_STEP
