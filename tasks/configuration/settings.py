"""Every group of settings that the tasks accept, and the settings of a run itself."""

import re
from dataclasses import dataclass
from typing import Any

from smtflow.lib.align.settings import ALIGNER_GROUPS, DictionarySettings, FilterChoice
from smtflow.lib.corpus.settings import TokenizeSettings
from smtflow.lib.datasets.settings import CorpusSettings
from smtflow.lib.encoder.settings import EncoderSettings
from smtflow.lib.errors import SmtflowError
from smtflow.lib.evaluate.settings import (
    GoldSettings,
    NightlySettings,
    StudySettings,
    SupervisionSettings,
)
from smtflow.lib.filtering.settings import FilterSettings
from smtflow.lib.lm.settings import (
    ClassModelSettings,
    LanguageModelSettings,
)
from smtflow.lib.neural.settings import AttentionSettings, NeuralSettings
from smtflow.lib.phrases.settings import JointSettings, PhraseModelSettings, PhraseSettings
from smtflow.lib.search.settings import DecodeSettings
from smtflow.lib.sentence_alignment.settings import DocumentSettings
from smtflow.lib.settings import Resources, Settings, declared, setting
from smtflow.lib.tune.settings import TuneSettings
from smtflow.lib.update.settings import UpdateSettings


@dataclass(frozen=True, kw_only=True)
class RunSettings(Resources):
    """The settings of where and how a run takes place. None of them changes a result."""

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


# `settings_help` gives each group its heading in --help.
PIPELINE_GROUPS: tuple[type[Settings], ...] = (
    *(
        CorpusSettings,
        DocumentSettings,
        FilterChoice,
        FilterSettings,
        TokenizeSettings,
        RunSettings,
    ),
    *(*ALIGNER_GROUPS, DictionarySettings, SupervisionSettings, GoldSettings, EncoderSettings),
    *(LanguageModelSettings, ClassModelSettings),
    *(PhraseModelSettings, PhraseSettings, JointSettings),
    *(NeuralSettings, AttentionSettings, TuneSettings, DecodeSettings),
)
GROUPS = (*PIPELINE_GROUPS, Part, UpdateSettings, NightlySettings, StudySettings)
SETTINGS = declared(*GROUPS)
PATHS = frozenset(name for name, declaration in SETTINGS.items() if declaration.path)
# These settings concern the user's own corpus, so they must not reach a background's keys.
_OF_OWN_LAYER = (
    *("corpus", "documents", "dev", "test", "max_pairs", "monolingual", "lm_arpa"),
    *("dictionary", "supervise", "gold", "swap_gold", "gold_from_one", "encoder"),
)


def for_layer(given: dict[str, Any]) -> dict[str, Any]:
    """Returns the settings as a task's layer sees them. A background is trained on as a whole."""
    if given.get("layer") != "background":
        return given
    shared = {name: value for name, value in given.items() if name not in _OF_OWN_LAYER}
    return shared | {"train": given.get("background", ()), "hold_out": False}
