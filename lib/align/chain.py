"""Lays down the chain of alignment models: which starts from which, and what else each needs.

The workflow's stages and `train_chain` both follow it. Every run reads it, so it imports nothing
slow.
"""

from typing import NamedTuple

from smtflow.lib.align.settings import (
    MODELS,
    EstimationSettings,
    HmmSettings,
    Model1Settings,
    Model2Settings,
    Model3Settings,
    Model4Settings,
    Model5Settings,
)


class ChainStep(NamedTuple):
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
