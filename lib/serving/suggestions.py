"""Keeps a served model's corrections and their file in step."""

import threading
from pathlib import Path

from smtflow.lib.errors import SmtflowError, explain
from smtflow.lib.progress import log
from smtflow.lib.reading.lines import one_line
from smtflow.lib.translate.corrections.correction_file import CorrectionFile
from smtflow.lib.translate.corrections.teaching import (
    line_pairs,
    require_acceptable,
    teach,
    teach_all,
)
from smtflow.lib.translate.opening import reading_of
from smtflow.lib.translate.system import System


class Suggestions:
    """The file of corrections for one model folder, and the system that has learnt them."""

    def __init__(self, path: Path) -> None:
        if not path.parent.is_dir():
            raise SmtflowError(f"--corrections: there is no folder {path.parent}")
        self._path, self._lock = path, threading.Lock()
        self._taught: tuple[System, CorrectionFile] | None = None
        self.error: str | None = None  # why the file could not be read again

    def attach(self, system: System) -> None:
        """Gives a system the file's corrections. Later suggestions go to that system."""
        file = CorrectionFile(self._path, reading_of(system.model))
        with self._lock:
            teach_all(system, file.read(), str(self._path))
            self._taught, self.error = (system, file), None

    def refresh(self) -> None:
        """Takes up a person's edits. While the file is faulty, its earlier content stays in use."""
        if self._taught and self._taught[1].has_changed:
            try:
                self.attach(self._taught[0])
            except (SmtflowError, OSError) as error:
                if self.error != (cause := explain(error) or str(error)):
                    log.warning("the corrections before stay in use: %s", cause)
                self.error = cause

    def add(self, source: str, target: str) -> str:
        """Stores a correction and learns it. It returns what `teaching.teach` does."""
        require_acceptable(source, target)
        if "\t" in source.strip() + target.strip():
            raise SmtflowError("the file cannot keep a tab; suggest each column's text by itself")
        # A row of the file is one line, so a text of several lines is taught line by line.
        pairs = line_pairs(source, target) or [(source, target)]
        pairs = [(_as_cell(ours), _as_cell(theirs)) for ours, theirs in pairs]
        for pair in pairs:
            require_acceptable(*pair)
        with self._lock:
            assert self._taught
            if self.error:
                raise SmtflowError(f"the server's corrections must be mended first: {self.error}")
            system, file = self._taught
            file.append(pairs)
            return max([teach(system, *pair) for pair in pairs])


def _as_cell(text: str) -> str:
    return str(one_line(text)).strip()
