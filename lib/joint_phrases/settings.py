"""Declares the settings of the joint phrase model."""

from dataclasses import dataclass

from smtflow.lib.phrases.settings import PhraseSettings
from smtflow.lib.settings import setting


@dataclass(frozen=True, kw_only=True)
class JointSettings(PhraseSettings):
    joint_iterations: int = setting(3, "EM iterations of the joint phrase model.", minimum=1)
    joint_min_count: int = setting(
        5, "Occurrences that a phrase of several words needs to enter the joint model.", minimum=1
    )
