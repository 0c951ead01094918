"""Declares the settings of the neural networks."""

from dataclasses import dataclass

from smtflow.lib.settings import Seeded, setting


@dataclass(frozen=True, kw_only=True)
class NeuralSettings(Seeded):
    """The settings of the neural joint model's size and training."""

    neural_epochs: int = setting(
        2,
        "Passes of the neural joint model over the corpus; 0 does without it.",
        minimum=0,
        when={"quality=best": 3},
    )
    neural_networks: int = setting(
        1, "Networks of each kind, which are averaged.", minimum=1, when={"quality=best": 2}
    )
    neural_width: int = setting(
        128, "Hidden units of each network, in steps of 16.", minimum=16, when={"quality=best": 192}
    )


@dataclass(frozen=True, kw_only=True)
class AttentionSettings(Seeded):
    """The settings of the attention models' training."""

    attention_epochs: int = setting(
        6, "Passes over the corpus of the attention models, which --rescore uses.", minimum=1
    )
