from pathlib import Path
from typing import Any

from smtflow.lib.datasets import splits
from smtflow.lib.datasets.settings import CorpusSettings
from smtflow.tasks.configuration.configured import Configured
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.corpus.align_documents import AlignDocuments
from smtflow.tasks.stages.split_stage import SplitStage


def held_out_splits(task: Configured) -> list[str]:
    """Returns the splits that a task takes out of the training data."""
    return splits.held_out(task.pick(CorpusSettings))


def has_dev_set(task: Configured) -> bool:
    """Tells whether a task has a dev set at all, whether given or held out."""
    return splits.has_split("dev", task.pick(CorpusSettings))


class DownloadCorpus(SplitStage):
    """Reads the train, dev or test set from files, a URL or the built-in corpus."""

    def needs(self) -> dict[str, Stage]:
        wanted = splits.uses_documents(self.split, self.pick(CorpusSettings))
        return {"documents": self.relative(AlignDocuments)} if wanted else {}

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
        tallies = self.store.record(self.state().name or "").get("tallies", [])
        return splits.account(self.split, self.pick(CorpusSettings), tallies, most)

    def files(self) -> list[Path]:
        return splits.local_files(self.split, self.pick(CorpusSettings))

    def identity(self) -> Any:
        return [super().identity(), [str(path) for path in self.files()]]

    def fetch(self, refresh: bool = False) -> None:
        splits.fetch(self.split, self.pick(CorpusSettings), refresh)

    def compute(self, job: Job) -> None:
        from smtflow.lib.datasets.importing import write_split

        settings, documents = self.pick(CorpusSettings), list(job.inputs.values())
        job.notes["tallies"] = write_split(self.split, settings, job.out, documents)
