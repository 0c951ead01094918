"""The stages that read a table of terms, so that no model depends on the code of a file format."""

from typing import Any, ClassVar

from smtflow.lib.reading.settings import Encoding, Languages
from smtflow.tasks.configuration.configured import Configured
from smtflow.tasks.stage import Job, Stage, values_of


class TermsStage(Stage):
    """The base of the stages whose result is the list of term pairs in one file."""

    # The setting that names the file.
    reads: ClassVar[str]

    @classmethod
    def input_of(cls, task: Configured) -> dict[str, Stage]:
        """Returns this stage as an input of a task, or nothing if no file is named."""
        return {cls.reads: task.relative(cls)} if task.given.get(cls.reads) else {}

    def settings(self) -> dict[str, Any]:
        path = self.given.get(self.reads, "")
        return values_of(self.pick(Languages), self.pick(Encoding)) | {self.reads: path}

    @classmethod
    def compute(cls, job: Job) -> None:
        from smtflow.lib.datasets.pairs import read_term_pairs

        job.save("terms", read_term_pairs(job.settings[cls.reads], job.settings))


class ReadDictionary(TermsStage):
    """Reads the known translations of --dictionary."""

    reads = "dictionary"


class ReadGlossary(TermsStage):
    """Reads the forced translations of --glossary."""

    reads = "glossary"
