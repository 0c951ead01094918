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
from smtflow.lib.translate.opening import open_model, reading_of
from smtflow.lib.translate.system import System
from smtflow.lib.translate.translation import Found, Translation

if TYPE_CHECKING:
    from smtflow.lib.translate.file_translation import TranslatedFile
    from smtflow.lib.translate.segment_translation import SegmentTranslator

__all__ = ["Translation", "Translator"]

# The most characters in a batch. It is large, as a thread waits for the GIL several times in each.
_LARGEST_BATCH = 18_000


class Translator:
    """A trained translation model.

    >>> Translator.load("work/runs/default/model").translate("Ouvrir le fichier").lower()
    'open file'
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
        corrections: str | os.PathLike[str] | Iterable[tuple[str, str]] = "",
        **settings: Any,
    ) -> Self:
        """Opens a model folder, such as WORKDIR/runs/NAME/model.

        The settings are those of `smtflow translate`. The glossary is a file, or a dictionary from
        source terms to their translations. The corrections are a corpus, or a list of pairs.
        """
        terms = glossary if isinstance(glossary, Mapping) else {}
        file = {} if isinstance(glossary, Mapping) else {"glossary": glossary}
        given = checked({**settings, **file}, [Quality, DecodeSettings, Resources])
        system = System(open_model(Path(path), given, terms.items()))
        if corrections:
            from smtflow.lib.translate.corrections.correction_file import read_corrections
            from smtflow.lib.translate.corrections.teaching import teach_all

            if isinstance(corrections, str | os.PathLike):
                teach_all(
                    system,
                    read_corrections(corrections, reading_of(system.model)),
                    str(corrections),
                )
            else:
                teach_all(system, corrections, "corrections")
        return cls(system, Resources.pick(given).threads)

    def learn(self, source: str, target: str) -> None:
        """Learns a correction at once, for as long as this translator lives.

        It raises `SmtflowError` for an empty side or lost placeholders. A pair that seems to be no
        translation is kept for its own sentence alone, with a warning.
        """
        from smtflow.lib.translate.corrections.teaching import teach

        if doubt := teach(self._system, source, target):
            log.warning("%r is corrected, but teaches nothing else, as %s", source[:60], doubt)

    @property
    def languages(self) -> tuple[str, str]:
        """The codes of the source and the target language, as they were given in training."""
        return self._system.model.text_model.text.languages

    @property
    def weights(self) -> dict[str, float]:
        """The weight of each feature. A phrase-based translation's score is the weighted sum."""
        return self._system.model.weights | (
            {"corrections": 1.0} if self._system.corrections else {}
        )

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
            [best] = self._system.finish(found, in_detail=False)
            _report(best.fault, number)
            yield best.text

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
                translations = self._system.finish(found, n)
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
        self, source: str | os.PathLike[str], output: str | os.PathLike[str], learn: bool = True
    ) -> list["TranslatedFile"]:
        """Translates a file or a folder into `output`, and returns a report on each file.

        It takes the same formats as `smtflow translate-file`. If `learn` is true, the finished
        entries of a file help to translate the rest of that file.
        """
        from smtflow.lib.translate.corrections.teaching import with_examples
        from smtflow.lib.translate.file_translation import FileTranslator
        from smtflow.lib.translate.folder_translation import translate_path

        def taught(finished: list[tuple[str, str]]) -> "SegmentTranslator":
            return type(self)(
                with_examples(self._system, finished), self._threads.threads
            )._segments()

        encoding = self._system.model.settings.encoding
        files = FileTranslator(
            self._segments(), self.languages, encoding, taught if learn else None
        )
        return translate_path(files, Path(source), Path(output))

    def _segments(self) -> "SegmentTranslator":
        from smtflow.lib.translate.segment_translation import SegmentTranslator

        def best(lines: list[str]) -> Iterator[Translation]:
            return (self._system.finish(found)[0] for found in self._search(lines, 1))

        return SegmentTranslator(best, self._system.recall)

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
