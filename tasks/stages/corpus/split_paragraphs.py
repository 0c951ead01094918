from smtflow.lib.corpus.settings import TokenizeSettings
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.corpus.filter_corpus import training_text


class SplitParagraphs(Stage):
    """Cuts the training pairs that are too long into pairs of sentences."""

    groups = (TokenizeSettings,)

    def needs(self) -> dict[str, Stage]:
        return {"text": training_text(self)}

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.sentence_alignment.long_pairs import split_long_pairs

        split_long_pairs(job.inputs["text"], job.pick(TokenizeSettings), job.out, job.runtime)
