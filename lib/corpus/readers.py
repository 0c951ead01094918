"""Turns a line of either side into the words that the models see, in training and translation."""

import functools
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from smtflow.lib.corpus.settings import TextSettings
from smtflow.lib.corpus.truecasing import Truecaser
from smtflow.lib.reading.lines import split_tokens
from smtflow.lib.text.case import starts_lower
from smtflow.lib.text.languages import language_of
from smtflow.lib.text.protection.accelerators import Accelerator, split_accelerator
from smtflow.lib.text.protection.quoting import dialect_of, unquoted
from smtflow.lib.text.protection.spans import SpanFinder
from smtflow.lib.text.protection.verbatim import is_verbatim
from smtflow.lib.text.sentences import sentence_starts, sentences_in, split_sentences
from smtflow.lib.text.tags import is_tag
from smtflow.lib.text.tokenizers.moses import MosesTokenizer
from smtflow.lib.text.tokenizers.unicode import UnicodeTokenizer
from smtflow.lib.text.tokens import BREAK, Tokenizer, Tokens, is_markup, slot

# These slots may stand before the word that a sentence capitalises.
_UNSEEN = {BREAK, *map(slot, ("tag", "escape", "emoji"))}


class SpaceTokenizer:
    """A tokeniser for text that comes tokenised, which only splits on spaces."""

    def __init__(self, protect: str = "") -> None:
        self._protect = re.compile(protect or "(?!)")

    def __call__(self, line: str) -> Tokens:
        words = split_tokens(line)
        return Tokens(words, ["", *[" "] * (len(words) - 1), ""][: len(words) + 1], words)

    def identity(self, word: str) -> str:
        """Returns the word if it is verbatim or protected by the user, and "" otherwise."""
        return word if is_verbatim(word) or self._protect.fullmatch(word) else ""


class LineReader:
    """The tokeniser and the rules of case for one side: 0 is the source, and 1 the target.

    A reader for translation gets the text model's `votes`. Training reads without them, as it is
    from the tokenised text that they are learnt.
    """

    def __init__(
        self, settings: TextSettings, side: int, votes: Mapping[str, bool] | None = None
    ) -> None:
        self._made_from = settings, side, votes
        label = settings.languages[side]
        self.language = language_of(label)
        self.cases = not settings.tokenized
        self.find_spans = SpanFinder(self.language, settings.protect, votes)
        self._unicode = None
        self.tokenizer: Tokenizer
        if settings.tokenized:
            self.tokenizer = SpaceTokenizer(settings.protect)
        elif settings.tokenizer == "moses":
            find_spans = None if votes is None else self.find_spans
            self.tokenizer = MosesTokenizer(label, settings.protect, find_spans)
        else:
            self._unicode = UnicodeTokenizer(label, settings.protect, side == 0, votes, side == 1)
            self.tokenizer, self.find_spans = self._unicode, self._unicode.find_spans
        self.plain = self._unicode.plain if self._unicode else None

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickles only the settings, so that another process uses its own reader and caches."""
        return _reader, self._made_from

    def read(
        self, line: str, knows: Callable[[str], bool] | None = None
    ) -> tuple[Tokens, Accelerator | None]:
        """Returns the line's tokens without the accelerator's sign, and the accelerator or None.

        `knows` tells whether a word is in the vocabulary.
        """
        accelerator = None
        if self._unicode:
            line = unquoted(line, dialect_of(line)).text if "''" in line else line
            line, accelerator = split_accelerator(line, self.find_spans, knows)
        return self.tokenizer(line), accelerator

    def tokens(self, line: str) -> Tokens:
        """Returns the line's tokens, and discards its accelerator."""
        return self.read(line)[0]

    def sentences(self, line: str, tokens: Tokens) -> list[str]:
        """Returns the sentences of a line, and reuses its `tokens` if they spell it exactly."""
        if self._unicode and tokens.line() == line:
            return list(sentences_in(tokens, self.language))
        settings, side, _ = self._made_from
        return split_sentences([line], settings.languages[side])

    def is_word(self, word: str) -> bool:
        """Tells whether the word has letters and may be translated."""
        return (word.isalpha() or any(map(str.isalpha, word))) and not self.tokenizer.identity(word)

    def first_word(self, words: Sequence[str], start: int = 0) -> int | None:
        """Returns the position of the word that a sentence from `start` on would capitalise.

        Returns None if there is no such word, or if a number or a name in code comes first.
        """
        for position in range(start, len(words)):
            if self.is_word(word := words[position]):
                return position
            if any(map(str.isalnum, word)) and not (
                word in _UNSEEN or is_markup(word) or is_tag(word)
            ):
                break
        return None

    def in_capitals(self, tokens: Tokens) -> list[int]:
        """Returns the positions of all the words if the line is in upper case, and else []."""
        if any(map(str.islower, filter(str.isalpha, tokens.words))):
            return []
        words = [n for n, word in enumerate(tokens.words) if self.is_word(word)]
        letters = "".join(tokens.words[n] for n in words)
        cased = all(tokens.words[n].isupper() for n in words)
        return words if cased and len(letters) > 1 else []

    def cased_by_position(self, tokens: Tokens, translation: Tokens | None = None) -> list[int]:
        """Returns the positions of the words whose case is not their own, for truecasing.

        These are the first word of each sentence, or all the words of a line in upper case. A first
        word's capital is its own if the translation starts without one.
        """
        if not self.cases or not tokens.words:
            return []
        starts = sentence_starts(tokens, self.language)
        # Most lines are one sentence that opens with a plain word, whose case decides.
        plain = len(starts) == 1 and self._unicode and tokens.words[0].isalpha()
        if not (plain and tokens.words[0][-1].islower()) and (capitals := self.in_capitals(tokens)):
            return capitals
        if translation and opens_without_capital(translation.words[0]):
            del starts[0]
        if plain:
            return starts
        firsts = {self.first_word(tokens.words, start) for start in starts}
        return sorted(n for n in firsts if n is not None)

    def truecased(self, line: str, truecaser: Truecaser) -> list[str]:
        """Returns the line's words, with the usual case for those cased by their position."""
        tokens = self.tokens(line)
        words, positions = list(tokens.words), self.cased_by_position(tokens)
        for n, word in zip(
            positions, truecaser.usual_forms([words[n] for n in positions]), strict=True
        ):
            words[n] = word
        return words


def opens_without_capital(first_word: str) -> bool:
    """Tells whether a line with this first word lacks the capital that a sentence would have."""
    return first_word.isalpha() and starts_lower(first_word)


@functools.lru_cache(8)
def readers(settings: TextSettings) -> tuple[LineReader, LineReader]:
    """Returns the source's and the target's reader, which are cached for each set of settings."""
    return LineReader(settings, 0), LineReader(settings, 1)


def _reader(settings: TextSettings, side: int, votes: Mapping[str, bool] | None) -> LineReader:
    return readers(settings)[side] if votes is None else LineReader(settings, side, votes)
