from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.corpus.tokenize import Tokenize


class BuildWording(Stage):
    """Builds the text model: the vocabularies, truecaser and detokeniser.

    It holds all that a model needs to read and write text, word endings and typography included.
    """

    def needs(self) -> dict[str, Stage]:
        corpus = self.relative(Tokenize)
        return {"corpus": corpus, "text": corpus.inputs["text"]}

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.corpus.text_model import learn_text_model

        job.save("wording", learn_text_model(job.inputs["corpus"], job.inputs["text"], job.runtime))
