from typing import Any

from smtflow.lib.corpus.settings import TextSettings, TokenizeSettings
from smtflow.tasks.stage import Job, Stage, values_of
from smtflow.tasks.stages.corpus.download_corpus import DownloadCorpus
from smtflow.tasks.stages.corpus.filter_corpus import training_text
from smtflow.tasks.stages.corpus.split_paragraphs import SplitParagraphs
from smtflow.tasks.stages.split_stage import SplitStage


class Tokenize(SplitStage):
    """Tokenises the train, dev or test set.

    Training text becomes truecased word ids. Dev and test text becomes tokens, line for line.
    """

    def needs(self) -> dict[str, Stage]:
        if self.split == "train":
            return {"text": training_text(self), "sentences": self.relative(SplitParagraphs)}
        return {"text": self.relative(DownloadCorpus, split=self.split)}

    def settings(self) -> dict[str, Any]:
        """Returns the tokeniser's settings, with the limits on length only for training text."""
        group = TokenizeSettings if self.split == "train" else TextSettings
        return values_of(self.pick(group)) | {"split": self.split}

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.corpus.held_out import prepare_examples
        from smtflow.lib.corpus.preparation import prepare_training

        if job.settings["split"] == "train":
            texts = job.inputs["text"], job.inputs["sentences"]
            prepare_training(texts, job.pick(TokenizeSettings), job.out, job.runtime)
        else:
            prepare_examples(job.inputs["text"], job.pick(TextSettings), job.out)
