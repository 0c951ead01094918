from smtflow.lib.align.settings import LinkSettings
from smtflow.lib.evaluate.settings import GoldSettings
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.alignment.train_models import chosen_model
from smtflow.tasks.stages.corpus.tokenize import Tokenize


class ScoreAlignment(Stage):
    """Measures an alignment model's likelihood and accuracy, for a study."""

    groups = (LinkSettings, GoldSettings)

    def needs(self) -> dict[str, Stage]:
        return {"corpus": self.relative(Tokenize), "model": chosen_model(self)}

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.align.models.saving import load_model
        from smtflow.lib.evaluate.aligners import measure_aligner

        model = load_model(job.inputs["model"])
        links, gold = job.pick(LinkSettings), job.pick(GoldSettings)
        job.save("measures", measure_aligner(job.inputs["corpus"], model, links, gold))
