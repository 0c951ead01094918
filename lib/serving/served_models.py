"""The models that a server offers. Each is opened again when its folder changes."""

import contextlib
import gc
import math
import time
import weakref
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from starlette.exceptions import HTTPException

from smtflow.lib.corpus.readers import readers
from smtflow.lib.errors import SmtflowError, explain
from smtflow.lib.formats.locales import bcp47, english_name, is_right_to_left
from smtflow.lib.progress import log
from smtflow.lib.serving.language_codes import codes_of, is_served_by, usual_code
from smtflow.lib.serving.settings import ServerSettings
from smtflow.lib.serving.suggestions import Suggestions, without_folders
from smtflow.lib.text.case import lower
from smtflow.lib.text.languages import best_matches
from smtflow.lib.translate.opening import open_model
from smtflow.lib.translate.system import System

# This many characters are enough to tell a few languages apart.
_SAMPLE = 1000
# These are the seconds before a model that did not open is tried again.
_FIRST_PAUSE, _LONGEST_PAUSE = 1.0, 16.0


class Detection(NamedTuple):
    """How well a text fits one language. Detections sort with the likeliest language last."""

    known: float  # the share of the text's words that the model knows
    frequency: float  # the mean logarithm of their relative frequencies, where the model has them
    language: str

    def reply(self) -> dict[str, Any]:
        """Returns the language and a confidence in percent, in LibreTranslate's form."""
        return {"confidence": round(100 * self.known, 1), "language": self.language}


class _FailedOpening(NamedTuple):
    """Why a model did not open, and when to try again although its folder is unchanged."""

    cause: str
    pause: float
    retry_at: float


class ServedModels:
    """The loaded models of a server, at most one for each pair of languages.

    A request keeps the system that it began with, so reloading a model drops no request. Each model
    is a copy in memory, so it stays in use whatever happens to its folder.
    """

    def __init__(
        self, folders: Sequence[Path], given: Mapping[str, Any], corrections: Sequence[Path] = ()
    ) -> None:
        """`corrections` has a file for each folder, or none."""
        if corrections and not len(folders) == len(corrections) == len(set(corrections)):
            raise SmtflowError("give each --model a --corrections of its own, in the same order")
        self._given = given
        self.suggestions = dict(zip(folders, map(Suggestions, corrections), strict=False))
        self._systems: dict[Path, System] = {}
        self._stamps: dict[Path, object] = dict.fromkeys(folders)
        self._failures: dict[Path, _FailedOpening] = {}
        self._retired: weakref.WeakSet[System] = weakref.WeakSet()
        if ServerSettings.pick(given).wait_for_models:
            self.refresh()
        else:
            for folder in self._stamps:
                self._stamps[folder] = _stamp(folder)
                self._open(folder)

    def refresh(self) -> None:
        """Opens again each model whose folder has changed, or that did not open before."""
        for folder, seen in self._stamps.items():
            stamp, failure = _stamp(folder), self._failures.get(folder)
            if stamp != seen or (failure and time.monotonic() >= failure.retry_at):
                self._stamps[folder] = stamp
                try:
                    self._open(folder)
                except Exception as error:
                    self._note_failure(folder, explain(error) or repr(error))
        for each in self.suggestions.values():
            each.refresh()
        # A system's parts refer to each other, so only the collector can free them.
        if self._retired:
            gc.collect()

    def _note_failure(self, folder: Path, cause: str) -> None:
        before = self._failures.get(folder)
        is_same = before is not None and before.cause == cause
        pause = min(2 * before.pause, _LONGEST_PAUSE) if before and is_same else _FIRST_PAUSE
        self._failures = {
            **self._failures,
            folder: _FailedOpening(cause, pause, time.monotonic() + pause),
        }
        if not is_same and folder in self._systems:
            log.warning("%s changed, but the model before stays in use: %s", folder, cause)
        elif not is_same:
            log.warning("%s is not served until it opens: %s", folder, cause)

    def health(self) -> dict[str, Any]:
        """Returns the reply to /health: what is served from each folder, and what went wrong."""
        systems = self._systems
        failures = {folder: each.error for folder, each in self.suggestions.items() if each.error}
        failures |= {folder: each.cause for folder, each in self._failures.items()}
        models = [
            {
                "folder": folder.absolute().name,
                "languages": list(_pair(systems[folder])) if folder in systems else None,
                "digest": systems[folder].model.digest if folder in systems else None,
                "warning": self.suggestions[folder].warning if self.suggestions else None,
                "error": without_folders(failures[folder], folder) if folder in failures else None,
            }
            for folder in self._stamps
        ]
        status = "unavailable" if not systems else "degraded" if failures else "ok"
        return {"status": status, "models": models}

    def languages(self) -> list[dict[str, Any]]:
        """Returns the reply to /languages: each language with those it translates into.

        Languages that are only targets are listed too, because Weblate looks for them here.
        """
        pairs = [_pair(system) for system in self._systems.values()]
        own = dict.fromkeys(code for pair in pairs for code in pair)
        return [
            {
                "code": code,
                "name": english_name(usual_code(code)),
                "targets": sorted(
                    {each for a, b in pairs if code in codes_of(a) for each in codes_of(b)}
                ),
                "direction": "rtl" if is_right_to_left(code) else "ltr",
                "alias": code not in own,
            }
            for code in own | dict.fromkeys(code for each in own for code in codes_of(each))
        ]

    def first_pair(self) -> dict[str, dict[str, str]]:
        """Returns the code and the name of the languages that a client should offer at first."""
        codes = next(map(_pair, self._systems.values()), ("auto", "en"))
        sides = zip(("source", "target"), codes, strict=True)
        return {side: {"code": code, "name": english_name(code)} for side, code in sides}

    def is_in_language(self, text: str, code: str, rivals: list[System]) -> Detection | None:
        """Returns how well a text fits a language, if better than it fits the rivals' sources."""
        sides = ((each, side) for each in self._systems.values() for side in (0, 1))
        own = (
            detection(each, text, side)
            for each, side in sides
            if is_served_by(_pair(each)[side], code)
        )
        best = max(own, default=None)
        to_beat = max((detection(each, text).known for each in rivals), default=0.5)
        return best if best and best.known > to_beat else None

    def candidates(self, source: str, target: str) -> list[System]:
        """Returns the system for a language pair, or all into the target if the source is auto.

        A pair that is not served raises an HTTP error.
        """
        systems = list(self._systems.values())
        codes = {code for system in systems for code in _pair(system)}
        for wanted in [target] if source == "auto" else [source, target]:
            if not any(is_served_by(code, wanted) for code in codes):
                if len(systems) < len(self._stamps):
                    raise HTTPException(503, f"{wanted} is not available, as a model does not open")
                raise HTTPException(400, f"{wanted} is not supported")
        if source != "auto":
            systems = [system for system in systems if is_served_by(_pair(system)[0], source)]
        systems = _nearest(systems, 1, target)
        if not systems:
            cause = f"{_named(target)} is not available as a target language"
            raise HTTPException(
                400, cause if source == "auto" else f"{cause} from {_named(source)}"
            )
        return systems if source == "auto" else _nearest(systems, 0, source)[:1]

    def suggestions_for(self, source: str, target: str, text: str) -> Suggestions:
        """Returns where the corrections for a pair of languages go."""
        systems = self.candidates(source, target)
        pair = _pair(max(systems, key=lambda each: detection(each, text)))
        return next(self.suggestions[k] for k, each in self._systems.items() if _pair(each) == pair)

    def detect(self, text: str) -> list[Detection]:
        """Returns how well the text fits each of the models' languages, the likeliest first."""
        found = [detection(each, text, side) for each in self._systems.values() for side in (0, 1)]
        best = {each.language: each for each in sorted(found)}
        return sorted(best.values(), reverse=True)

    def _open(self, folder: Path) -> None:
        # A link may move while the parts are opened.
        place = folder.resolve() if folder.is_symlink() else folder
        system = System(open_model(place, self._given, copied=True))
        for other, served in self._systems.items():
            if other != folder and _pair(served) == _pair(system):
                pair = " to ".join(_pair(system))
                raise SmtflowError(f"{other} and {folder} both translate {pair}; serve one of them")
        if folder in self.suggestions:
            self.suggestions[folder].attach(system)
        _warm_up(system)
        self._retired.update(filter(None, [self._systems.get(folder)]))
        # Requests may be reading the dictionaries, so they are replaced rather than changed. The
        # failure goes first, so that /health never blames a model that already answers.
        self._failures = {k: v for k, v in self._failures.items() if k != folder}
        self._systems = {**self._systems, folder: system}
        log.info("%s: %s to %s", folder, *_pair(system))


def detection(system: System, text: str, side: int = 0) -> Detection:
    """Measures how well a text fits the vocabulary of the model's source (0) or target (1)."""
    text_model = system.model.text_model
    reader = readers(text_model.text)[side]
    words = [word for word in reader.tokens(text[:_SAMPLE]).words if reader.is_word(word)]
    vocabulary = text_model.target_vocabulary if side else text_model.source_vocabulary
    spellings = vocabulary.ids(words), vocabulary.ids([lower(w, reader.language) for w in words])
    known = [a if a >= 0 else b for a, b in zip(*spellings, strict=True) if max(a, b) >= 0]
    frequency = -math.inf
    if known and not side:
        counts = text_model.source_frequencies
        frequency = sum(map(math.log1p, counts[known])) / len(known) - math.log1p(counts.sum())
    return Detection(len(known) / max(len(words), 1), frequency, _pair(system)[side])


def _pair(system: System) -> tuple[str, str]:
    source, target = system.model.text_model.text.languages
    return bcp47(source), bcp47(target)


def _named(code: str) -> str:
    return f"{english_name(code)} ({code})"


def _nearest(systems: list[System], side: int, wanted: str) -> list[System]:
    """Returns the systems whose language on one side best matches the wanted code."""
    systems = [system for system in systems if is_served_by(_pair(system)[side], wanted)]
    return [
        systems[n]
        for n in best_matches(
            usual_code(wanted), [usual_code(_pair(each)[side]) for each in systems]
        )
    ]


def _stamp(folder: Path) -> list[tuple[str, int, int, int]]:
    """Returns the name, inode, size and time of each file in a folder, to detect changes.

    The list is empty while the folder is missing or being replaced.
    """

    def files() -> Iterator[tuple[str, int, int, int]]:
        for path in folder.iterdir():
            status = path.stat()
            yield path.name, status.st_ino, status.st_size, status.st_ctime_ns

    with contextlib.suppress(OSError):
        return sorted(files())
    return []


def _warm_up(system: System) -> None:
    """Loads the kernels and the patterns, for which the first requests would otherwise wait."""
    vocabulary = system.model.text_model.source_vocabulary
    words = " ".join(vocabulary.word(n) for n in range(min(vocabulary.size, 8)))
    for wanted in (1, 2):
        system.translate([f'{words} <0>Zzyzx</0> "a", 1,000 %s. OK?'], wanted)
