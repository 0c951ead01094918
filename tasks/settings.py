"""Every group of settings that the tasks accept, and the settings of a run itself."""

import re
from dataclasses import dataclass

from lib.align.settings import ALIGNER_GROUPS
from lib.corpus.settings import TokenizeSettings
from lib.decode.settings import DecodeSettings
from lib.documents.settings import DocumentSettings
from lib.errors import SmtflowError
from lib.evaluate.settings import GoldSettings, NightlySettings, StudySettings
from lib.joint.settings import JointSettings
from lib.lm.settings import (
    ClassModelSettings,
    LanguageModelSettings,
)
from lib.neural.settings import NeuralSettings
from lib.phrases.settings import PhraseModelSettings, PhraseSettings
from lib.reading.settings import CorpusSettings
from lib.settings import Resources, Settings, declared, setting
from lib.tune.settings import TuneSettings


@dataclass(frozen=True, kw_only=True)
class RunSettings(Resources):
    """None of these changes a result."""

    workdir: str = setting("work", "The folder of the cache and the results.")
    name: str = setting("default", "The name of this run, study or nightly series.")
    force: bool = setting(
        False, "Compute the named stage even if it is fresh; in a workflow, every stage."
    )
    dask_scheduler: str = setting("", "The address of a Dask scheduler to compute on.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not re.fullmatch(r"[^./\\\0][^/\\\0]{0,99}", self.name):
            raise SmtflowError(f"--name must be a folder's plain name, not {self.name!r}")


@dataclass(frozen=True, kw_only=True)
class Part(Settings):
    """Tells apart the instances of a stage that runs for several parts of the data."""

    split: str = setting(
        "train", "The data that DownloadCorpus or Tokenize reads.", choices=("train", "dev", "test")
    )


PIPELINE_GROUPS: tuple[type[Settings], ...] = (
    CorpusSettings,
    RunSettings,
    DocumentSettings,
    TokenizeSettings,
    *ALIGNER_GROUPS,
    GoldSettings,
    LanguageModelSettings,
    ClassModelSettings,
    NeuralSettings,
    PhraseModelSettings,
    PhraseSettings,
    JointSettings,
    TuneSettings,
    DecodeSettings,
)
GROUPS = (*PIPELINE_GROUPS, Part, NightlySettings, StudySettings)
SETTINGS = declared(*GROUPS)
