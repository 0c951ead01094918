"""The stages that let the networks and the class model learn from a part of the background."""

from smtflow.lib.lm.settings import ClassSettings
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.alignment.align import Align
from smtflow.tasks.stages.corpus.bin_by_length import BinByLength
from smtflow.tasks.stages.models.join_wording import JoinWording


class BorrowPairs(Stage):
    """Adds the background's most similar pairs to the user's aligned corpus."""

    def needs(self) -> dict[str, Stage]:
        return {
            "own": self.relative(Align),
            "background": self.background(Align),
            "wording": self.relative(JoinWording),
            "binned": self.background(BinByLength),
        }

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.align.bins import BinnedSummary
        from smtflow.lib.align.selection import write_selection

        own, background, wording = (job.inputs[n] for n in ("own", "background", "wording"))
        frequencies = job.inputs["binned"].summary(BinnedSummary).frequencies
        write_selection(own, background, wording, frequencies, job.out)


class InduceJointClasses(Stage):
    """Induces classes for the words of both layers, from the user's and the borrowed pairs."""

    groups = (ClassSettings,)

    def needs(self) -> dict[str, Stage]:
        return {"corpus": self.relative(BorrowPairs)}

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.lm.class_guessing import seen_targets, with_guessed_classes
        from smtflow.lib.lm.classes import induce_classes

        corpus = job.inputs["corpus"]
        classes = induce_classes(corpus, job.pick(ClassSettings).word_classes, job.runtime)
        guessed = with_guessed_classes(classes.target, *seen_targets(corpus))
        job.save("word classes", classes._replace(target=guessed))
