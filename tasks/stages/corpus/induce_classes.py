from smtflow.lib.lm.settings import ClassSettings
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.corpus.tokenize import Tokenize


class InduceClasses(Stage):
    """Induces the word classes of both languages."""

    groups = (ClassSettings,)

    def needs(self) -> dict[str, Stage]:
        return {"corpus": self.relative(Tokenize)}

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.lm.classes import induce_classes

        count = job.pick(ClassSettings).word_classes
        job.save("word classes", induce_classes(job.inputs["corpus"], count, job.runtime))
