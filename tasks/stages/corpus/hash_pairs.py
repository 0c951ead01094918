from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.corpus.filter_corpus import training_text


class HashPairs(Stage):
    """Hashes the training pairs, so that later stages can compare texts without reading them."""

    def needs(self) -> dict[str, Stage]:
        return {"text": training_text(self)}

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.reading.pair_hashes import KIND, hash_pairs

        job.save(KIND, hash_pairs(job.inputs["text"].chunks, job.runtime.executor))
