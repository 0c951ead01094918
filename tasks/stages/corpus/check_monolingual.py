from typing import Any

from smtflow.lib.lm.settings import LanguageModelSettings
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.corpus.download_corpus import DownloadCorpus


class CheckMonolingual(Stage):
    """Warns if the files of --monolingual hold the test set's references."""

    def needs(self) -> dict[str, Stage]:
        return {"test": self.relative(DownloadCorpus, split="test")}

    def settings(self) -> dict[str, Any]:
        lm = self.pick(LanguageModelSettings)
        return {"monolingual": () if lm.lm_arpa else lm.monolingual, "encoding": lm.encoding}

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.datasets.checks import warn_of_leaked_references

        files, encoding = job.settings["monolingual"], job.settings["encoding"]
        job.save(
            "overlap", {"lines": warn_of_leaked_references(files, encoding, job.inputs["test"])}
        )
