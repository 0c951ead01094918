from smtflow.lib.phrases.settings import PhraseModelSettings
from smtflow.lib.store.model_folder import BACKGROUND_LM, BACKGROUND_PHRASES
from smtflow.tasks.configuration.configured import Configured
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.corpus.tokenize import Tokenize
from smtflow.tasks.stages.models.build_language_model import BuildLanguageModel
from smtflow.tasks.stages.models.extract_phrases import ExtractPhrases
from smtflow.tasks.stages.models.join_wording import wording_of
from smtflow.tasks.stages.models.train_joint_model import TrainJointModel

_PHRASE_MODELS: dict[str, type[Stage]] = {"extracted": ExtractPhrases, "joint": TrainJointModel}


def layer_parts(task: Configured) -> dict[str, Stage]:
    """Returns the stages with the words, n-grams and phrases of all of a model's layers."""
    parts = {
        "wording": wording_of(task),
        "lm": task.relative(BuildLanguageModel),
        "phrases": task.relative(_PHRASE_MODELS[task.pick(PhraseModelSettings).phrase_model]),
    }
    if task.has_background:
        parts[BACKGROUND_LM] = task.background(BuildLanguageModel)
        parts[BACKGROUND_PHRASES] = task.background(ExtractPhrases)
    return parts


class MixLayers(Stage):
    """Fits the weights of the user's own corpus and of the background to the dev set."""

    def needs(self) -> dict[str, Stage]:
        return {**layer_parts(self), "dev": self.relative(Tokenize, split="dev")}

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.corpus.held_out import read_examples
        from smtflow.lib.search.settings import DecodeSettings
        from smtflow.lib.translate.model import Model
        from smtflow.lib.tune.mixture import fit_mixture
        from smtflow.lib.tune.parallelism import require_parallel

        model, dev = Model(job.inputs, DecodeSettings()), read_examples(job.inputs["dev"])
        require_parallel(model, job.inputs, dev)
        job.save("mixture", fit_mixture(model, dev))
