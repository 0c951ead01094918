from lib.lm.settings import LanguageModelSettings
from tasks.stage import Job, Stage
from tasks.tokenize import Tokenize


class BuildLanguageModel(Stage):
    """The Kneser-Ney model of the target words."""

    groups = (LanguageModelSettings,)

    def needs(self) -> dict[str, Stage]:
        return {"corpus": self.relative(Tokenize)}

    def compute(self, job: Job) -> None:
        from lib.lm.building import KIND
        from lib.lm.word_model import build_word_model

        settings = self.pick(LanguageModelSettings)
        job.save(KIND, build_word_model(job.inputs["corpus"], settings, job.runtime))
