"""Declares the settings of the filter."""

from dataclasses import dataclass

from smtflow.lib.settings import Settings, setting


@dataclass(frozen=True, kw_only=True)
class FilterSettings(Settings):
    """The settings that say how much the filter drops."""

    strictness: float = setting(
        0.5,
        "The score that a pair needs to pass the filter. 0.9 drops many more, and 0.1 few.",
        minimum=0.001,
        maximum=1,
    )
    repeats: str = setting(
        "keep",
        "What the filter does with a pair that has come before. drop-near also drops those that "
        "differ only in case, digits, punctuation or spaces.",
        choices=("keep", "drop", "drop-near"),
    )
