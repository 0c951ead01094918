from collections.abc import Mapping
from pathlib import Path
from typing import Any

from smtflow.lib.datasets import splits
from smtflow.lib.reading.settings import CorpusSettings
from smtflow.tasks.configuration.settings import Part
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.corpus.align_documents import AlignDocuments


class SplitStage(Stage):
    """A stage with an instance for each of the train, dev and test sets."""

    extra_groups = (Part,)

    @property
    def split(self) -> str:
        return self.pick(Part).split

    @property
    def label(self) -> str:
        return f"{self.task_family} {self.split}"

    def shown(self) -> Mapping[str, Any]:
        return {"split": self.split}


class DownloadCorpus(SplitStage):
    """Reads one split from local files, a URL or the built-in corpus."""

    def needs(self) -> dict[str, Stage]:
        wanted = splits.uses_documents(self.split, self.pick(CorpusSettings))
        return {"documents": self.relative(AlignDocuments)} if wanted else {}

    def facts(self) -> dict[str, Any]:
        settings = self.pick(CorpusSettings)
        # Every run asks for the facts, even one that finds nothing stale.
        if self.split == "train":
            splits.warn_of_default_corpus(settings)
        return splits.recipe(self.split, settings)

    def data_used(self) -> str:
        return splits.describe(self.split, self.pick(CorpusSettings))

    def files(self) -> list[Path]:
        return splits.local_files(self.split, self.pick(CorpusSettings))

    def identity(self) -> Any:
        return [super().identity(), [str(path) for path in self.files()]]

    def fetch(self, refresh: bool = False) -> None:
        splits.fetch(self.split, self.pick(CorpusSettings), refresh)

    def compute(self, job: Job) -> None:
        from smtflow.lib.datasets.importing import write_split

        write_split(self.split, self.pick(CorpusSettings), job.out, list(job.inputs.values()))
