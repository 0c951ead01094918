"""Declares the settings of the language models."""

from dataclasses import dataclass

from smtflow.lib.reading.settings import Encoding
from smtflow.lib.settings import Settings, setting
from smtflow.lib.structures.quantization import Quantization


@dataclass(frozen=True, kw_only=True)
class LanguageModelSettings(Encoding, Quantization):
    """The settings of the language model over target words."""

    lm_order: int = setting(5, "Order of the language model.", minimum=1, maximum=6)
    lm_size: float = setting(
        30.0,
        "Millions of n-grams beyond which the rarest are dropped, longest first; 0 keeps all.",
        minimum=0,
    )
    monolingual: tuple[str, ...] = setting(
        (), "More target-language text for the language model.", path=True
    )
    lm_arpa: str = setting("", "An ARPA file to use as the language model.", path=True)


@dataclass(frozen=True, kw_only=True)
class ClassSettings(Settings):
    """The setting of how many word classes to induce."""

    word_classes: int = setting(100, "Word classes to induce.", minimum=1, maximum=2000)


@dataclass(frozen=True, kw_only=True)
class ClassModelSettings(Quantization):
    """The settings of the language model over word classes."""

    class_lm_order: int = setting(
        7, "Order of the language model over word classes; 0 does without.", minimum=0, maximum=9
    )
    class_lm_size: float = setting(4.0, "Like --lm-size, for the class model.", minimum=0)
