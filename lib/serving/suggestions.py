"""Keeps a served model's corrections and their file in step."""

import threading
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path

from smtflow.lib.errors import SmtflowError, explain
from smtflow.lib.formats.segments import LINE_END
from smtflow.lib.formats.settings import ReadingSettings
from smtflow.lib.progress import log
from smtflow.lib.translate.corrections.correction_file import CorrectionFile
from smtflow.lib.translate.corrections.edits import edited_pairs
from smtflow.lib.translate.corrections.teaching import teach_all
from smtflow.lib.translate.opening import reading_of
from smtflow.lib.translate.system import System

# Up to so many rows that were added to the file are learnt while suggestions wait.
_LEARNT_AT_ONCE = 100


class Suggestions:
    """The file of corrections for one model folder, and the system that has learnt them."""

    def __init__(self, path: Path) -> None:
        if not path.parent.is_dir():
            raise SmtflowError(f"--corrections: there is no folder {path.parent}")
        self._path, self._lock = path, threading.Lock()
        self._taught: tuple[System, CorrectionFile] | None = None
        self._pairs: list[tuple[str, str]] = []  # of the file, as far as is known
        self._vanished: set[tuple[str, str]] = set()
        self.error: str | None = None  # why the file could not be read again
        self.warning: str | None = None  # of the latest rows that vanished from it

    def attach(self, system: System) -> None:
        """Gives a system the file's corrections. Later suggestions go to that system.

        While it learns, the earlier corrections stay in use, and suggestions are still taken.
        """
        reading = reading_of(system.model)
        file, learner = CorrectionFile(self._path, reading), System(system.model)
        with self._lock:
            pairs, known = file.read(), self._pairs
            self._keep_vanished(pairs, reading)
            served = self._taught[0] if self._taught else system
            self._taught, self._pairs, self.error = (served, file), list(pairs), None
            has_only_grown = served is system and pairs[: len(known)] == known
            if has_only_grown and len(pairs) - len(known) < _LEARNT_AT_ONCE:
                return teach_all(system, pairs[len(known) :], self._path.name)
        teach_all(learner, pairs, self._path.name)
        with self._lock:
            teach_all(learner, self._pairs[len(pairs) :], self._path.name)
            system.corrections, self._taught = learner.corrections, (system, file)

    def _keep_vanished(self, pairs: list[tuple[str, str]], reading: ReadingSettings) -> None:
        """Saves the corrections that the file has lost, as an old copy may have replaced it."""
        before, now = set(self._pairs), set(pairs)
        if len({pair[::-1] for pair in before - now} & (now - before)) > len(before & now):
            cause = "its columns were swapped, but no header of languages says so"
            raise SmtflowError(f"{self._path.name}: {cause}")
        corrected = {source for source, _ in now - before}
        gone = [pair for pair in dict(self._pairs).items() if pair not in now]
        if gone := [pair for pair in gone if pair[0] not in corrected]:
            aside = self._path.with_suffix(f".removed{self._path.suffix}")
            CorrectionFile(aside, reading).append(gone)
            self._vanished = set(gone)
            self.warning = (
                f"{self._path.name} has lost corrections ({len(gone):,}), which are now unused; "
                f"if an old copy was saved over it, copy them back from {aside.name} beside it"
            )
            log.warning("%s", self.warning)
        elif self._vanished <= now:
            self.warning = None

    def refresh(self) -> None:
        """Takes up a person's edits. While the file is faulty, its earlier content stays in use."""
        if self._taught and self._taught[1].has_changed:
            try:
                self.attach(self._taught[0])
            except (SmtflowError, OSError) as error:
                cause = without_folders(explain(error) or str(error), self._path)
                if self.error != cause:
                    log.warning("the corrections before stay in use: %s", cause)
                self.error = cause

    def add(self, source: str, target: str, shown: str | None = None) -> str:
        """Stores and learns what was edited in `shown`, by default the present translation.

        Returns the reason why some of it may not teach other sentences, or "".
        """
        if "\t" in source.strip() + target.strip():
            raise SmtflowError("the file cannot keep a tab; suggest each column's text by itself")
        assert self._taught
        system, (source, target) = self._taught[0], map(_plain, (source, target))
        if shown is None:
            shown = "".join(_translated(system, system.lines_of(source)))
        pairs = edited_pairs(system, source, target, _plain(shown))
        with self._lock:
            if self.error:
                raise SmtflowError(f"the server's corrections must be mended first: {self.error}")
            system, file = self._taught
            try:
                file.append(pairs)
            except OSError as error:
                cause = f"{self._path.name} cannot be written ({error.strerror})"
                raise SmtflowError(f"{cause}; is it open in another program?") from None
            self._pairs += pairs
            assert system.corrections
            return max(system.corrections.learn(pairs), default="")


def _plain(text: str) -> str:
    """Returns a text as a file gives it back: in NFC, with line feeds and no byte-order mark."""
    lines = LINE_END.split(unicodedata.normalize("NFC", text.replace("\ufeff", "")))[::2]
    return "\n".join(line.rstrip(" ") for line in lines).strip()


def _translated(system: System, lines: Iterable[str]) -> Iterator[str]:
    return (system.translate([line])[0][0].text if line.strip() else line for line in lines)


def without_folders(message: str, path: Path) -> str:
    """Returns a message about a path with just that path's name, as clients may see it."""
    spellings = {str(path.resolve()), str(path.absolute()), str(path)} - {"."}
    for each in sorted(spellings, key=len, reverse=True):
        message = message.replace(each, path.absolute().name)
    return message
