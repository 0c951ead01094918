"""From a line of text to the sentences that a decoder works on."""

import bisect
import dataclasses
import functools
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.corpus.readers import LineReader, readers
from smtflow.lib.corpus.wording import Wording, verbatim_mark
from smtflow.lib.decode.glossary import Glossary
from smtflow.lib.decode.options import Source
from smtflow.lib.decode.settings import DecodeSettings
from smtflow.lib.decode.unknown import Guesser
from smtflow.lib.memo import Memo
from smtflow.lib.text.accelerators import Accelerator
from smtflow.lib.text.case import capitalize, lower, upper
from smtflow.lib.text.punctuation import usual_mark
from smtflow.lib.text.sentences import STOPS, sentence_starts
from smtflow.lib.text.tokens import (
    ANCHORED,
    BREAK,
    CLOSES,
    OPENS,
    Tokens,
    is_column_gap,
    is_markup,
    is_opening,
    is_quote,
    shape,
    untied,
)
from smtflow.lib.text.verbatim import is_tag

# A longer sentence is cut, so that the memory of the search does not grow with the line.
_LONGEST_SENTENCE = 200
_PAUSES = STOPS | {*",;:，、；：،"}
# These placeholders are filled in by their order.
_POSITIONAL = re.compile(r"%[^$(%<]*[a-zA-Z@](?!\w*%$)|\{([:!][^}]*)?\}")
WHOLE_LINE = -1


class Sentence(NamedTuple):
    """A run of a line's tokens, made ready for a decoder."""

    tokens: range
    source: Source
    zones: Array
    origins: list[range]  # the line's tokens behind each source word
    spellings: dict[int, str]  # of the target ids that may be copied or forced
    terms: set[str]  # the glossary's translations in use
    pairs: list[tuple[int, int]]  # the line's pairs of marks that lie within it
    hidden: list[tuple[int, int]]  # those of them that the decoder does not see


class Line(NamedTuple):
    """The tokens that are in none of the sentences are copied where they stand."""

    tokens: Tokens
    sentences: list[Sentence]
    accelerator: Accelerator | None
    shouted: set[int]  # the tokens whose translations are in capitals, or WHOLE_LINE
    in_order: set[int]  # the placeholders that must keep their order


class _Word(NamedTuple):
    """A word to translate. The first four fields are those of `Source`."""

    id: int
    mark: int
    wall: bool
    fallback: int
    spelling: str  # of the fallback


class Preprocessor:
    """Each distinct word is looked up once, as small NumPy calls would keep the threads waiting."""

    def __init__(
        self,
        wording: Wording,
        settings: DecodeSettings,
        terms: Iterable[tuple[str, str]],
        word_translations: Array,
    ) -> None:
        """`word_translations` has, for each source word, a fallback other than a copy, or -1."""
        patterns = dict.fromkeys(filter(None, (wording.text.protect, settings.protect)))
        self._text = dataclasses.replace(wording.text, protect="|".join(patterns))
        self._wording = wording
        self._glossary = Glossary(terms, self.reader.tokenizer, self.reader.language)
        self._guesser = Guesser(wording) if settings.split_unknown else None
        self._word_translations = word_translations
        self._readings = Memo(self._read)

    @property
    def reader(self) -> LineReader:
        return readers(self._text)[0]

    def __call__(self, text: str) -> Line:
        reader = self.reader
        tokens, accelerator = reader.read(text, self._knows)
        words = list(tokens.words)
        shouted = self._shouted(words, reader.in_capitals(tokens)) if reader.cases else set()
        in_order = {
            n
            for n, text in enumerate(tokens.texts)
            if text[0] in "%{" and _POSITIONAL.match(text) and reader.tokenizer.identity(words[n])
        }
        line = Line(tokens, [], accelerator, shouted, in_order if len(in_order) > 1 else set())
        line.sentences.extend(self._sentence(line, words, run) for run in self._runs(tokens))
        return line

    def _shouted(self, words: list[str], all_capitals: list[int]) -> set[int]:
        """Gives a line in capitals its usual case. An acronym, as in 5 MB, has that already."""
        knows = self._wording.truecasers[0].knows
        candidates = all_capitals or [
            n for n, word in enumerate(words) if len(word) > 2 and word.isupper()
        ]
        shouted = set()
        for n in candidates:
            usual = self._from_capitals.get(words[n], words[n])
            if not usual.isupper() or (all_capitals and not knows(usual)):
                shouted.add(n)
            words[n] = usual if all_capitals else words[n]
        return {WHOLE_LINE} if all_capitals and shouted else shouted

    def _runs(self, tokens: Tokens) -> Iterator[range]:
        """A sentence also ends at a break or a column, and at a pause if it is too long."""
        starts = {0, len(tokens.words)}
        if self.reader.cases:
            starts.update(sentence_starts(tokens, self.reader.language))
        for n, (word, space) in enumerate(zip(tokens.words, tokens.spaces, strict=False)):
            if word == BREAK and self._wording.typography:
                starts.update((n, n + 1))
            elif space != " " and is_column_gap(space):
                starts.add(n)
        for start, end in itertools.pairwise(sorted(starts)):
            while end - start > _LONGEST_SENTENCE:
                window = range(start + _LONGEST_SENTENCE, start + _LONGEST_SENTENCE // 2, -1)
                cut = next((n for n in window if tokens.texts[n - 1] in _PAUSES), window.start)
                yield range(start, start := cut)
            if tokens.words[start] != BREAK or not self._wording.typography:
                yield range(start, end)

    def _sentence(self, line: Line, words: list[str], run: range) -> Sentence:
        texts, all_pairs = line.tokens.texts, line.tokens.pairs
        low, high = (bisect.bisect_left(all_pairs, (n, 0)) for n in (run.start, run.stop))
        pairs = [pair for pair in all_pairs[low:high] if pair[1] in run]
        # Markup that training never showed would only cut the context of the words around it.
        hidden = [
            (start, end)
            for start, end in pairs
            if is_markup(words[start]) and self._readings[words[start], False][0].id < 0
            if any(shape(word) == word for word in words[start:end])
        ]
        skipped = set(itertools.chain(*hidden))
        first = self.reader.first_word(words[run.start : run.stop]) if self.reader.cases else None
        found: list[_Word] = []
        origins, terms, start = [], set(), run.start
        while start < run.stop:
            length, term = self._glossary.match(texts, start, run.stop) or (1, "")
            if term and self._swallows_markup(words[start : start + length], start, pairs):
                length, term = 1, ""
            if start not in skipped:
                key = words[start], start - run.start == first
                parts = [self._copy(term)] if term else self._readings[key]
                found += parts
                origins += [range(start, start + length)] * len(parts)
                terms.add(term)
            start += length
        ids, marks, walls, fallbacks, spellings = zip(*found, strict=True)
        source = Source(
            np.array(ids, np.int32),
            np.array(marks, np.int64),
            np.array(walls),
            np.array(fallbacks, np.int32),
        )
        places = {origin.start: n for n, origin in enumerate(origins) if marks[n]}
        zones = [
            (places[start], places[end])
            for start, end in pairs
            if start in places and end in places
        ]
        zoned = np.array(zones, np.int64).reshape(-1, 2)
        if places:
            source.walls[zoned] = False
            source.walls[[n for token, n in places.items() if token in line.in_order]] = True
        spelt = dict(zip(fallbacks, spellings, strict=True))
        return Sentence(run, source, zoned, origins, spelt, terms, pairs, hidden)

    @staticmethod
    def _swallows_markup(words: list[str], start: int, pairs: list[tuple[int, int]]) -> bool:
        term = range(start, start + len(words))
        return any(map(is_markup, words)) or any((a in term) != (b in term) for a, b in pairs)

    def _id(self, word: str) -> int:
        return int(self._wording.source_vocabulary.ids([word])[0])

    def _knows(self, word: str) -> bool:
        language = self.reader.language
        plain = lower(word, language)
        return self._id(plain) >= 0 or self._id(capitalize(plain, language)) >= 0

    @functools.cached_property
    def _from_capitals(self) -> dict[str, str]:
        """The commonest word behind each spelling in capitals."""
        words, language = self._wording.source_vocabulary.words(), self.reader.language
        order = np.argsort(self._wording.source_frequencies, kind="stable").tolist()
        return {upper(words[n], language): words[n] for n in order}

    def _copy(self, text: str) -> _Word:
        return _Word(-1, 0, False, int(self._wording.target_ids([text])[0]), text)

    def _read(self, key: tuple[str, bool]) -> list[_Word]:
        """The words behind a token, which may be the first of its sentence."""
        written, is_first = key
        word = self._wording.truecasers[0].usual_forms([written])[0] if is_first else written
        word = word if self._id(word) >= 0 else untied(word)
        guessing = self._id(word) < 0 and not self.reader.tokenizer.identity(word)
        parts = self._guesser.known_words(word) if self._guesser and guessing else [word]
        return [self._word(part, written) for part in parts]

    def _word(self, word: str, written: str) -> _Word:
        number, mark = self._id(word), verbatim_mark(self.reader.tokenizer.identity(word))
        # Half of a pair is a wall unless its sentence holds the other half, and makes it a zone.
        wall = bool(mark) and (word in ANCHORED or is_tag(word) or shape(word) != word)
        found = self._copy(self._localised(word if number >= 0 else written))
        found = found._replace(id=number, mark=mark, wall=wall)
        usual = int(self._word_translations[number]) if number >= 0 and not mark else -1
        if usual >= 0 and not self._wording.verbatim_marks[usual]:
            return found._replace(
                fallback=usual, spelling=self._wording.target_vocabulary.word(usual)
            )
        return found

    def _localised(self, word: str) -> str:
        """Punctuation that the table cannot translate is written as the target language does."""
        typography, (source, target) = self._wording.typography, self._text.languages
        if not typography:
            return word
        if is_quote(word):
            opening = typography.opening_quote(single=shape(word) == "'")
            return OPENS + opening if is_opening(word) else typography.partner(opening) + CLOSES
        if word == usual_mark("?", source):
            word = "?"
        usual = usual_mark(word, target)
        ours, theirs = self._wording.target_vocabulary.ids([word, usual])
        return word if ours >= 0 > theirs else usual
