from pathlib import Path

from smtflow.lib import progress
from smtflow.lib.datasets.settings import CorpusSettings
from smtflow.lib.update.base import Change
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.corpus.download_corpus import DownloadCorpus
from smtflow.tasks.stages.corpus.hash_pairs import HashPairs


class CompareWithBase(Stage):
    """Counts the pairs that were added and removed since the base, before any filter."""

    def needs(self) -> dict[str, Stage]:
        return {
            "hashes": self.relative(HashPairs, filter=False),
            "base hashes": self.in_base(HashPairs, filter=False),
        }

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.reading.pair_hashes import PairHashes
        from smtflow.lib.update.difference import change_of

        # The record has a copy, so that a run with nothing to do need not open the checkpoint.
        job.notes["change"] = change_of(*(each.summary(PairHashes) for each in job.inputs.values()))
        job.save("change", job.notes["change"])

    def change(self) -> Change | None:
        """Returns the counts, or None while the stage is stale."""
        _, name, digest = self.state()
        return Change(*self.store.record(name)["change"]) if name and digest else None

    def foreseen(self) -> Change | None:
        """Returns the counts without storing anything, or None if the data cannot be read yet."""
        text = self.relative(DownloadCorpus, split="train")
        if (
            (change := self.change())
            or "documents" in text.inputs
            or not all(map(Path.exists, text.files()))
        ):
            return change
        from smtflow.lib.datasets.importing import write_split
        from smtflow.lib.reading.pair_hashes import hash_pairs
        from smtflow.lib.runtime.environment import local_runtime
        from smtflow.lib.store.checkpoint import Checkpoint
        from smtflow.lib.update.difference import change_of

        with local_runtime() as runtime, progress.silenced():
            write_split("train", self.pick(CorpusSettings), path := runtime.scratch_file("text"))
            texts = Checkpoint(path, verified=True), self.in_base(DownloadCorpus).checkpoint()
            return change_of(*(hash_pairs(each.chunks) for each in texts))
