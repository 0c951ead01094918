from pathlib import Path
from typing import Any

from smtflow.lib.align.settings import DictionarySettings
from smtflow.lib.encoder.settings import EncoderSettings
from smtflow.lib.sentence_alignment.folder import document_files
from smtflow.lib.sentence_alignment.settings import DocumentSettings
from smtflow.tasks.stage import Job
from smtflow.tasks.stages.encoder_stage import EncoderStage


class AlignDocuments(EncoderStage):
    """Splits a folder of document pairs into sentences, and aligns the sentences."""

    groups = (DocumentSettings, DictionarySettings, EncoderSettings)

    def path_settings(self) -> dict[str, Any]:
        return {name: v for name, v in super().path_settings().items() if name != "documents"}

    def files(self) -> list[Path]:
        return document_files(self.pick(DocumentSettings)) + super().files()

    def compute(self, job: Job) -> None:
        from smtflow.lib.sentence_alignment.document_corpus import align_documents
        from smtflow.lib.sentence_alignment.knowledge import gather_knowledge

        known = gather_knowledge(self.pick(DictionarySettings), self.encoder())
        align_documents(self.pick(DocumentSettings), job.out, job.runtime, known)
