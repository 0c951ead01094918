"""The settings of translation."""

from dataclasses import dataclass

from smtflow.lib.corpus.settings import Protection
from smtflow.lib.errors import SmtflowError
from smtflow.lib.reading.settings import Encoding
from smtflow.lib.settings import Seeded, Settings, setting

WORD_DECODERS = ("naive", "bigram", "greedy")


@dataclass(frozen=True, kw_only=True)
class SearchSettings(Settings):
    """The settings of the phrase-based beam search, its rescoring and unknown words."""

    beam: int = setting(
        20,
        "Hypotheses kept for each number of translated words; 0 keeps all.",
        minimum=0,
        when={"quality=fast": 4, "quality=best": 80},
    )
    beam_threshold: float = setting(
        2.5,
        "Ignore hypotheses whose estimate is this far below the best; 0 ignores none.",
        minimum=0,
        when={"quality=fast": 2.0, "quality=best": 4.0},
    )
    distortion_limit: int = setting(8, "The longest jump in the source.", minimum=0, maximum=40)
    option_limit: int = setting(
        10,
        "Translations tried for each source phrase; 0 tries all.",
        minimum=0,
        when={"quality=fast": 5, "quality=best": 15},
    )
    rescore: int = setting(
        0,
        "Translations of a sentence to score again, by models that the search cannot use.",
        minimum=0,
        maximum=10_000,
        when={"quality=best": 100},
    )
    split_unknown: bool = setting(
        True, "Read an unknown word as another form of a known word, or as a compound of them."
    )


@dataclass(frozen=True, kw_only=True)
class WordSearchSettings(Seeded):
    """The settings of the decoders that translate word by word."""

    word_candidates: int = setting(
        10, "Translations that the bigram and greedy decoders try for each word.", minimum=1
    )
    bigram_search: str = setting(
        "viterbi", "The bigram decoder's search.", choices=("viterbi", "chain")
    )
    bigram_draws: int = setting(
        0, "Random alignments that the bigram decoder tries beside the monotone one.", minimum=0
    )


@dataclass(frozen=True, kw_only=True)
class AStarSettings(Settings):
    """The limits beyond which A* falls back on the beam search."""

    astar_length: int = setting(10, "The longest sentence that A* attempts.", minimum=1, maximum=60)
    astar_budget: int = setting(
        300_000,
        "Hypotheses that A* may score for a sentence before it falls back on the beam.",
        minimum=1,
        maximum=50_000_000,
    )


@dataclass(frozen=True, kw_only=True)
class DecoderChoice(Settings):
    """The setting that chooses the decoder."""

    decoder: str = setting(
        "stack",
        "stack and astar are phrase-based; the others go word by word with Model 1 or Model 2.",
        choices=("stack", "astar", *WORD_DECODERS),
    )

    def require_layers(self) -> None:
        """Refuses a decoder that cannot look anything up in a background."""
        if self.decoder != "stack":
            raise SmtflowError(
                f"--decoder {self.decoder} cannot use a background: choose --decoder stack, or "
                "train a model with all the corpora in --train"
            )


@dataclass(frozen=True, kw_only=True)
class ModelUse(DecoderChoice, SearchSettings, WordSearchSettings):
    """The settings of translation on which the fitted confidence depends."""

    translation_memory: bool = setting(
        True, "Give a sentence that the training data holds as its translator wrote it."
    )


@dataclass(frozen=True, kw_only=True)
class DecodeSettings(ModelUse, AStarSettings, Protection, Encoding):
    """All the settings of translating with a trained model."""

    glossary: str = setting("", "A table of source terms and forced translations.", path=True)
