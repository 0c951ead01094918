"""What a caller asks of the reader of a format."""

from typing import NamedTuple

from smtflow.lib.errors import SmtflowError
from smtflow.lib.progress import log
from smtflow.lib.reading.settings import ReadingSettings


class ReadRequest(NamedTuple):
    settings: ReadingSettings
    # The user named no language, so a file may bring its own two.
    any_languages: bool = False
    # The writer of a pipe may wait for the answer to each line, so nothing is read ahead.
    promptly: bool = False
    # The file is a glossary, whose rows may end in notes.
    terms: bool = False


class NoPairs(SmtflowError):
    """A sound file holds no pair in the wanted languages. Among several, it can be skipped."""

    def __init__(self, name: str, cause: str) -> None:
        super().__init__(f"{name}: {cause}")

    def __reduce__(self) -> tuple[type[SmtflowError], tuple[str, ...]]:
        return SmtflowError, self.args


def announce_direction(name: str, source: str, target: str) -> None:
    log.warning(
        "%s: taking %r as the source and %r as the target; "
        "--source-lang and --target-lang choose otherwise",
        name,
        source,
        target,
    )
