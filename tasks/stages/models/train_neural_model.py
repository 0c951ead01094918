from smtflow.lib.neural.settings import NeuralSettings
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.alignment.align import Align
from smtflow.tasks.stages.models.borrow_pairs import BorrowPairs


class TrainNeuralModel(Stage):
    """Trains the neural joint model, a feature of the phrase-based search."""

    groups = (NeuralSettings,)

    def needs(self) -> dict[str, Stage]:
        return {"alignment": self.relative(BorrowPairs if self.has_background else Align)}

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.neural.joint_model.learning import train_neural_model

        settings = job.pick(NeuralSettings)
        model = train_neural_model(job.inputs["alignment"], settings, job.runtime)
        job.save("neural model", model)
