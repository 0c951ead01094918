from typing import Any

from smtflow.lib.align.settings import FilterChoice
from smtflow.lib.corpus.settings import TokenizeSettings
from smtflow.lib.encoder.settings import EncoderSettings
from smtflow.lib.filtering.settings import FilterSettings
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.corpus.download_corpus import DownloadCorpus, held_out_splits
from smtflow.tasks.stages.encoder_stage import EncoderStage


class BuildHeldOutMemory(EncoderStage):
    """Builds a translation memory of the pairs that were held out of the training data.

    Users get its matches, but no score does.
    """

    groups = (TokenizeSettings, FilterChoice, FilterSettings, EncoderSettings)

    def settings(self) -> dict[str, Any]:
        """Returns the settings, with those of the filter only if it is used."""
        unused = {} if self.pick(FilterChoice).filter else vars(FilterSettings()) | {"encoder": ""}
        return super().settings() | unused

    def needs(self) -> dict[str, Stage]:
        splits = held_out_splits(self) + ["train"] * self.pick(FilterChoice).filter
        return {split: self.relative(DownloadCorpus, split=split) for split in splits}

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.filtering.corpus_filter import filter_held_out
        from smtflow.lib.reading.pair_hashes import hash_pairs
        from smtflow.lib.translate.memory import build_memory

        settings = job.pick(TokenizeSettings)
        texts = [text for split, text in job.inputs.items() if split != "train"]
        if train := job.inputs.get("train"):
            texts = [filter_held_out(texts, train, job.settings, job.runtime)]
        chunks = [chunk for text in texts for chunk in text.chunks]
        job.save("memory", build_memory(chunks, hash_pairs(chunks), settings, job.runtime))
