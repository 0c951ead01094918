"""The chain of alignment models."""

import dataclasses
import functools
from typing import TYPE_CHECKING, Any

from smtflow.lib.align.settings import (
    HmmSettings,
    LinkSettings,
    Model1Settings,
    Model2Settings,
    Model3Settings,
    Model4Settings,
    Model5Settings,
    ModelChoice,
)
from smtflow.lib.evaluate.settings import GoldSettings
from smtflow.tasks.bin_by_length import BinByLength
from smtflow.tasks.configured import Configured
from smtflow.tasks.induce_classes import InduceClasses
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.tokenize import Tokenize

if TYPE_CHECKING:
    from smtflow.lib.align.em import Training
    from smtflow.lib.align.model import AlignmentModel
    from smtflow.lib.lm.classes import WordClasses

    _ModelAndClasses = tuple[AlignmentModel, WordClasses]


class TrainingStage(Stage):
    """With gold links, each iteration's accuracy goes into the model's history."""

    def previous(self) -> Stage | None:
        return None

    def start(self, job: Job) -> Any:
        from smtflow.lib.align.model import AlignmentModel

        return job.inputs["start"].summary(AlignmentModel) if "start" in job.inputs else None

    def train(self, start: Any, training: "Training") -> "AlignmentModel":
        raise NotImplementedError

    def needs(self) -> dict[str, Stage]:
        corpus = self.relative(Tokenize) if self.pick(GoldSettings).gold else None
        stages = {"binned": self.relative(BinByLength), "start": self.previous(), "corpus": corpus}
        return {role: stage for role, stage in stages.items() if stage}

    def settings(self) -> dict[str, Any]:
        settings = super().settings()
        if self.pick(GoldSettings).gold:
            settings |= dataclasses.asdict(self.pick(LinkSettings))
        return settings

    def compute(self, job: Job) -> None:
        from smtflow.lib.align.em import Training
        from smtflow.lib.align.model import KIND
        from smtflow.lib.evaluate.gold_pairs import gold_pairs

        training = Training(job.inputs["binned"], job.runtime)
        if "corpus" in job.inputs:
            gold = gold_pairs(job.inputs["corpus"], self.pick(GoldSettings))
            training.judge = functools.partial(gold.judge, settings=self.pick(LinkSettings))
        job.save(KIND, self.train(self.start(job), training))


class TrainModel1(TrainingStage):
    """IBM Model 1, in both directions."""

    groups = (Model1Settings, GoldSettings)

    def train(self, start: None, training: "Training") -> "AlignmentModel":
        from smtflow.lib.align.training import train_model1

        return train_model1(self.pick(Model1Settings), training)


class TrainModel2(TrainingStage):
    """IBM Model 2, in both directions."""

    groups = (Model2Settings, GoldSettings)

    def previous(self) -> Stage | None:
        from_model1 = self.pick(Model2Settings).model2_start == "model1"
        return self.relative(TrainModel1) if from_model1 else None

    def settings(self) -> dict[str, Any]:
        settings = super().settings()
        if settings["model2_start"] != "random":
            del settings["seed"]
        return settings

    def train(self, start: "AlignmentModel | None", training: "Training") -> "AlignmentModel":
        from smtflow.lib.align.training import train_model2

        return train_model2(start, self.pick(Model2Settings), training)


class TrainHMM(TrainingStage):
    """The HMM over jump widths, in both directions."""

    groups = (HmmSettings, GoldSettings)

    def previous(self) -> Stage:
        return self.relative(TrainModel2)

    def train(self, start: "AlignmentModel", training: "Training") -> "AlignmentModel":
        from smtflow.lib.align.training import train_hmm

        return train_hmm(start, self.pick(HmmSettings), training)


class TrainModel3(TrainingStage):
    """IBM Model 3 (fertility and absolute distortion), in both directions."""

    groups = (Model3Settings, GoldSettings)

    def previous(self) -> Stage:
        return self.relative(TrainHMM)

    def train(self, start: "AlignmentModel", training: "Training") -> "AlignmentModel":
        from smtflow.lib.align.training import train_model3

        return train_model3(start, self.pick(Model3Settings), training)


class ClassTrainingStage(TrainingStage):
    """Starts from the word classes as well as from the model before."""

    def needs(self) -> dict[str, Stage]:
        return {**super().needs(), "classes": self.relative(InduceClasses)}

    def start(self, job: Job) -> "_ModelAndClasses":
        from smtflow.lib.lm.classes import WordClasses

        return super().start(job), job.inputs["classes"].summary(WordClasses)


class TrainModel4(ClassTrainingStage):
    """IBM Model 4 (relative distortion over word classes), in both directions."""

    groups = (Model4Settings, GoldSettings)

    def previous(self) -> Stage:
        return self.relative(TrainModel3)

    def train(self, start: "_ModelAndClasses", training: "Training") -> "AlignmentModel":
        from smtflow.lib.align.training import train_model4

        return train_model4(*start, self.pick(Model4Settings), training)


class TrainModel5(ClassTrainingStage):
    """IBM Model 5 (distortion over vacant positions), in both directions."""

    groups = (Model5Settings, GoldSettings)

    def previous(self) -> Stage:
        return self.relative(TrainModel4)

    def train(self, start: "_ModelAndClasses", training: "Training") -> "AlignmentModel":
        from smtflow.lib.align.training import train_model5

        return train_model5(*start, self.pick(Model5Settings), training)


def chosen_model(task: Configured) -> Stage:
    stages = {
        "ibm1": TrainModel1,
        "ibm2": TrainModel2,
        "hmm": TrainHMM,
        "ibm3": TrainModel3,
        "ibm4": TrainModel4,
        "ibm5": TrainModel5,
    }
    return task.relative(stages[task.pick(ModelChoice).model])
