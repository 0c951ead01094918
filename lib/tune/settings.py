"""Declares the settings of tuning."""

from dataclasses import dataclass

from smtflow.lib.search.settings import SearchSettings
from smtflow.lib.settings import Seeded, Settings, setting


@dataclass(frozen=True, kw_only=True)
class MetricChoice(Settings):
    """The setting that chooses the metric of tuning and of the nightly evaluation."""

    tune_metric: str = setting(
        "bleu",
        "What tuning raises and the nightly evaluation judges by. chrf suits inflected words.",
        choices=("bleu", "chrf"),
    )


@dataclass(frozen=True, kw_only=True)
class TuneSettings(SearchSettings, MetricChoice, Seeded):
    """The settings of tuning, with those of the search that it runs."""

    tune_rounds: int = setting(
        3,
        "Rounds of tuning on the dev set; 0 keeps the default weights.",
        minimum=0,
        when={"quality=best": 5},
    )
    tune_nbest: int = setting(100, "Translations of each sentence that a round adds.", minimum=2)
