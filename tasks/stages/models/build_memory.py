from smtflow.lib.corpus.settings import TokenizeSettings
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.corpus.filter_corpus import training_text


class BuildMemory(Stage):
    """Builds the translation memory: each sentence's commonest translation."""

    groups = (TokenizeSettings,)

    def needs(self) -> dict[str, Stage]:
        return {"text": training_text(self)}

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.translate.memory import build_memory

        texts = list(job.inputs.values())
        job.save("memory", build_memory(texts, job.pick(TokenizeSettings), job.runtime))
