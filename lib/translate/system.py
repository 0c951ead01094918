"""Takes a line through a model, in three steps: `read`, `decode` and `finish`."""

import itertools
import unicodedata
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from smtflow.lib.search.decoder import Hypothesis
from smtflow.lib.search.phrase_based import PhraseDecoder
from smtflow.lib.text.protection.directives import keeps_placeholders
from smtflow.lib.text.protection.quoting import dialect_of, unquoted
from smtflow.lib.text.protection.spans import message_lines
from smtflow.lib.translate.checking import fault_in
from smtflow.lib.translate.finishing import Finisher
from smtflow.lib.translate.matching import EXACT, Match, Matcher
from smtflow.lib.translate.model import Model
from smtflow.lib.translate.preprocessing import Line, Sentence
from smtflow.lib.translate.translation import Found, Translation

if TYPE_CHECKING:
    from smtflow.lib.translate.corrections.learning import Corrections

# So many translations are searched for one that keeps a negation as it is.
_ALTERNATIVES = 200


class System:
    """A translator: a model, and the corrections that it has learnt since it was opened."""

    def __init__(self, model: Model, corrections: "Corrections | None" = None) -> None:
        self.model, self.corrections = model, corrections

    def translate(self, texts: Sequence[str], wanted: int = 1) -> list[list[Translation]]:
        """Returns up to `wanted` distinct translations of each line, best first."""
        return [self.finish(each, wanted) for each in self.decode([*map(self.read, texts)], wanted)]

    def read(self, text: str) -> Found:
        """Preprocesses a line and looks it up in the translation memory. This holds the GIL."""
        typography = self.model.text_model.typography
        is_java = bool(typography and typography.doubles_apostrophes)
        message = unquoted(text, dialect_of(text, is_java))
        line = self.model.preprocess(message.text)
        match = next(self._matches(text, line), None)
        if self.corrections:
            line = self.corrections.offered(self._with_corrected_sentences(line))
        return Found(text, message, line, match, [])

    def decode(self, batch: Sequence[Found], wanted: int = 1) -> list[Found]:
        """Searches the sentences of lines that were read, and returns them with their hypotheses.

        A line with a match is not searched if only one translation is wanted.
        """
        groups = [[] if found.match and wanted == 1 else found.line.sentences for found in batch]
        sentences = [*itertools.chain(*groups)]
        lists = map(
            self._unflipped, sentences, self._searched(sentences, wanted), itertools.repeat(wanted)
        )
        return [
            found._replace(lists=[next(lists) for _ in group])
            for found, group in zip(batch, groups, strict=True)
        ]

    def finish(self, found: Found, wanted: int = 1, in_detail: bool = True) -> list[Translation]:
        """Writes and checks a decoded line. No machine translation leaves in any other way.

        Unless they are wanted `in_detail`, the translations have only their text and their fault.
        """
        return Finisher(self.model, self.decode, in_detail)(found, wanted)

    def recall(self, text: str, context: str = "") -> Translation | None:
        """Returns the translation memory's match for a whole segment, line breaks and all.

        With a `context`, it is the translation that was approved for this very entry, as it is.
        """
        text = unicodedata.normalize("NFC", text)
        if self.corrections and self.corrections.exact(text.strip()):
            context = ""
        if not any(each.holds(text, context) for each in self._matchers()):
            return None
        match = next(self._matches(text, line := self.model.preprocess(text), context), None)
        return match and Finisher(self.model, self.decode).matched(line, match)

    def lines_of(self, text: str) -> list[str]:
        """Cuts a text as `message_lines` does, unless the translation memory has it whole."""
        lines = message_lines(text)
        return [text] if len(lines) > 1 and self.recall(text) else lines

    def _with_corrected_sentences(self, line: Line) -> Line:
        """Forces the correction of each sentence of a paragraph that has one."""
        if len(line.sentences) < 2:
            return line
        sentences = []
        text, offsets = line.tokens.line(), line.tokens.offsets()
        for sentence in line.sentences:
            own = text[offsets[sentence.tokens.start][0] : offsets[sentence.tokens[-1]][1]]
            match = None
            if self._matchers()[0].holds(own, ""):
                match = next(self._matches(own, self.model.preprocess(own)), None)
            sentences.append(
                self.model.preprocess.forced(sentence, match.text) if match else sentence
            )
        return line._replace(sentences=sentences)

    def _matchers(self) -> list[Matcher]:
        """Returns the corrections, if any, and then the translation memory, if there is one."""
        memory = self.model.memory
        corrected = [memory._replace(memories=[self.corrections])] if self.corrections else []
        return [*corrected, memory] if memory.memories else corrected

    def _matches(self, text: str, line: Line, context: str = "") -> Iterator[Match]:
        """Yields the matches that may be used, the best first.

        A match that we have adapted must pass the whole check. One that a person approved must only
        keep the placeholders, and not even those if it was approved for this very `context`.
        """
        votes = self.model.text_model.votes or {}
        for match in (
            found for each in self._matchers() for found in each.find(text, line, context)
        ):
            if match.kind == EXACT:
                if context or keeps_placeholders(text, match.text):
                    yield match
            elif not fault_in(text, match.text, votes):
                yield match

    def _unflipped(
        self, sentence: Sentence, found: list[Hypothesis], wanted: int
    ) -> list[Hypothesis]:
        """Searches again if the best translation flips a negation, for those that do not."""
        flips, source = self.model.flips, sentence.source.words.tolist()
        if not (flips and self.model.settings.decoder == "stack"):
            return found
        if sentence.terms or not any(flips(source, found[0].words)):
            return found
        [more] = self._searched([sentence], max(wanted, _ALTERNATIVES))
        return [each for each in more if not any(flips(source, each.words))][:wanted] or found

    def _searched(self, sentences: list[Sentence], wanted: int) -> list[list[Hypothesis]]:
        """Searches the sentences. Those that resemble the corrections use their n-grams too."""
        decoder = self.model.decoder
        # The bounds of A* know nothing of those n-grams.
        if not self.corrections or not isinstance(decoder, PhraseDecoder) or decoder.astar:
            return decoder.search(sentences, wanted)
        scorers = decoder.scorers._replace(cache_model=self.corrections.language_model.table)
        lists = [
            iter(each.search([s for s in sentences if s.is_like_corrections == is_like], wanted))
            for is_like, each in enumerate((decoder, decoder._replace(scorers=scorers)))
        ]
        return [next(lists[each.is_like_corrections]) for each in sentences]
