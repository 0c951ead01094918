from pathlib import Path

from smtflow.lib.sentence_alignment.folder import document_files
from smtflow.lib.sentence_alignment.settings import DocumentSettings
from smtflow.tasks.stage import Job, Stage


class AlignDocuments(Stage):
    """Splits a folder of document pairs into sentences, and aligns the sentences."""

    groups = (DocumentSettings,)

    def files(self) -> list[Path]:
        return document_files(self.pick(DocumentSettings))

    def compute(self, job: Job) -> None:
        from smtflow.lib.sentence_alignment.document_corpus import align_documents

        align_documents(self.pick(DocumentSettings), job.out, job.runtime)
