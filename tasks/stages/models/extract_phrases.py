from smtflow.lib.phrases.settings import PhraseSettings
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.alignment.align import Align


class ExtractPhrases(Stage):
    """Extracts the phrase table, with its reordering model."""

    groups = (PhraseSettings,)

    def needs(self) -> dict[str, Stage]:
        return {"alignment": self.relative(Align)}

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.phrases.table import KIND
        from smtflow.lib.phrases.tabulation import build_phrase_table

        settings = job.pick(PhraseSettings)
        job.save(KIND, build_phrase_table(job.inputs["alignment"], settings, job.runtime))
