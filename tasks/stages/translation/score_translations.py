from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.corpus.tokenize import Tokenize
from smtflow.tasks.stages.translation.decode import Decode


class ScoreTranslations(Stage):
    """Scores a decoder's output for a study."""

    def needs(self) -> dict[str, Stage]:
        return {
            "translations": self.relative(Decode),
            "test": self.relative(Tokenize, split="test"),
        }

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.corpus.held_out import read_examples, read_translations
        from smtflow.lib.evaluate.scores import Scorer
        from smtflow.lib.translate.test_sets import DecodingSummary

        lines = read_translations(job.inputs["translations"])
        references = [example.references for example in read_examples(job.inputs["test"])]
        scorer = Scorer.for_test_set(job.inputs["test"])
        scores = scorer.brief_scores(lines, references)
        search = job.inputs["translations"].summary(DecodingSummary)._asdict()
        job.save(
            "measures",
            {**scores, **search, "sentence_bleu": scorer.sentence_bleus(lines, references)},
        )
