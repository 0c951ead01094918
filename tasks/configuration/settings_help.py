"""How --help shows a setting: its heading, the metavar for its value, and its description.

The help of the smtflow command and that of the Luigi tasks both come from here.
"""

import dataclasses
from collections.abc import Iterable

from smtflow.lib.align.settings import (
    ALIGNER_GROUPS,
    DictionarySettings,
    FilterChoice,
    LinkSettings,
    RawText,
    SampledEstimation,
    Sampling,
)
from smtflow.lib.corpus.settings import TokenizeSettings
from smtflow.lib.datasets.settings import CorpusSettings
from smtflow.lib.evaluate.settings import (
    GoldSettings,
    NightlySettings,
    StudySettings,
    SupervisionSettings,
)
from smtflow.lib.filtering.settings import FilterSettings
from smtflow.lib.lm.settings import ClassModelSettings, LanguageModelSettings
from smtflow.lib.neural.settings import AttentionSettings, NeuralSettings
from smtflow.lib.phrases.settings import JointSettings, PhraseModelSettings
from smtflow.lib.search.settings import DecoderChoice, DecodeSettings, ModelUse, SearchSettings
from smtflow.lib.sentence_alignment.settings import DocumentSettings
from smtflow.lib.serving.settings import ServerSettings
from smtflow.lib.settings import Seeded, Setting, Settings, declared
from smtflow.lib.tune.settings import TuneSettings
from smtflow.lib.update.settings import UpdateSettings
from smtflow.tasks.configuration.settings import RunSettings

EVERYDAY = "Everyday settings"
OTHER = "Other settings"

_EVERYDAY_NAMES = (
    *("source_lang", "target_lang", "tokenize", "train", "background", "dev", "test", "corpus"),
    *("documents", "split", "name", "workdir", "quality", "encoder", "glossary", "threads"),
    "force",
)
# The headings after the everyday one. A setting that several groups inherit goes under the first.
_HEADINGS: dict[str, tuple[type[Settings], ...]] = {
    "Nightly evaluation": (NightlySettings,),
    "Studies": (StudySettings,),
    "Server": (ServerSettings,),
    "Filtering": (FilterChoice, FilterSettings),
    "Reading the input": (CorpusSettings, DocumentSettings),
    "Tokenisation": (TokenizeSettings, RawText),
    "Running": (RunSettings, UpdateSettings, Seeded),
    "Choosing links": (LinkSettings,),
    "Known translations and gold links": (DictionarySettings, SupervisionSettings, GoldSettings),
    "Estimation by EM": (SampledEstimation,),
    "Word alignment": (Sampling, *ALIGNER_GROUPS),
    "Language models": (LanguageModelSettings, ClassModelSettings),
    "Phrases": (PhraseModelSettings, JointSettings),
    "Neural models": (NeuralSettings, AttentionSettings),
    "Decoding": (DecoderChoice, SearchSettings, ModelUse, DecodeSettings),
    "Tuning": (TuneSettings,),
}
# The metavars that say more than a setting's declaration can.
_METAVARS = {
    **dict.fromkeys(("source_lang", "target_lang"), "LANG"),
    **dict.fromkeys(("train", "dev", "test"), "CORPUS"),
    **dict.fromkeys(("workdir", "documents"), "FOLDER"),
    **dict.fromkeys(("host", "dask_scheduler"), "ADDRESS"),
    **dict.fromkeys(("truncate", "sizes", "grid_vocabulary_size", "grid_beam"), "N"),
    **dict.fromkeys(("grid_add_n", "grid_null_weight"), "NUMBER"),
    "allow_origin": "URL",
    "columns": "COLUMN",
    "date": "YYYY-MM-DD",
    "encoder": "NAME_OR_FOLDER",
    "memory": "MIB",
    "protect": "REGEX",
}
_BY_TYPE = {bool: "[true|false]", int: "N", float: "NUMBER"}
# A longer list of choices would not fit beside its flag, and goes into the description.
_LONGEST_CHOICES = 45


def by_heading(names: Iterable[str]) -> dict[str, list[str]]:
    """Sorts settings under the headings that have any of them, the everyday ones first.

    >>> by_heading(["beam", "threads"])
    {'Everyday settings': ['threads'], 'Decoding': ['beam']}
    """
    wanted = list(names)
    homes = dict.fromkeys(_EVERYDAY_NAMES, EVERYDAY)
    for heading, groups in _HEADINGS.items():
        homes |= {name: heading for name in declared(*groups) if name not in homes}
    homes |= {name: OTHER for name in wanted if name not in homes}
    found: dict[str, list[str]] = {}
    for name, heading in homes.items():
        if name in wanted:
            found.setdefault(heading, []).append(name)
    return found


def metavar(name: str, setting: Setting) -> str:
    """Returns what stands for the setting's value after its flag, such as N or `FILE,...`."""
    kind = type(setting.default)
    if setting.choices:
        item = _listed_choices(setting) or "CHOICE"
    else:
        item = _METAVARS.get(name) or _BY_TYPE.get(kind) or ("FILE" if setting.path else "NAME")
    return f"{item},..." if kind is tuple else item


def description(setting: Setting, own_default: str = "") -> str:
    """Returns the setting's help with its defaults, and its choices unless the metavar has them.

    `own_default` takes the place of the declared defaults, for a command that overrides them.
    """
    if own_default:
        setting = dataclasses.replace(setting, default=own_default, when={})
    if _listed_choices(setting):
        setting = dataclasses.replace(setting, choices=())
    return setting.describe()


def _listed_choices(setting: Setting) -> str:
    listed = "|".join(setting.choices)
    return f"[{listed}]" if 0 < len(listed) <= _LONGEST_CHOICES else ""
