"""What a caller asks of the reader of a format."""

from collections.abc import Callable
from typing import NamedTuple

from smtflow.lib.errors import SmtflowError
from smtflow.lib.formats.settings import ReadingSettings
from smtflow.lib.progress import log


class ReadRequest(NamedTuple):
    """The reading settings, with what the caller knows about the file and its use."""

    settings: ReadingSettings
    # The user named no language, so a file may bring its own two.
    any_languages: bool = False
    # The writer of a pipe may wait for the answer to each line, so nothing is read ahead.
    promptly: bool = False
    # The file is a glossary, whose rows may end in notes.
    terms: bool = False
    # If given, this is called before each pair with the number of the line on which it starts.
    on_line: Callable[[int], None] | None = None


class NoPairs(SmtflowError):
    """An error for a valid file that holds no pair in the wanted languages.

    A caller that reads several files can skip this one.
    """

    def __init__(self, name: str, cause: str) -> None:
        super().__init__(f"{name}: {cause}")
        self.name, self.cause = name, cause

    def __reduce__(self) -> tuple[type[SmtflowError], tuple[str, ...]]:
        return SmtflowError, self.args


def announce_direction(name: str, source: str, target: str) -> None:
    """Warns the user which of a file's languages were taken as the source and the target."""
    log.warning(
        "%s: taking %r as the source and %r as the target; "
        "--source-lang and --target-lang choose otherwise",
        name,
        source,
        target,
    )
