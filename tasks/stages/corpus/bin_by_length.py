from smtflow.lib.align.settings import BinSettings
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.corpus.tokenize import Tokenize


class BinByLength(Stage):
    """Groups the training pairs by length, into chunks of even cost."""

    groups = (BinSettings,)

    def needs(self) -> dict[str, Stage]:
        return {"corpus": self.relative(Tokenize)}

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.align.bins import bin_by_length

        bin_by_length(job.inputs["corpus"], job.pick(BinSettings), job.out, job.runtime)
