from smtflow.lib.corpus.settings import TokenizeSettings
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.corpus.hash_pairs import HashPairs
from smtflow.tasks.stages.models.build_memory import BuildMemory


class UpdateMemory(Stage):
    """Finds the entries that the base's translation memory lacks, and those that it must drop."""

    groups = (TokenizeSettings,)

    def needs(self) -> dict[str, Stage]:
        base = {"base": self.in_base(BuildMemory), "base hashes": self.in_base(HashPairs)}
        return {**self.relative(BuildMemory).inputs, **base}

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.reading.pair_hashes import PairHashes
        from smtflow.lib.translate.memory import Memory, memory_changes

        base = job.inputs["base"].summary(Memory), job.inputs["base hashes"].summary(PairHashes)
        chunks, hashes = job.inputs["text"].chunks, job.inputs["hashes"].summary(PairHashes)
        changes = memory_changes(base, chunks, hashes, job.pick(TokenizeSettings), job.runtime)
        job.save("memory changes", changes)
