"""Declares the settings of the phrase table."""

from dataclasses import dataclass

from smtflow.lib.limits import MAX_PHRASE_LENGTH
from smtflow.lib.settings import Settings, setting
from smtflow.lib.structures.quantization import Quantization


@dataclass(frozen=True, kw_only=True)
class PhraseModelSettings(Settings):
    """The setting that chooses between extracted phrases and the joint phrase model."""

    phrase_model: str = setting(
        "extracted",
        "Whether phrase pairs are extracted from the word links, or learned by the joint model.",
        choices=("extracted", "joint"),
    )


@dataclass(frozen=True, kw_only=True)
class PhraseSettings(Quantization):
    """The settings of the phrase table's phrase length, smoothing and pruning."""

    max_phrase_length: int = setting(
        7, "Words on either side of a phrase pair.", minimum=1, maximum=MAX_PHRASE_LENGTH
    )
    phrase_smoothing: str = setting(
        "kneser-ney", "Smoothing of the phrase probabilities.", choices=("kneser-ney", "none")
    )
    phrase_limit: int = setting(
        40, "Translations kept for each source phrase; 0 keeps all.", minimum=0
    )
    singleton_length: int = setting(
        3,
        "Drop a pair whose source phrase occurs once and has more words than this; 0 keeps all.",
        minimum=0,
    )
    phrase_table_size: float = setting(
        16.0,
        "Millions of phrase pairs beyond which the rarest are dropped, longest first. Those seen "
        "once are dropped beyond half as many. 0 keeps all.",
        minimum=0,
    )


@dataclass(frozen=True, kw_only=True)
class JointSettings(PhraseSettings):
    """The settings of the joint phrase model, with those of the table that it makes."""

    joint_iterations: int = setting(3, "EM iterations of the joint phrase model.", minimum=1)
    joint_min_count: int = setting(
        5, "Occurrences that a phrase of several words needs to enter the joint model.", minimum=1
    )
