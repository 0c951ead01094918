"""Defines the chain of alignment models: their order, and what each needs for training.

The workflow's stages and `train_chain` both follow this chain. Every run imports this module, so it
imports nothing slow.
"""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from smtflow.lib import progress
from smtflow.lib.align.settings import (
    ALIGNER_GROUPS,
    MODELS,
    EstimationSettings,
    HmmSettings,
    LinkSettings,
    Model1Settings,
    Model2Settings,
    Model3Settings,
    Model4Settings,
    Model5Settings,
    ModelChoice,
)
from smtflow.lib.settings import declared, flag


class ChainStep(NamedTuple):
    """What one model of the chain needs: its group of settings, and perhaps word classes."""

    settings: type[EstimationSettings]
    uses_classes: bool = False


CHAIN = {
    "ibm1": ChainStep(Model1Settings),
    "ibm2": ChainStep(Model2Settings),
    "hmm": ChainStep(HmmSettings),
    "ibm3": ChainStep(Model3Settings),
    "ibm4": ChainStep(Model4Settings, uses_classes=True),
    "ibm5": ChainStep(Model5Settings, uses_classes=True),
}


def models_up_to(last: str, model2: Model2Settings) -> tuple[str, ...]:
    """Lists the models to train, in order. Each starts from the one before it."""
    skips_model1 = last != "ibm1" and model2.model2_start != "model1"
    return MODELS[skips_model1 : MODELS.index(last) + 1]


def warn_of_idle_settings(given: Mapping[str, Any], used_elsewhere: Collection[str] = ()) -> None:
    """Warns of each setting that was changed but has no effect on the chosen models.

    `used_elsewhere` names the settings that also serve models other than the aligner.
    """
    rules = declared(*ALIGNER_GROUPS)
    for name, cause in _idle_settings(given).items():
        if name in given and name not in used_elsewhere:
            rule = rules[name]
            if rule.check(name, given[name]) != rule.default_under(given):
                progress.log.warning("%s has no effect with %s", flag(name), cause)


def _idle_settings(given: Mapping[str, Any]) -> dict[str, str]:
    """Returns each setting that would have no effect, with the choice that makes it so."""
    last, model2 = ModelChoice.pick(given).model, Model2Settings.pick(given)
    models = models_up_to(last, model2)
    idle = dict.fromkeys(declared(*(step.settings for step in CHAIN.values())), f"--model {last}")
    if "ibm1" not in models:
        idle |= dict.fromkeys(
            declared(CHAIN["ibm1"].settings), f"--model2-start {model2.model2_start}"
        )
    # A seed is harmless where nothing is drawn.
    for name in {"seed", *declared(*(CHAIN[model].settings for model in models))}:
        del idle[name]
    if not any(CHAIN[model].uses_classes for model in models):
        idle["word_classes"] = f"--model {last}"
    if last == "ibm2" and model2.model2_table in ("dense", "binned"):
        idle["null_probability"] = f"--model ibm2 and --model2-table {model2.model2_table}"
    if not model2.add_n:
        idle["vocabulary_size"] = "--add-n 0"
    if (method := LinkSettings.pick(given).symmetrize) != "posterior":
        idle["link_threshold"] = f"--symmetrize {method}"
    return idle
