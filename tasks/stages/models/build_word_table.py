from smtflow.lib.align.settings import ModelChoice
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.alignment.train_models import TrainModel1, TrainModel2
from smtflow.tasks.stages.corpus.bin_by_length import BinByLength


class BuildWordTable(Stage):
    """Builds the translation table of the word-based decoders.

    The table comes from Model 2, or from Model 1 if the chain stops there.
    """

    def needs(self) -> dict[str, Stage]:
        model = TrainModel1 if self.pick(ModelChoice).model == "ibm1" else TrainModel2
        return {"model": self.relative(model), "binned": self.relative(BinByLength)}

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.align.bins import BinnedSummary
        from smtflow.lib.align.models.saving import load_model
        from smtflow.lib.search.word_based.word_table import KIND, build_word_table, stored_form

        frequencies = job.inputs["binned"].summary(BinnedSummary).frequencies
        table = build_word_table(load_model(job.inputs["model"]), frequencies)
        job.save(KIND, stored_form(table))
