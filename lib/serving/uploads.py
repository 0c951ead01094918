"""Translates an uploaded file, and holds the result until its client fetches it."""

import secrets
import time
from pathlib import PurePosixPath
from typing import Any

from starlette.exceptions import HTTPException

from smtflow.lib.formats.registry import FORMATS
from smtflow.lib.formats.text_file import decoded
from smtflow.lib.serving.answers import segment_translator, untranslated
from smtflow.lib.serving.request_fields import Upload, invalid
from smtflow.lib.translate.file_translation import FileTranslator
from smtflow.lib.translate.system import System

_SECONDS_KEPT = 1800
_MOST_KEPT = 100


def translated_upload(system: System, upload: Upload) -> tuple[bytes, dict[str, Any]]:
    """Returns the translated file, and the fields of the reply that say what was left."""
    if not (kind := FORMATS.get(PurePosixPath(upload.name).suffix.lower())):
        raise invalid("file format not supported")
    files = FileTranslator(segment_translator(system), system.model.text_model.text.languages)
    file = decoded(upload.data, upload.name, files.encoding, kind)
    document = kind.document(file.text, upload.name, files.languages)
    data = files.translated(document, file, "translating")
    return data, untranslated(
        [f"line {each.line}: {each.fault}" for each in document.segments if each.fault]
    )


class Downloads:
    """Translated files, in memory, under names that nobody can guess.

    Only the event loop's thread may use it.
    """

    def __init__(self) -> None:
        self._files: dict[str, tuple[float, bytes]] = {}

    def add(self, name: str, data: bytes) -> str:
        """Keeps a file, and returns its name for `get`."""
        self.expire()
        self._files[key := f"{secrets.token_hex(16)}.{name}"] = time.monotonic(), data
        return key

    def get(self, key: str) -> bytes:
        """Returns a file, unless it has expired."""
        self.expire()
        if key not in self._files:
            raise HTTPException(404, "No such file; a translation is kept for 30 minutes")
        return self._files[key][1]

    def expire(self) -> None:
        """Forgets the files that are too old, and the oldest if there are too many."""
        kept = list(self._files.items())[1 - _MOST_KEPT :]
        self._files = {
            key: file for key, file in kept if time.monotonic() - file[0] < _SECONDS_KEPT
        }
