from smtflow.lib.lm.settings import ClassModelSettings
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.corpus.induce_classes import InduceClasses
from smtflow.tasks.stages.corpus.tokenize import Tokenize
from smtflow.tasks.stages.models.borrow_pairs import InduceJointClasses


class BuildClassModel(Stage):
    """Builds the Kneser-Ney language model of the target words' classes."""

    groups = (ClassModelSettings,)

    def needs(self) -> dict[str, Stage]:
        if self.has_background:
            classes = self.relative(InduceJointClasses)
            return {**classes.inputs, "classes": classes}
        return {"corpus": self.relative(Tokenize), "classes": self.relative(InduceClasses)}

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.lm.building import KIND
        from smtflow.lib.lm.class_model import build_class_model
        from smtflow.lib.lm.classes import WordClasses

        classes = job.inputs["classes"].summary(WordClasses).target
        settings = job.pick(ClassModelSettings)
        order, size = settings.class_lm_order, settings.class_lm_size
        corpus, step = job.inputs["corpus"], settings.score_step
        job.save(KIND, build_class_model(corpus, classes, order, job.runtime, size, step))
