from smtflow.lib.lm.settings import LanguageModelSettings
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.corpus.tokenize import Tokenize


class BuildLanguageModel(Stage):
    """Builds the Kneser-Ney language model of the target words."""

    groups = (LanguageModelSettings,)

    def needs(self) -> dict[str, Stage]:
        return {"corpus": self.relative(Tokenize)}

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.lm.building import KIND
        from smtflow.lib.lm.word_model import build_word_model

        settings = job.pick(LanguageModelSettings)
        job.save(KIND, build_word_model(job.inputs["corpus"], settings, job.runtime))
