from smtflow.lib.corpus.settings import TokenizeSettings
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.corpus.filter_corpus import training_text
from smtflow.tasks.stages.corpus.hash_pairs import HashPairs


class BuildMemory(Stage):
    """Builds the translation memory: each sentence's commonest translation."""

    groups = (TokenizeSettings,)

    def needs(self) -> dict[str, Stage]:
        return {"text": training_text(self), "hashes": self.relative(HashPairs)}

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.reading.pair_hashes import PairHashes
        from smtflow.lib.translate.memory import build_memory

        chunks, hashes = job.inputs["text"].chunks, job.inputs["hashes"].summary(PairHashes)
        job.save("memory", build_memory(chunks, hashes, job.pick(TokenizeSettings), job.runtime))
