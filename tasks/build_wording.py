from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.tokenize import Tokenize


class BuildWording(Stage):
    """What a model needs to read and write text: vocabularies, truecasers and word endings."""

    def needs(self) -> dict[str, Stage]:
        return {"corpus": self.relative(Tokenize)}

    def compute(self, job: Job) -> None:
        from smtflow.lib.corpus.wording import learn_wording

        job.save("wording", learn_wording(job.inputs["corpus"]))
