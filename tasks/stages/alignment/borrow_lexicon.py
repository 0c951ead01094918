from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.corpus.tokenize import Tokenize
from smtflow.tasks.stages.models.join_wording import JoinWording


class BorrowLexicon(Stage):
    """Takes the translations of the user's words from the background, as a prior for aligning."""

    def needs(self) -> dict[str, Stage]:
        # The phrases come from the aligners, which in turn import this stage.
        from smtflow.tasks.stages.models.extract_phrases import ExtractPhrases

        return {
            "corpus": self.relative(Tokenize),
            "wording": self.relative(JoinWording),
            "phrases": self.background(ExtractPhrases),
        }

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.corpus.joint_wording import BackgroundIds
        from smtflow.lib.phrases.word_pairs import borrowed_pairs

        corpus, phrases = job.inputs["corpus"], job.inputs["phrases"]
        ids = job.inputs["wording"].summary(BackgroundIds)
        job.save("word pairs", borrowed_pairs(corpus, phrases, ids.source_ids, ids.target_ids))
