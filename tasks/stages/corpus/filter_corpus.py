from smtflow.lib.align.settings import FilterChoice
from smtflow.lib.corpus.settings import TextSettings
from smtflow.lib.encoder.settings import EncoderSettings
from smtflow.lib.filtering.settings import FilterSettings
from smtflow.tasks.configuration.configured import Configured
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.corpus.download_corpus import DownloadCorpus
from smtflow.tasks.stages.encoder_stage import EncoderStage


class FilterCorpus(EncoderStage):
    """Drops the training pairs that are not translations."""

    groups = (TextSettings, FilterSettings, EncoderSettings)

    def needs(self) -> dict[str, Stage]:
        return {"text": self.relative(DownloadCorpus, split="train")}

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.filtering.corpus_filter import filter_text

        filter_text(job.inputs["text"], job.settings, job.out, job.runtime)


def training_text(task: Configured) -> Stage:
    """Returns the stage whose text the models learn from."""
    # That stage needs the hashes of a training text, and so imports this module.
    from smtflow.tasks.stages.update.update_filter import UpdateFilter

    if task.pick(FilterChoice).filter:
        return task.relative(UpdateFilter if task.family.base else FilterCorpus)
    return task.relative(DownloadCorpus, split="train")
