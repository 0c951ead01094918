"""The setting by which users protect text of their own kind."""

import re
from dataclasses import dataclass

from smtflow.lib.errors import SmtflowError
from smtflow.lib.settings import Settings, setting


@dataclass(frozen=True, kw_only=True)
class Protection(Settings):
    protect: str = setting(
        "", "A regular expression for more text that must not be translated; join several with |."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        try:
            re.compile(self.protect)
        except re.error as error:
            raise SmtflowError(f"--protect is no regular expression: {error}") from None
