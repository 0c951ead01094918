from smtflow.lib.align.settings import LinkSettings
from smtflow.lib.encoder.settings import EncoderSettings
from smtflow.lib.evaluate.settings import SupervisionSettings
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.alignment.train_link_classifier import TrainLinkClassifier
from smtflow.tasks.stages.alignment.train_models import chosen_model
from smtflow.tasks.stages.corpus.tokenize import Tokenize
from smtflow.tasks.stages.encoder_stage import EncoderStage, encoder_of


class Align(EncoderStage):
    """Links the words of the training pairs in both directions, and symmetrises."""

    groups = (LinkSettings, EncoderSettings)

    def needs(self) -> dict[str, Stage]:
        stages = {"corpus": self.relative(Tokenize), "model": chosen_model(self)}
        if (supervision := self.pick(SupervisionSettings)).supervise:
            supervision.require_posteriors(self.pick(LinkSettings))
            stages["classifier"] = self.relative(TrainLinkClassifier)
        return stages

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.align.corpus_linking import write_alignment
        from smtflow.lib.align.linking import Linker
        from smtflow.lib.align.models.saving import load_model
        from smtflow.lib.align.supervised.classifier import LinkClassifier

        linker = Linker(
            load_model(job.inputs["model"]), job.pick(LinkSettings), encoder=encoder_of(job)
        )
        if "classifier" in job.inputs:
            linker = linker._replace(classifier=job.inputs["classifier"].summary(LinkClassifier))
        write_alignment(job.inputs["corpus"], linker, job.out, job.runtime)
