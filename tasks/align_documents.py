from pathlib import Path

from lib.documents.folder import document_files
from lib.documents.settings import DocumentSettings
from tasks.stage import Job, Stage


class AlignDocuments(Stage):
    """Splits a folder of document pairs into sentences, and aligns those."""

    groups = (DocumentSettings,)

    def files(self) -> list[Path]:
        return document_files(self.pick(DocumentSettings))

    def compute(self, job: Job) -> None:
        from lib.documents.writing import align_documents

        align_documents(self.pick(DocumentSettings), job.out, job.runtime)
