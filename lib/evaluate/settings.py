"""The settings of gold links, supervised alignment, nightly series and studies."""

import datetime
from dataclasses import dataclass

from smtflow.lib.align.settings import (
    ALIGNER_GROUPS,
    DictionarySettings,
    LinkSettings,
    RawText,
    Sampling,
)
from smtflow.lib.encoder.settings import EncoderSettings
from smtflow.lib.errors import SmtflowError
from smtflow.lib.reading.settings import Encoding
from smtflow.lib.settings import Settings, setting


@dataclass(frozen=True, kw_only=True)
class GoldFormat(Encoding):
    """How a file of gold links is written: its encoding, order of sides and first position."""

    swap_gold: bool = setting(False, "The gold links name the target position first.")
    gold_from_one: bool = setting(False, "The gold links count positions from 1, not from 0.")


@dataclass(frozen=True, kw_only=True)
class GoldSettings(GoldFormat):
    """The gold links to score alignments against."""

    gold: str = setting(
        "",
        "Gold links of the first pairs, in Pharaoh, NAACL or GIZA++ format; for scoring only.",
        path=True,
    )


@dataclass(frozen=True, kw_only=True)
class SupervisionSettings(GoldFormat):
    """The gold links to train a link classifier on."""

    supervise: str = setting(
        "",
        "Gold links of the first pairs to learn from, in Pharaoh, NAACL or GIZA++ format.",
        path=True,
    )

    def as_gold(self) -> GoldSettings:
        """Returns the settings that read the --supervise file as gold links."""
        return GoldSettings.pick({**vars(self), "gold": self.supervise})

    def require_posteriors(self, links: LinkSettings) -> None:
        """Refuses --supervise with any symmetrisation but posterior."""
        if self.supervise and links.symmetrize != "posterior":
            raise SmtflowError(f"--supervise needs --symmetrize posterior, not {links.symmetrize}")


# These are all the groups of settings for training an aligner outside the workflow.
TRAINING_GROUPS = (
    *ALIGNER_GROUPS,
    RawText,
    Sampling,
    DictionarySettings,
    SupervisionSettings,
    EncoderSettings,
)


@dataclass(frozen=True, kw_only=True)
class NightlySettings(Settings):
    """The date of a nightly run, and the rules for accepting its model."""

    date: str = setting("", "The night to record, as YYYY-MM-DD; today if not given.")
    accept: bool = setting(False, "Accept the new model even if it is significantly worse.")
    significance: float = setting(
        0.05, "The p-value below which a drop in the score is a regression.", minimum=0, maximum=1
    )
    keep_models: int = setting(3, "Keep so many accepted models to go back to.", minimum=2)

    def __post_init__(self) -> None:
        super().__post_init__()
        try:
            day = datetime.date.fromisoformat(self.date) if self.date else datetime.date.today()
        except ValueError:
            raise SmtflowError(f"--date must be YYYY-MM-DD, not {self.date!r}") from None
        object.__setattr__(self, "date", day.isoformat())


@dataclass(frozen=True, kw_only=True)
class StudySettings(Settings):
    """The corpus sizes and the grids of values that a study compares."""

    sizes: tuple[str, ...] = setting(("0",), "Numbers of training pairs to study; 0 is all.")
    grid_add_n: tuple[str, ...] = setting(("0.001", "0.01", "0.1"), "Values of --add-n to study.")
    grid_vocabulary_size: tuple[str, ...] = setting(
        ("10000", "100000"), "Values of --vocabulary-size to study with each --grid-add-n."
    )
    grid_null_weight: tuple[str, ...] = setting(
        ("2", "4", "8"), "Values of --null-weight to study."
    )
    grid_beam: tuple[str, ...] = setting(
        ("1", "3", "10", "30", "100"), "Values of --beam to study."
    )
