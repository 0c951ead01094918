from smtflow.lib.corpus.settings import TextSettings
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.corpus.tokenize import Tokenize


class BuildMemory(Stage):
    """Builds the translation memory: each sentence's commonest translation."""

    groups = (TextSettings,)

    def needs(self) -> dict[str, Stage]:
        return {"text": self.relative(Tokenize).inputs["text"]}

    def compute(self, job: Job) -> None:
        from smtflow.lib.translate.memory import build_memory

        job.save("memory", build_memory(job.inputs["text"], self.pick(TextSettings), job.runtime))
