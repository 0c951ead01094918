from lib.align.settings import ModelChoice
from tasks.bin_by_length import BinByLength
from tasks.stage import Job, Stage
from tasks.train_models import TrainModel1, TrainModel2


class BuildWordTable(Stage):
    """The word-based decoders' table: from Model 1 if the chain stops there, else from Model 2."""

    def needs(self) -> dict[str, Stage]:
        model = TrainModel1 if self.pick(ModelChoice).model == "ibm1" else TrainModel2
        return {"model": self.relative(model), "binned": self.relative(BinByLength)}

    def compute(self, job: Job) -> None:
        from lib.align.bins import BinnedSummary
        from lib.align.model import AlignmentModel
        from lib.decode.word_table import KIND, build_word_table

        frequencies = job.inputs["binned"].summary(BinnedSummary).frequencies
        job.save(KIND, build_word_table(job.inputs["model"].summary(AlignmentModel), frequencies))
