from lib.align.settings import LinkSettings
from lib.evaluate.settings import GoldSettings
from tasks.stage import Job, Stage
from tasks.tokenize import Tokenize
from tasks.train_models import chosen_model


class ScoreAlignment(Stage):
    """Measures an alignment model for a study."""

    groups = (LinkSettings, GoldSettings)

    def needs(self) -> dict[str, Stage]:
        return {"corpus": self.relative(Tokenize), "model": chosen_model(self)}

    def compute(self, job: Job) -> None:
        from lib.align.model import AlignmentModel
        from lib.evaluate.aligners import measure_aligner

        model = job.inputs["model"].summary(AlignmentModel)
        links, gold = self.pick(LinkSettings), self.pick(GoldSettings)
        job.save("measures", measure_aligner(job.inputs["corpus"], model, links, gold))
