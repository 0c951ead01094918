"""Declares the settings of word alignment. docs/alignment.md tells how the defaults were chosen."""

from dataclasses import dataclass
from typing import Any

from smtflow.lib.errors import SmtflowError
from smtflow.lib.lm.settings import ClassSettings
from smtflow.lib.reading.settings import Encoding, Languages
from smtflow.lib.settings import Quality, Seeded, Settings, setting

HEURISTICS = ("intersect", "union", "grow-diag", "grow-diag-final", "grow-diag-final-and")
MODELS = ("ibm1", "ibm2", "hmm", "ibm3", "ibm4", "ibm5")
# A projected label with less confidence than this has hardly any link, so the translation is taken
# to have left its words out.
LEAST_CONFIDENCE = 0.05


def _textbook(value: Any) -> dict[str, Any]:
    """Returns the `when` rule that makes `value` the default for --model ibm1 and ibm2."""
    return {"model=ibm1": value, "model=ibm2": value}


@dataclass(frozen=True, kw_only=True)
class ModelChoice(Settings):
    """The setting that says where the chain of alignment models ends."""

    model: str = setting(
        "hmm",
        "The last alignment model to train. ibm1 and ibm2 default to their textbook forms; "
        "ibm3 to ibm5 follow the HMM.",
        choices=MODELS,
    )


@dataclass(frozen=True, kw_only=True)
class BinSettings(Settings):
    """The setting that groups sentence pairs by their lengths."""

    bin_width: int = setting(5, "Sentence lengths that share a bin.", minimum=1)


@dataclass(frozen=True, kw_only=True)
class StemSettings(Languages):
    """The settings that decide which pairs of stems the lexicons hold."""

    lowercase: bool = setting(True, "Ignore case when aligning.")
    truncate: tuple[str, ...] = setting(
        ("4", "0"),
        "Letters of each word that the aligner sees: 0 for all, -3 for the last three. "
        "Several lengths are trained together.",
        when={**_textbook(("0",)), "quality=best": ("2", "3", "4", "5", "7", "0", "-3")},
    )
    lexicon_prune: float = setting(
        0.01,
        "Ignore a pair of words seen together in less than this share of the rarer one's uses.",
        minimum=0,
        maximum=1,
        when=_textbook(0.0),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.truncate or not all(n.removeprefix("-").isdecimal() for n in self.truncate):
            raise SmtflowError(f"--truncate takes whole numbers, not {','.join(self.truncate)!r}")


@dataclass(frozen=True, kw_only=True)
class EstimationSettings(Settings):
    """The settings by which every model turns expected counts into translation probabilities."""

    agreement: bool = setting(
        True, "Count the product of both directions' posteriors.", when=_textbook(False)
    )
    cognate_prior: float = setting(
        2.0, "Pseudo-count for words that are spelt alike.", minimum=0, when=_textbook(0.0)
    )
    add_n: float = setting(
        0.0001, "Pseudo-count for every pair of words.", minimum=0, when=_textbook(0.0)
    )
    vocabulary_size: int = setting(
        0, "The vocabulary size that --add-n assumes; 0 takes the corpus's.", minimum=0
    )
    variational_bayes: float = setting(
        0.0, "Dirichlet prior of variational Bayes (0.01 is usual); 0 is plain EM.", minimum=0
    )


@dataclass(frozen=True, kw_only=True)
class SampledEstimation(EstimationSettings):
    """The setting by which Model 1, Model 2 and the HMM save time on a large corpus."""

    em_stride: int = setting(
        8,
        "On a large corpus, an iteration reads as few as one in this many pairs. The last of Model "
        "2 and of the HMM also reads the pairs with a rare word. It needs --agreement and --add-n.",
        minimum=1,
        when={**_textbook(1), "quality=best": 1},
    )

    @property
    def stride(self) -> int:
        """The stride in force. Only smoothed training by agreement recovers from a sample."""
        return self.em_stride if self.agreement and self.add_n else 1


@dataclass(frozen=True, kw_only=True)
class Model1Settings(StemSettings, SampledEstimation):
    """The settings for training IBM Model 1, including those of its lexicons."""

    model1_iterations: int = setting(
        1, "EM iterations of Model 1.", minimum=0, when={**_textbook(5), "quality=best": 2}
    )
    model1_start: str = setting(
        "uniform",
        "Model 1's first table; llr is log-likelihood ratios.",
        choices=("uniform", "llr"),
    )
    null_weight: float = setting(1.0, "How many words NULL counts for in Model 1.", minimum=0)


@dataclass(frozen=True, kw_only=True)
class NullSettings(Settings):
    """The probability of linking to NULL, which Model 2 and the HMM share."""

    null_probability: float = setting(
        0.15,
        "Probability that a word has no link, in the HMM and the diagonal and distance tables.",
        minimum=0.001,
        maximum=0.99,
    )


@dataclass(frozen=True, kw_only=True)
class Model2Settings(StemSettings, SampledEstimation, NullSettings, Seeded):
    """The settings for training IBM Model 2, including its table and its start."""

    model2_iterations: int = setting(2, "EM iterations of Model 2.", minimum=0, when=_textbook(5))
    model2_table: str = setting(
        "binned",
        "Model 2's alignment table.",
        choices=("dense", "binned", "diagonal", "distance"),
    )
    model2_start: str = setting(
        "model1", "What Model 2 starts from.", choices=("model1", "uniform", "random")
    )


@dataclass(frozen=True, kw_only=True)
class HmmSettings(SampledEstimation, NullSettings):
    """The settings for training the HMM, and for pruning the lexicons after it."""

    hmm_iterations: int = setting(
        3, "EM iterations of the HMM.", minimum=0, when={"quality=best": 4}
    )
    lexicon_floor: float = setting(
        0.00001,
        "After the HMM, drop the pairs of words that are less likely than this both ways. "
        "From 0.0001 up, that costs accuracy.",
        minimum=0,
        maximum=1,
    )
    jump_words: int = setting(
        2000, "Frequent words that learn their own jump distribution.", minimum=0
    )


@dataclass(frozen=True, kw_only=True)
class Model3Settings(EstimationSettings):
    """The settings for training IBM Model 3, which starts from the HMM."""

    model3_iterations: int = setting(1, "EM iterations of Model 3.", minimum=0)


@dataclass(frozen=True, kw_only=True)
class Model4Settings(EstimationSettings):
    """The settings for training IBM Model 4, which starts from Model 3."""

    model4_iterations: int = setting(2, "EM iterations of Model 4.", minimum=0)


@dataclass(frozen=True, kw_only=True)
class Model5Settings(EstimationSettings):
    """The settings for training IBM Model 5, which starts from Model 4."""

    model5_iterations: int = setting(2, "EM iterations of Model 5.", minimum=0)


@dataclass(frozen=True, kw_only=True)
class LinkSettings(Settings):
    """The settings that turn a trained model's two directions into links."""

    symmetrize: str = setting(
        "posterior",
        "How the two directions become links: posterior averages their probabilities, forward "
        "and reverse keep one direction's best path, and the others combine both paths.",
        choices=("posterior", *HEURISTICS, "forward", "reverse"),
        when=_textbook("grow-diag-final-and"),
    )
    link_threshold: float = setting(
        0.5, "The probability that a posterior link must exceed.", minimum=0, maximum=1
    )


ALIGNER_GROUPS = (
    ModelChoice,
    Quality,
    BinSettings,
    Model1Settings,
    Model2Settings,
    HmmSettings,
    Model3Settings,
    Model4Settings,
    Model5Settings,
    ClassSettings,
    LinkSettings,
)


@dataclass(frozen=True, kw_only=True)
class DictionarySettings(Languages, Encoding):
    """The settings that name a dictionary of known translations, and say how to read it."""

    dictionary: str = setting(
        "",
        "Known translations, as `source<TAB>target` lines: a prior for aligning words and "
        "sentences.",
        path=True,
    )


@dataclass(frozen=True, kw_only=True)
class RawText(Languages):
    """The settings that say whether the aligner tokenises its input, and in which languages."""

    tokenize: bool = setting(
        False, "The text is raw: tokenise it, by the rules of --source-lang and --target-lang."
    )


@dataclass(frozen=True, kw_only=True)
class Sampling(Seeded):
    """The settings for training on a random sample of the pairs."""

    sample: int = setting(
        0, "Train on so many pairs, drawn at random, to bound the memory; 0 takes all.", minimum=0
    )


@dataclass(frozen=True, kw_only=True)
class FilterChoice(Settings):
    """The setting that says whether the workflow filters its training pairs."""

    filter: bool = setting(False, "Drop the training pairs that `smtflow filter` would.")
