from smtflow.lib.align.settings import FilterChoice
from smtflow.lib.corpus.settings import TextSettings
from smtflow.tasks.configuration.configured import Configured
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.corpus.download_corpus import DownloadCorpus


class FilterCorpus(Stage):
    """Drops the training pairs that are not translations."""

    groups = (TextSettings,)

    def needs(self) -> dict[str, Stage]:
        return {"text": self.relative(DownloadCorpus, split="train")}

    def compute(self, job: Job) -> None:
        from smtflow.lib.filtering.corpus_filter import filter_text

        filter_text(job.inputs["text"], self.pick(TextSettings), job.out, job.runtime)


def training_text(task: Configured) -> Stage:
    """Returns the stage whose text the models learn from."""
    if task.pick(FilterChoice).filter:
        return task.relative(FilterCorpus)
    return task.relative(DownloadCorpus, split="train")
