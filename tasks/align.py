from smtflow.lib.align.settings import LinkSettings
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.tokenize import Tokenize
from smtflow.tasks.train_models import chosen_model


class Align(Stage):
    """Links the training pairs in both directions, and symmetrises."""

    groups = (LinkSettings,)

    def needs(self) -> dict[str, Stage]:
        return {"corpus": self.relative(Tokenize), "model": chosen_model(self)}

    def compute(self, job: Job) -> None:
        from smtflow.lib.align.linking import write_alignment
        from smtflow.lib.align.model import AlignmentModel

        model = job.inputs["model"].summary(AlignmentModel)
        write_alignment(job.inputs["corpus"], model, self.pick(LinkSettings), job.out, job.runtime)
