from smtflow.lib.joint.settings import JointSettings
from smtflow.tasks.align import Align
from smtflow.tasks.stage import Job, Stage


class TrainJointModel(Stage):
    """The joint model's phrase table, after a chunk with the record of each iteration."""

    groups = (JointSettings,)

    def needs(self) -> dict[str, Stage]:
        return {"alignment": self.relative(Align)}

    def compute(self, job: Job) -> None:
        from smtflow.lib.joint.phrase_em import train_joint_model
        from smtflow.lib.phrases.table import KIND
        from smtflow.lib.store.checkpoint import write_checkpoint

        settings = self.pick(JointSettings)
        table, history = train_joint_model(job.inputs["alignment"], settings, job.runtime)
        with write_checkpoint(job.out, KIND) as writer:
            for iteration in history:
                writer.add(iteration)
            writer.summary = table
