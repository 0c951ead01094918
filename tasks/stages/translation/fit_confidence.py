from smtflow.lib.search.settings import WORD_DECODERS, DecodeSettings, ModelUse
from smtflow.lib.tune.settings import TuneSettings
from smtflow.tasks.configuration.configured import Configured
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.corpus.tokenize import Tokenize
from smtflow.tasks.stages.models.build_language_model import BuildLanguageModel
from smtflow.tasks.stages.models.build_memory import BuildMemory
from smtflow.tasks.stages.models.build_word_table import BuildWordTable
from smtflow.tasks.stages.models.join_wording import wording_of
from smtflow.tasks.stages.translation.tune import Tune, phrase_based_parts


def translating_parts(task: Configured) -> dict[str, Stage]:
    """Returns the stages that translating needs, by their names in a model folder.

    The word table is always among them, so that any model can run the word-based decoders.
    """
    if task.has_background:
        task.pick(ModelUse).require_layers()
    parts: dict[str, Stage] = {
        "wording": wording_of(task),
        "lm": task.relative(BuildLanguageModel),
        "words": task.relative(BuildWordTable),
    }
    if task.pick(ModelUse).translation_memory:
        parts["memory"] = task.relative(BuildMemory)
    if task.pick(ModelUse).decoder not in WORD_DECODERS:
        parts |= phrase_based_parts(task)
        if task.pick(TuneSettings).tune_rounds:
            parts["weights"] = task.relative(Tune)
    return parts


class FitConfidence(Stage):
    """Learns from the dev set how good a translation is likely to be."""

    groups = (ModelUse,)

    def needs(self) -> dict[str, Stage]:
        return {**translating_parts(self), "dev": self.relative(Tokenize, split="dev")}

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.corpus.held_out import read_examples
        from smtflow.lib.translate.model import Model
        from smtflow.lib.translate.system import System
        from smtflow.lib.tune.calibration import calibrate

        settings = dict(job.settings)
        # The beam's translations have nearly the features of A*'s, and take far less time.
        settings["decoder"] = settings["decoder"].replace("astar", "stack")
        system = System(Model(job.inputs, DecodeSettings.pick(settings)))
        job.save("confidence", calibrate(system, read_examples(job.inputs["dev"]), job.runtime))
