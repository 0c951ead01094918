from collections.abc import Mapping
from pathlib import Path
from typing import Any

from smtflow.lib.datasets import splits
from smtflow.lib.datasets.settings import CorpusSettings
from smtflow.lib.errors import SmtflowError
from smtflow.tasks.configuration.configured import Configured
from smtflow.tasks.stage import Job, Stage, State, Survey
from smtflow.tasks.stages.corpus.align_documents import AlignDocuments
from smtflow.tasks.stages.split_stage import SplitStage


def held_out_splits(task: Configured) -> list[str]:
    """Returns the splits that a task takes out of the training data."""
    return splits.held_out(task.pick(CorpusSettings))


def has_dev_set(task: Configured) -> bool:
    """Tells whether a task has a dev set at all, whether given or held out."""
    return splits.has_split("dev", task.pick(CorpusSettings))


def _documents(task: Configured) -> dict[str, Stage]:
    has_them = task.pick(CorpusSettings).documents
    return {"documents": task.relative(AlignDocuments)} if has_them else {}


class HoldOut(Stage):
    """Chooses the training pairs that make up a dev or test set which is not given."""

    def needs(self) -> dict[str, Stage]:
        return _documents(self)

    def settings(self) -> dict[str, Any]:
        return splits.recipe("train", self.pick(CorpusSettings)) | {"held_out": [], "max_pairs": 0}

    def shown(self) -> Mapping[str, Any]:
        return {}

    def files(self) -> list[Path]:
        return splits.local_files("train", self.pick(CorpusSettings))

    def identity(self) -> Any:
        return [super().identity(), [str(path) for path in self.files()]]

    def fetch(self, refresh: bool = False) -> None:
        splits.fetch("train", self.pick(CorpusSettings), refresh)

    def compute(self, job: Job) -> None:
        from smtflow.lib.datasets.importing import choose_held_out

        job.save("held out", choose_held_out(self.pick(CorpusSettings), [*job.inputs.values()]))


class DownloadCorpus(SplitStage):
    """Reads the train, dev or test set from files, a URL or the built-in corpus."""

    @property
    def kept(self) -> str:
        """The name of this split's checkpoint in an update's base, or "" if it is to be read."""
        is_trained_on = self.split in ("train", *held_out_splits(self)) and not self.is_background
        return self.family.kept.get(self.split, "") if is_trained_on else ""

    @property
    def label(self) -> str:
        return super().label + (" (base)" if self.kept else "")

    def state(self, survey: Survey | None = None) -> State:
        if not self.kept:
            return super().state(survey)
        return State(self.store.record(self.kept), self.kept, self.store.digest(self.kept))

    def needs(self) -> dict[str, Stage]:
        if self.kept or self.split not in ("train", *held_out_splits(self)):
            return {}
        held = {"held out": self.relative(HoldOut)} if held_out_splits(self) else {}
        return held | _documents(self) if self.split == "train" else held

    def settings(self) -> dict[str, Any]:
        """Returns the recipe of this split alone, which sums up all that its settings decide.

        The other splits' settings thus stay out of the key. In return, `compute` cannot be static.
        """
        settings = self.pick(CorpusSettings)
        # The warning is given here because every run calls this, even if nothing is stale.
        if self.split == "train":
            splits.warn_of_default_corpus(settings)
        return splits.recipe(self.split, settings)

    def data_used(self) -> str:
        """Says where this split's text comes from, for the log and the report."""
        return splits.describe(self.split, self.pick(CorpusSettings))

    def files_used(self, most: int) -> list[str]:
        """Says which files gave pairs and which were left out, and names up to `most` of each."""
        return splits.account(self.split, self.pick(CorpusSettings), self.notes["tallies"], most)

    @property
    def notes(self) -> dict[str, Any]:
        """The stage's record, with each corpus's tally and the pairs that were held out."""
        return {"tallies": [], "documents": 0, "held": {}} | self.store.record(
            self.state().name or ""
        )

    def files(self) -> list[Path]:
        return [] if self.kept else splits.local_files(self.split, self.pick(CorpusSettings))

    def identity(self) -> Any:
        return self.kept or [super().identity(), [str(path) for path in self.files()]]

    def fetch(self, refresh: bool = False) -> None:
        if self.kept:
            raise SmtflowError("the base's text was lost during the run; the next builds in full")
        splits.fetch(self.split, self.pick(CorpusSettings), refresh)

    def compute(self, job: Job) -> None:
        from smtflow.lib.datasets.holdout import HeldOut
        from smtflow.lib.datasets.importing import write_split
        from smtflow.lib.reading.chunks import TextSummary

        held = job.inputs["held out"].summary(HeldOut) if "held out" in job.inputs else None
        documents = [job.inputs["documents"]] if "documents" in job.inputs else []
        settings = self.pick(CorpusSettings)
        job.notes["tallies"] = write_split(self.split, settings, job.out, documents, held)
        job.notes["documents"] = sum(each.summary(TextSummary).pairs for each in documents)
        job.notes["held"] = {split: len(held[split]) for split in held_out_splits(self) if held}
