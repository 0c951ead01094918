"""Turns a line of text into the sentences that a decoder works on."""

import bisect
import dataclasses
import functools
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.corpus.readers import LineReader
from smtflow.lib.corpus.text_model import TextModel, keep_hash
from smtflow.lib.search.extra_options import NO_EXTRAS
from smtflow.lib.search.options import SOURCE_TYPES, Source
from smtflow.lib.search.settings import DecodeSettings
from smtflow.lib.structures.memo import Memo
from smtflow.lib.text.case import capitalize, lower, upper
from smtflow.lib.text.protection.accelerators import Accelerator
from smtflow.lib.text.protection.printf import POSITIONAL
from smtflow.lib.text.scripts import STOPS, is_spaced
from smtflow.lib.text.sentences import sentence_starts
from smtflow.lib.text.tags import is_tag
from smtflow.lib.text.tokens import (
    ANCHORED,
    BREAK,
    CLOSES,
    OPENS,
    PLACEHOLDER,
    Tokens,
    close_values,
    is_column_gap,
    is_markup,
    is_opening,
    is_quote,
    shape,
    untied,
)
from smtflow.lib.text.typesetting.punctuation import usual_mark
from smtflow.lib.translate.glossary import Glossary
from smtflow.lib.translate.habits import Habits
from smtflow.lib.translate.names import NameFinder
from smtflow.lib.translate.unknown_words import Guesser

# A longer sentence is cut, so that the memory of the search does not grow with the line.
_LONGEST_SENTENCE = 200
_PAUSES = STOPS | {*",;:，、；：،"}
_SCRIPT = re.compile(r"<su[bp]\b", re.IGNORECASE)
_NO_ZONES = np.zeros((0, 2), np.int64)
WHOLE_LINE = -1
# A word's copy is offered from the first of these log odds on, and grows no surer after the second.
_LEAST_ODDS, _MOST_ODDS = -1.5, 3.0

_Pairs: TypeAlias = list[tuple[int, int]]


class Sentence(NamedTuple):
    """A run of a line's tokens, made ready for a decoder."""

    tokens: range
    source: Source
    zones: Array  # the first and last source word of each pair of marks, or other block
    origins: list[range]  # the line's tokens behind each source word
    kept: list[int]  # the source words that have a keep hash
    spellings: dict[int, str]  # of the target ids that may be copied or forced
    guesses: Sequence[bool]  # whether each source word is only a guess at an unknown one
    terms: dict[range, str]  # the tokens of the glossary's terms, with their translations
    pairs: _Pairs  # the line's pairs of marks that lie within it
    hidden: _Pairs  # those of them that the decoder does not see
    extras: Array = NO_EXTRAS  # the options that were learnt from corrections
    is_like_corrections: bool = False  # whether their language model applies


class Line(NamedTuple):
    """A tokenised line, with the sentences to decode and what is needed to write the result.

    The tokens that are in none of the sentences are copied where they stand.
    """

    tokens: Tokens
    sentences: list[Sentence]
    accelerator: Accelerator | None
    upper_case: set[int]  # the tokens whose translations are in capitals, or WHOLE_LINE
    in_order: set[int]  # the placeholders that must keep their order


class _Word(NamedTuple):
    """A word to translate. The first five fields are the columns of `Source`, in its order."""

    id: int
    keep_hash: int
    wall: bool
    fallback: int
    name: float
    spelling: str  # of the fallback
    is_guess: bool = False


def _is_script(tokens: Tokens, token: int) -> bool:
    """Tells whether a token opens a footnote, exponent or index, which must follow its word."""
    return not tokens.spaces[token] and bool(_SCRIPT.match(tokens.texts[token]))


def _is_attached(tokens: Tokens, token: int) -> bool:
    """Tells whether a token belongs where it stands: a script, or a placeholder as in file%s."""
    if tokens.words[token] != PLACEHOLDER:
        return _is_script(tokens, token)
    before = tokens.words[token - 1] if token and not tokens.spaces[token] else ""
    after = "" if tokens.spaces[token + 1] else "".join(tokens.words[token + 1 : token + 2])
    return PLACEHOLDER in (before, after) or (before.isalpha() and is_spaced(before))


def _source_of(columns: Sequence[Sequence[object]]) -> Source:
    """Returns the source whose words have these columns of `_Word`."""
    return Source(*map(np.array, columns, SOURCE_TYPES))


def _as_zones(blocks: _Pairs, run: range, origins: list[range]) -> Array:
    """Returns the source words at the ends of some blocks of a run's tokens."""
    places = {span.start - run.start: n for n, span in enumerate(origins)}
    ends = [(places[a], places[b]) for a, b in blocks if a in places and b in places]
    return np.array(ends, np.int64).reshape(-1, 2)


class Preprocessor:
    """A callable that turns a line of text into a `Line` for the decoder.

    Each distinct word is looked up once, as small NumPy calls would keep the threads waiting.
    """

    def __init__(
        self,
        text_model: TextModel,
        settings: DecodeSettings,
        terms: Iterable[tuple[str, str]],
        word_translations: Array,
        habits: Habits,
        find_names: NameFinder | None,
    ) -> None:
        """Takes the glossary's terms, and the decoder's fallback for each source word.

        `word_translations` holds a target id for each source id, or -1 if the fallback is a copy.
        """
        patterns = dict.fromkeys(filter(None, (text_model.text.protect, settings.protect)))
        self._text = dataclasses.replace(text_model.text, protect="|".join(patterns))
        self._text_model = text_model
        self.reader = LineReader(self._text, 0, text_model.votes or {})
        self._glossary = Glossary(terms, self.reader.tokenizer, self.reader.language)
        self._guesser = Guesser(text_model, habits.guesses) if settings.split_unknown else None
        self._find_names, self._keeps_order = find_names, habits.keeps_order_of_numbers
        self._word_translations = word_translations
        self._readings = Memo(self._read)
        self._first_readings = Memo(self._read_first)

    def __call__(self, text: str) -> Line:
        reader = self.reader
        tokens, accelerator = reader.read(text, self._knows)
        words = list(tokens.words)
        if self._guesser and "'t" in words:
            self._guesser.expand_negations(words)
        upper_case = (
            self._upper_case_tokens(words, reader.in_capitals(tokens)) if reader.cases else set()
        )
        in_order = self._in_order(tokens.texts, words) if "%" in text or "{" in text else set()
        line = Line(tokens, [], accelerator, upper_case, in_order)
        for run in self._runs(tokens):
            line.sentences.append(self._sentence(line, words, run))
        return line

    def forced(self, sentence: Sentence, text: str) -> Sentence:
        """Returns a sentence that is one term, whose translation is `text`."""
        run, word = sentence.tokens, self._copy(text)
        source, spelt = _source_of([(field,) for field in word]), {word.fallback: text}
        return Sentence(run, source, _NO_ZONES, [run], [], spelt, [False], {run: text}, [], [])

    def _in_order(self, texts: list[str], words: list[str]) -> set[int]:
        """Returns the positions of the placeholders that must keep their order."""
        identity = self.reader.tokenizer.identity
        found = {n for n, t in enumerate(texts) if POSITIONAL.match(t) and identity(words[n])}
        return found if len(found) > 1 else set()

    def _upper_case_tokens(self, words: list[str], all_capitals: list[int]) -> set[int]:
        """Returns the tokens to translate into upper case, or {WHOLE_LINE} for all of them.

        If the whole line is in upper case, its `words` get their usual case in place. An acronym,
        as in 5 MB, has its usual case already.
        """
        if not any(map(str.isupper, words)):
            return set()
        knows = self._text_model.truecasers[0].knows
        candidates = all_capitals or [
            n for n, word in enumerate(words) if len(word) > 2 and word.isupper()
        ]
        upper_case = set()
        for n in candidates:
            usual = self._from_capitals.get(words[n], words[n])
            if not usual.isupper() or (all_capitals and not knows(usual)):
                upper_case.add(n)
            words[n] = usual if all_capitals else words[n]
        return {WHOLE_LINE} if all_capitals and upper_case else upper_case

    def _runs(self, tokens: Tokens) -> Iterator[range]:
        """Yields the range of tokens of each sentence.

        A sentence also ends at a break or a column gap, and at a pause if it is too long.
        """
        reader, starts = self.reader, {0, len(tokens.words)}
        if reader.cases:
            starts.update(sentence_starts(tokens, reader.language))
        if BREAK in tokens.words or not {"", " "}.issuperset(tokens.spaces):
            for n, (word, space) in enumerate(zip(tokens.words, tokens.spaces, strict=False)):
                if word == BREAK and self._text_model.typography:
                    starts.update((n, n + 1))
                elif is_column_gap(space):
                    starts.add(n)
        for start, end in itertools.pairwise(sorted(starts)):
            while end - start > _LONGEST_SENTENCE:
                window = range(start + _LONGEST_SENTENCE, start + _LONGEST_SENTENCE // 2, -1)
                cut = next((n for n in window if tokens.texts[n - 1] in _PAUSES), window.start)
                yield range(start, start := cut)
            if tokens.words[start] != BREAK or not self._text_model.typography:
                yield range(start, end)

    def _sentence(self, line: Line, words: list[str], run: range) -> Sentence:
        """Prepares a run of tokens for the decoder, with its glossary terms, walls and zones."""
        reader, own = self.reader, words[run.start : run.stop]
        readings = [*map(self._readings.__getitem__, own)]
        first = reader.first_word(own) if reader.cases else None
        if first is not None:
            readings[first] = self._first_readings[own[first]]
        blocks = self._mark_names(line, run, own, first, readings)
        spans = [*map(range, run, range(run.start + 1, run.stop + 1))]
        pairs, hidden = self._pairs(line, words, run) if line.tokens.pairs else ([], [])
        for n in itertools.chain(*hidden):
            readings[n - run.start] = []
        terms = {}
        for span, term in self._terms(line.tokens.texts, words, run, pairs):
            at = span.start - run.start
            readings[at : at + len(span)] = [[self._copy(term)]] + [[]] * (len(span) - 1)
            spans[at] = span
            terms[span] = term
        origins = spans
        if {*map(len, readings)} != {1}:
            origins = [span for span, parts in zip(spans, readings, strict=True) for _ in parts]
        columns = [*zip(*itertools.chain(*readings), strict=True)]
        source, (_, keep_hashes, _, fallbacks, _, spellings, guesses) = _source_of(columns), columns
        kept, zones = [*itertools.compress(itertools.count(), keep_hashes)], _NO_ZONES
        if places := {origins[n].start: n for n in kept}:
            ends = [(places[a], places[b]) for a, b in pairs if a in places and b in places]
            zones = np.array(ends, np.int64).reshape(-1, 2)
            source.walls[zones] = False
            for token, n in places.items():
                source.walls[n] |= token in line.in_order or _is_attached(line.tokens, token)
        blocks += close_values(own) if self._keeps_order and len(kept) > 1 else []
        if blocks:
            zones = np.vstack([zones, _as_zones(blocks, run, origins)])
        spelt = dict(zip(fallbacks, spellings, strict=True))
        return Sentence(run, source, zones, origins, kept, spelt, guesses, terms, pairs, hidden)

    def _mark_names(
        self, line: Line, run: range, own: list[str], first: int | None, readings: list[list[_Word]]
    ) -> _Pairs:
        """Offers each likely name's copy in `readings`, and returns the runs of several names."""
        if not self._find_names or WHOLE_LINE in line.upper_case:
            return []
        blocks: _Pairs = []
        for n, odds in self._find_names(own, first).items():
            if odds <= _LEAST_ODDS or run.start + n in line.upper_case:
                continue
            goes_on = odds > 0 and bool(blocks) and blocks[-1][1] == n - 1
            # Half a name is worse than none, so the rest of one is as sure as its beginning.
            sureness = min(odds, _MOST_ODDS) - _LEAST_ODDS
            copy = self._copy(own[n])._replace(
                name=max(sureness, goes_on and readings[n - 1][0].name)
            )
            [word, *more] = readings[n]
            is_guess = word.is_guess and odds <= 0 and not more
            keeps_word = is_guess or not (more or word.is_guess)
            readings[n] = [copy._replace(id=word.id, is_guess=is_guess) if keeps_word else copy]
            if odds > 0:
                start = blocks.pop()[0] if goes_on else n
                blocks.append((start, n))
        return [(start, end) for start, end in blocks if start < end]

    def _pairs(self, line: Line, words: list[str], run: range) -> tuple[_Pairs, _Pairs]:
        """Returns the pairs of marks within a sentence, and those to hide from the decoder."""
        tokens = line.tokens
        low, high = (bisect.bisect_left(tokens.pairs, (n, 0)) for n in (run.start, run.stop))
        pairs = [pair for pair in tokens.pairs[low:high] if pair[1] in run]
        # Markup that training never showed would only cut the context of the words around it.
        return pairs, [
            (start, end)
            for start, end in pairs
            if is_markup(words[start]) and self._readings[words[start]][0].id < 0
            if any(shape(word) == word for word in words[start:end])
            if not _is_script(tokens, start) and start not in line.in_order
        ]

    def _terms(
        self, texts: list[str], words: list[str], run: range, pairs: _Pairs
    ) -> Iterator[tuple[range, str]]:
        """Yields the tokens of each of the glossary's terms in a sentence, and its translation."""
        start = run.start if self._glossary else run.stop
        while start < run.stop:
            length, term = self._glossary.match(texts, start, run.stop) or (1, "")
            if term and self._swallows_markup(words[start : start + length], start, pairs):
                length = 1
            elif term:
                yield range(start, start + length), term
            start += length

    @staticmethod
    def _swallows_markup(words: list[str], start: int, pairs: _Pairs) -> bool:
        """Tells whether a term's words hold markup, or only one half of a pair of marks."""
        term = range(start, start + len(words))
        return any(map(is_markup, words)) or any((a in term) != (b in term) for a, b in pairs)

    def _id(self, word: str) -> int:
        return self._text_model.source_vocabulary.id(word)

    def _knows(self, word: str) -> bool:
        language = self.reader.language
        plain = lower(word, language)
        return self._id(plain) >= 0 or self._id(capitalize(plain, language)) >= 0

    @functools.cached_property
    def _from_capitals(self) -> dict[str, str]:
        """The commonest word behind each spelling in capitals."""
        words = self._text_model.source_vocabulary.words()
        order = np.argsort(self._text_model.source_frequencies, kind="stable").tolist()
        words = [words[n] for n in order]
        capitals = upper("\n".join(words), self.reader.language).split("\n")
        return dict(zip(capitals, words, strict=False))

    def _copy(self, text: str) -> _Word:
        """Returns an unknown word whose only translation is `text`."""
        return _Word(-1, 0, False, self._text_model.target_id(text), 0.0, text)

    def _read_first(self, written: str) -> list[_Word]:
        """Does what `_read` does for a sentence's first word, which is truecased."""
        return self._read(written, self._text_model.truecasers[0].usual_forms([written])[0])

    def _read(self, written: str, truecased: str = "") -> list[_Word]:
        """Returns the words to translate for a token: several if it is an unknown compound."""
        word = truecased or written
        if (number := self._id(word)) >= 0:
            return [self._word(word, number, written)]
        word = untied(word)
        guessing = self._id(word) < 0 and not self.reader.tokenizer.identity(word)
        guesser = self._guesser if guessing else None
        parts, is_guess = guesser.known_words(word) if guesser else ([word], False)
        words = [self._word(part, self._id(part), written) for part in parts]
        return [each._replace(is_guess=is_guess) for each in words]

    def _word(self, word: str, number: int, written: str) -> _Word:
        """Returns the word with id `number`, with its keep hash, wall and fallback translation."""
        hashed = keep_hash(self.reader.tokenizer.identity(word))
        # Half of a pair is a wall unless its sentence holds the other half, and makes it a zone.
        wall = bool(hashed) and (word in ANCHORED or is_tag(word) or shape(word) != word)
        usual = int(self._word_translations[number]) if number >= 0 and not hashed else -1
        if usual >= 0 and not self._text_model.verbatim_marks[usual]:
            return _Word(
                number, hashed, wall, usual, 0.0, self._text_model.target_vocabulary.word(usual)
            )
        copy = self._localised(word if number >= 0 else written)
        return _Word(number, hashed, wall, self._text_model.target_id(copy), 0.0, copy)

    def _localised(self, word: str) -> str:
        """Returns the target language's form of a punctuation mark, and any other word as it is.

        This is the fallback for punctuation that the table cannot translate.
        """
        typography, (source, target) = self._text_model.typography, self._text.languages
        if not typography or word.isalpha():
            return word
        if is_quote(word):
            opening = typography.opening_quote(single=shape(word) == "'")
            return OPENS + opening if is_opening(word) else typography.partner(opening) + CLOSES
        if word == usual_mark("?", source):
            word = "?"
        usual = usual_mark(word, target)
        ours, theirs = self._text_model.target_vocabulary.ids([word, usual])
        return word if ours >= 0 > theirs else usual
