from pathlib import Path

from smtflow.lib.encoder.settings import EncoderSettings
from smtflow.lib.sentence_alignment.folder import document_files
from smtflow.lib.sentence_alignment.settings import DocumentSettings
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.corpus.read_terms import ReadDictionary
from smtflow.tasks.stages.encoder_stage import EncoderStage, encoder_of


class AlignDocuments(EncoderStage):
    """Splits a folder of document pairs into sentences, and aligns the sentences."""

    groups = (DocumentSettings, EncoderSettings)

    def needs(self) -> dict[str, Stage]:
        return ReadDictionary.input_of(self)

    def files(self) -> list[Path]:
        return document_files(self.pick(DocumentSettings)) + super().files()

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.reading.chunks import terms_in
        from smtflow.lib.sentence_alignment.document_corpus import align_documents
        from smtflow.lib.sentence_alignment.knowledge import gather_knowledge

        known = gather_knowledge(terms_in(job.inputs.get("dictionary")), encoder_of(job))
        align_documents(job.pick(DocumentSettings), job.out, job.runtime, known)
