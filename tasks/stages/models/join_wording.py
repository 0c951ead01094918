from smtflow.tasks.configuration.configured import Configured
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.corpus.tokenize import Tokenize
from smtflow.tasks.stages.models.build_wording import BuildWording


class JoinWording(Stage):
    """Adds the background's words to the text model, once it has checked their languages."""

    def needs(self) -> dict[str, Stage]:
        return {
            "own": self.relative(BuildWording),
            "background": self.background(BuildWording),
            "corpus": self.background(Tokenize),
        }

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.corpus.background_check import check_background
        from smtflow.lib.corpus.joint_wording import join_text_models
        from smtflow.lib.corpus.text_model import read_text_model

        own, background = (read_text_model(job.inputs[role]) for role in ("own", "background"))
        check_background(own, background, job.inputs["corpus"])
        joint, ids = join_text_models(own, background)
        job.save("wording", joint._asdict() | ids._asdict())


def wording_of(task: Configured) -> Stage:
    """Returns the stage whose text model has the words of all the model's layers."""
    return task.relative(JoinWording if task.has_background else BuildWording)
