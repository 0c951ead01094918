from lib.decode.settings import DecodeSettings
from lib.lm.settings import ClassModelSettings
from lib.neural.settings import NeuralSettings
from lib.phrases.settings import PhraseModelSettings
from lib.tune.settings import TuneSettings
from tasks.build_class_model import BuildClassModel
from tasks.build_language_model import BuildLanguageModel
from tasks.build_wording import BuildWording
from tasks.configured import Configured
from tasks.extract_phrases import ExtractPhrases
from tasks.stage import Job, Stage
from tasks.tokenize import Tokenize
from tasks.train_joint_model import TrainJointModel
from tasks.train_neural_model import TrainNeuralModel

_PHRASE_MODELS: dict[str, type[Stage]] = {"extracted": ExtractPhrases, "joint": TrainJointModel}


def phrase_based_parts(task: Configured) -> dict[str, Stage]:
    """By their names in a model folder."""
    parts: dict[str, type[Stage]] = {
        "wording": BuildWording,
        "lm": BuildLanguageModel,
        "phrases": _PHRASE_MODELS[task.pick(PhraseModelSettings).phrase_model],
    }
    if task.pick(ClassModelSettings).class_lm_order:
        parts["class-lm"] = BuildClassModel
    if task.pick(NeuralSettings).neural_epochs:
        parts["neural"] = TrainNeuralModel
    return {name: task.relative(stage) for name, stage in parts.items()}


class Tune(Stage):
    """Fits the decoder's weights to the dev set."""

    groups = (TuneSettings,)

    def needs(self) -> dict[str, Stage]:
        return {**phrase_based_parts(self), "dev": self.relative(Tokenize, split="dev")}

    def compute(self, job: Job) -> None:
        from lib.corpus.segments import read_examples
        from lib.decode.system import System
        from lib.tune.tuning import tune

        system = System(job.inputs, DecodeSettings.pick(self.settings()))
        dev = read_examples(job.inputs["dev"])
        job.save("weights", tune(system, dev, self.pick(TuneSettings), job.runtime))
