"""A stage for each model of the chain that `lib.align.chain` lays down."""

import functools
from typing import Any, ClassVar

from smtflow.lib.align.chain import CHAIN, models_up_to
from smtflow.lib.align.settings import LinkSettings, Model2Settings, ModelChoice
from smtflow.lib.evaluate.settings import GoldSettings
from smtflow.lib.settings import Seeded
from smtflow.tasks.configuration.configured import Configured
from smtflow.tasks.stage import Job, Stage, values_of
from smtflow.tasks.stages.alignment.borrow_lexicon import BorrowLexicon
from smtflow.tasks.stages.corpus.bin_by_length import BinByLength
from smtflow.tasks.stages.corpus.induce_classes import InduceClasses
from smtflow.tasks.stages.corpus.read_terms import ReadDictionary
from smtflow.tasks.stages.corpus.tokenize import Tokenize


class TrainingStage(Stage):
    """The base of the stages that each train one alignment model, starting from the one before.

    With gold links, each iteration's accuracy goes into the model's history.
    """

    # The model's name in the chain.
    trains: ClassVar[str]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "trains" in vars(cls):
            cls.groups = (CHAIN[cls.trains].settings, GoldSettings)

    def needs(self) -> dict[str, Stage]:
        stages: dict[str, type[Stage]] = {"corpus": Tokenize, "binned": BinByLength}
        if earlier := models_up_to(self.trains, self.pick(Model2Settings))[:-1]:
            stages["start"] = _STAGES[earlier[-1]]
        if CHAIN[self.trains].uses_classes:
            stages["classes"] = InduceClasses
        if self.has_background:
            stages["lexicon"] = BorrowLexicon
        inputs = {role: self.relative(stage) for role, stage in stages.items()}
        return inputs | ReadDictionary.input_of(self)

    def settings(self) -> dict[str, Any]:
        """Adds the link settings if there are gold links, as the measured accuracy needs them."""
        settings = super().settings()
        if self.pick(GoldSettings).gold:
            settings |= values_of(self.pick(LinkSettings))
        return settings

    @classmethod
    def compute(cls, job: Job) -> None:
        from smtflow.lib.align.bins import binned_corpus
        from smtflow.lib.align.inputs.known_pairs import known_pairs_for
        from smtflow.lib.align.lexicon.prior import KnownPairs
        from smtflow.lib.align.models.saving import load_model, save_model
        from smtflow.lib.align.training.chain_training import train_step
        from smtflow.lib.align.training.em import Training
        from smtflow.lib.evaluate.gold_pairs import gold_pairs
        from smtflow.lib.lm.classes import WordClasses
        from smtflow.lib.reading.chunks import terms_in

        binned = binned_corpus(job.inputs["corpus"], job.inputs["binned"], job.runtime)
        training = Training(binned, job.runtime)
        if "dictionary" in job.inputs:
            training.known = known_pairs_for(
                job.inputs["corpus"], terms_in(job.inputs["dictionary"])
            )
        if "lexicon" in job.inputs:
            training.known = job.inputs["lexicon"].summary(KnownPairs).joined(training.known)
        if job.pick(GoldSettings).gold:
            gold = gold_pairs(job.inputs["corpus"], job.pick(GoldSettings))
            training.judge = functools.partial(gold.judge, settings=job.pick(LinkSettings))
        start = None
        if "start" in job.inputs:
            start = load_model(job.inputs["start"]).in_scratch(job.runtime)
        classes = job.inputs["classes"].summary(WordClasses) if "classes" in job.inputs else None
        settings = job.pick(CHAIN[cls.trains].settings)
        save_model(train_step(cls.trains, start, classes, settings, training), job.out)


class TrainModel1(TrainingStage):
    """Trains IBM Model 1, in both directions."""

    trains = "ibm1"


class TrainModel2(TrainingStage):
    """Trains IBM Model 2, in both directions."""

    trains = "ibm2"

    def settings(self) -> dict[str, Any]:
        """Takes the default seed, unless Model 2 starts from a random table."""
        settings = super().settings()
        return settings if settings["model2_start"] == "random" else settings | vars(Seeded())


class TrainHMM(TrainingStage):
    """Trains the HMM over jump widths, in both directions."""

    trains = "hmm"


class TrainModel3(TrainingStage):
    """Trains IBM Model 3 (fertility and absolute distortion), in both directions."""

    trains = "ibm3"


class TrainModel4(TrainingStage):
    """Trains IBM Model 4 (relative distortion over word classes), in both directions."""

    trains = "ibm4"


class TrainModel5(TrainingStage):
    """Trains IBM Model 5 (distortion over vacant positions), in both directions."""

    trains = "ibm5"


_STAGES = {
    stage.trains: stage
    for stage in (TrainModel1, TrainModel2, TrainHMM, TrainModel3, TrainModel4, TrainModel5)
}


def chosen_model(task: Configured) -> Stage:
    """Returns the stage that trains the alignment model that --model names."""
    return task.relative(_STAGES[task.pick(ModelChoice).model])
