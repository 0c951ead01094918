"""Declares the settings that say what the aligner learns from, rather than how."""

from dataclasses import dataclass

from smtflow.lib.reading.settings import Encoding, Languages
from smtflow.lib.settings import Seeded, Settings, setting

# A label with less confidence has no link to speak of: the translator has left it out.
LEAST_CONFIDENCE = 0.05


@dataclass(frozen=True, kw_only=True)
class DictionarySettings(Languages, Encoding):
    dictionary: str = setting(
        "", "Known translations, as `source<TAB>target` lines: a prior for the aligner.", path=True
    )


@dataclass(frozen=True, kw_only=True)
class RawText(Languages):
    tokenize: bool = setting(
        False, "The text is raw: tokenise it, by the rules of --source-lang and --target-lang."
    )


@dataclass(frozen=True, kw_only=True)
class Sampling(Seeded):
    sample: int = setting(
        0, "Train on so many pairs, drawn at random, to bound the memory; 0 takes all.", minimum=0
    )


@dataclass(frozen=True, kw_only=True)
class FilterChoice(Settings):
    filter: bool = setting(False, "Drop the training pairs that `smtflow filter` would.")
