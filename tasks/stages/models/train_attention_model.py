from smtflow.lib.neural.settings import AttentionSettings
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.alignment.align import Align


class TrainAttentionModel(Stage):
    """Trains the attention models that rescore translations."""

    groups = (AttentionSettings,)

    def needs(self) -> dict[str, Stage]:
        return {"alignment": self.relative(Align)}

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.neural.attention.attention_learning import train_attention_model

        settings = job.pick(AttentionSettings)
        model = train_attention_model(job.inputs["alignment"], settings, job.runtime)
        job.save("attention model", model)
