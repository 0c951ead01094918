from smtflow.lib.phrases.settings import JointSettings
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.alignment.align import Align


class TrainJointModel(Stage):
    """Trains the joint phrase model, an alternative to extracting phrases.

    The checkpoint holds a chunk with each iteration's record, and then the phrase table.
    """

    groups = (JointSettings,)

    def needs(self) -> dict[str, Stage]:
        return {"alignment": self.relative(Align)}

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.joint_phrases.phrase_em import train_joint_model
        from smtflow.lib.phrases.table import KIND
        from smtflow.lib.store.checkpoint import write_checkpoint

        settings = job.pick(JointSettings)
        table, history = train_joint_model(job.inputs["alignment"], settings, job.runtime)
        with write_checkpoint(job.out, KIND) as writer:
            for iteration in history:
                writer.add(iteration)
            writer.summary = table
