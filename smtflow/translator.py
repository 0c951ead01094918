"""The Python API of translation: `Translator`, and the `Translation` that it gives."""

import functools
import os
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, overload

from smtflow.lib.errors import SmtflowError
from smtflow.lib.progress import log
from smtflow.lib.reading.lines import one_line
from smtflow.lib.runtime.executor import Threads
from smtflow.lib.search.settings import DecodeSettings
from smtflow.lib.settings import Quality, Resources, checked
from smtflow.lib.structures.batching import growing_batches
from smtflow.lib.translate.system import Found, System, Translation

if TYPE_CHECKING:
    from smtflow.lib.translate.file_translation import TranslatedFile

__all__ = ["Translation", "Translator"]

# The most characters in a batch. It is large, as a thread waits for the GIL several times in each.
_LARGEST_BATCH = 18_000


class Translator:
    """A trained translation model.

    >>> Translator.load("work/runs/default/model").translate("Ouvrir le fichier")
    'Open the file'
    """

    def __init__(self, system: System, threads: int = 0) -> None:
        """Wraps a loaded system. Users get a translator from `load`."""
        self._system = system
        self._threads = Threads(threads)

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        glossary: str | os.PathLike[str] | Mapping[str, str] = "",
        **settings: Any,
    ) -> Self:
        """Opens a model folder, such as WORKDIR/runs/NAME/model.

        The settings are those of `smtflow translate`. The glossary is a file, or a dictionary from
        source terms to their translations.
        """
        terms = glossary if isinstance(glossary, Mapping) else {}
        file = {} if isinstance(glossary, Mapping) else {"glossary": glossary}
        given = checked({**settings, **file}, [Quality, DecodeSettings, Resources])
        return cls(System.load(Path(path), given, terms.items()), Resources.pick(given).threads)

    @property
    def languages(self) -> tuple[str, str]:
        """The codes of the source and the target language, as they were given in training."""
        return self._system.text_model.text.languages

    @property
    def weights(self) -> dict[str, float]:
        """The weight of each feature. A phrase-based translation's score is the weighted sum."""
        return dict(self._system.weights)

    @overload
    def translate(self, text: str) -> str: ...  # type: ignore[overload-overlap]
    @overload
    def translate(self, text: Iterable[str]) -> list[str]: ...
    def translate(self, text: str | Iterable[str]) -> str | list[str]:
        """Translates a string line by line, or each sentence of a list.

        A string of several lines that the translation memory holds comes back as it was approved.
        """
        if isinstance(text, str):
            parts = self._system.lines_of(text)
            parts[::2] = self.texts(parts[::2])
            return "".join(parts)
        return list(self.texts(text))

    def texts(self, sentences: Iterable[str], first_line: int = 1) -> Iterator[str]:
        """Yields the text of each sentence's best translation, as soon as it is ready.

        A sentence that cannot be translated safely comes back as it is. A warning then gives its
        number, counted from `first_line`.
        """
        for number, found in enumerate(self._search(sentences, 1), first_line):
            text, fault = self._system.best(found)
            _report(fault, number)
            yield text

    @overload
    def nbest(self, text: str, n: int = ...) -> list[Translation]: ...  # type: ignore[overload-overlap]
    @overload
    def nbest(self, text: Iterable[str], n: int = ...) -> list[list[Translation]]: ...
    def nbest(self, text: str | Iterable[str], n: int = 10) -> Any:
        """Returns up to n distinct translations, best first, of a sentence or of each in a list."""
        if isinstance(text, str):
            return self.nbest([text], n)[0]
        return list(self.translations(text, n))

    def translations(
        self, sentences: Iterable[str], n: int = 1, first_line: int = 1
    ) -> Iterator[list[Translation]]:
        """Yields the n-best list of each sentence, when it is ready, and warns as `texts` does."""
        if n < 1:
            raise SmtflowError(f"n must be at least 1, not {n}")

        def lists() -> Iterator[list[Translation]]:
            for number, found in enumerate(self._search(sentences, n), first_line):
                translations = self._system.ranked(found, n)
                _report(translations[0].fault, number)
                yield translations

        return lists()

    def _search(self, sentences: Iterable[str], wanted: int) -> Iterator[Found]:
        """Yields what the search finds for each sentence, in order.

        The caller's thread preprocesses and postprocesses the lines, and the pool's threads only
        search. Threads that did all three steps would wait for the GIL at the same times, and so
        leave a core idle.
        """
        texts = growing_batches(map(self._as_line, sentences), _LARGEST_BATCH // wanted)
        batches = ([*map(self._system.read, batch)] for batch in texts)
        decode = functools.partial(System.decode, wanted=wanted)
        if self._threads.threads == 1:
            return (each for batch in batches for each in decode(self._system, batch))
        return (each for done in self._threads.map(decode, self._system, batches) for each in done)

    def translate_file(
        self, source: str | os.PathLike[str], output: str | os.PathLike[str]
    ) -> list["TranslatedFile"]:
        """Translates a file or a folder into `output`, and returns a report on each file.

        It takes the same formats as `smtflow translate-file`.
        """
        from smtflow.lib.translate.file_translation import FileTranslator
        from smtflow.lib.translate.folder_translation import translate_path
        from smtflow.lib.translate.segment_translation import SegmentTranslator

        def best(lines: list[str]) -> Iterator[Translation]:
            return (self._system.ranked(found, 1)[0] for found in self._search(lines, 1))

        segments = SegmentTranslator(best, self._system.recall)
        files = FileTranslator(segments, self.languages, self._system.settings.encoding)
        return translate_path(files, Path(source), Path(output))

    def _as_line(self, text: str) -> str:
        """Joins a sentence that spans lines into one, unless it must be translated as it is."""
        core = text.strip()
        if "\n" in core and len(self._system.lines_of(core)) == 1:
            return unicodedata.normalize("NFC", text)
        before, _, after = text.partition(core) if core else (text, "", "")
        return before + one_line(core) + after


def _report(fault: str, line: int) -> None:
    if fault:
        log.warning("line %d: left untranslated, as %s", line, fault)
