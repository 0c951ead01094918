from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.corpus.download_corpus import DownloadCorpus
from smtflow.tasks.stages.corpus.filter_corpus import FilterCorpus
from smtflow.tasks.stages.corpus.hash_pairs import HashPairs
from smtflow.tasks.stages.encoder_stage import EncoderStage


class UpdateFilter(EncoderStage):
    """Drops the pairs that the base's filter dropped, and the added ones that are bad."""

    groups = FilterCorpus.groups

    def needs(self) -> dict[str, Stage]:
        return {
            "text": self.relative(DownloadCorpus, split="train"),
            "hashes": self.relative(HashPairs, filter=False),
            "base unfiltered": self.in_base(HashPairs, filter=False),
            "base filtered": self.in_base(HashPairs),
        }

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.update.filtering import filter_added

        filter_added(job.inputs, job.settings, job.out, job.runtime)
