from smtflow.lib.encoder.settings import EncoderSettings
from smtflow.lib.evaluate.settings import GoldSettings, SupervisionSettings
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.alignment.train_models import chosen_model
from smtflow.tasks.stages.corpus.tokenize import Tokenize
from smtflow.tasks.stages.encoder_stage import EncoderStage, encoder_of


class TrainLinkClassifier(EncoderStage):
    """Trains a link classifier on the gold links of --supervise.

    It also reports its accuracy on the pairs of --gold that come after those.
    """

    groups = (SupervisionSettings, GoldSettings, EncoderSettings)

    def needs(self) -> dict[str, Stage]:
        return {"corpus": self.relative(Tokenize), "model": chosen_model(self)}

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.align.models.saving import load_model
        from smtflow.lib.evaluate.aer import load_gold
        from smtflow.lib.evaluate.gold_pairs import learn_from_gold, report_held_out

        corpus, model = job.inputs["corpus"], load_model(job.inputs["model"])
        settings = job.pick(SupervisionSettings).as_gold()
        lessons = load_gold(settings)
        classifier = learn_from_gold(corpus, model, lessons, settings, encoder_of(job))
        if job.pick(GoldSettings).gold:
            report_held_out(
                corpus, model, classifier, len(lessons), job.pick(GoldSettings), encoder_of(job)
            )
        job.save("link classifier", classifier)
