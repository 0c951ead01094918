"""Between a segment's tokens and the ids that a decoder works on, in both directions."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lib.arrays import Array
from lib.corpus.detokenizer import APART, detokenize
from lib.corpus.segments import Segment
from lib.corpus.tokenizer import Spacing
from lib.corpus.truecasing import first_word
from lib.corpus.verbatim import is_tag, verbatim_marks
from lib.corpus.wording import Wording
from lib.decode.glossary import Glossary
from lib.decode.options import Source
from lib.decode.unknown import Guesser

# These placeholders are filled in by their order.
_POSITIONAL = re.compile(r"%[^$(%]*[a-zA-Z@]|\{(:[^}]*)?\}")


class Sentence(NamedTuple):
    """A segment made ready for a decoder."""

    segment: Segment
    source: Source
    origins: Sequence[range]  # the segment's tokens behind each source word
    spellings: dict[int, str]  # of the target ids that may be copied or forced
    terms: set[str]  # the glossary's translations in use


class Codec(NamedTuple):
    wording: Wording
    glossary: Glossary
    guesser: Guesser | None
    # For each source word, what to fall back on rather than a copy, or -1.
    word_translations: Array

    def encode(self, segment: Segment) -> Sentence:
        wording = self.wording
        words, terms, origins = zip(*self._units(segment.tokens), strict=True)
        ids, marks = wording.source_vocabulary.ids(words), verbatim_marks(words)
        ids[[term is not None for term in terms]] = -1
        # A copied first word keeps its capital.
        copies = [
            term or (segment.tokens[origin.start] if known < 0 else word)
            for word, term, origin, known in zip(words, terms, origins, ids.tolist(), strict=True)
        ]
        copy_ids = wording.target_ids(copies)
        usual = np.where((ids >= 0) & (marks == 0), self.word_translations[ids], -1)
        fallbacks = np.where((usual >= 0) & (wording.verbatim_marks[usual] == 0), usual, copy_ids)
        walls = _walls(words) if marks.any() else np.zeros(len(ids), np.bool_)
        spellings = dict(zip(copy_ids.tolist(), copies, strict=True))
        source = Source(ids, marks, walls, fallbacks)
        return Sentence(segment, source, origins, spellings, set(filter(None, terms)))

    def _units(self, tokens: list[str]) -> list[tuple[str, str | None, range]]:
        """The words to translate, each with its forced translation and its place in the tokens."""
        words = self.wording.truecasers[0].apply(tokens)
        known = (self.wording.source_vocabulary.ids(words) >= 0).tolist()
        units: list[tuple[str, str | None, range]] = []
        start = 0
        while start < len(tokens):
            length, term = self.glossary.match(tokens, start) or (1, None)
            parts = [words[start]]
            if self.guesser and term is None and not known[start]:
                parts = self.guesser.known_words(words[start])
            units += [(part, term, range(start, start + length)) for part in parts]
            start += length
        return units

    def spell(self, ids: Sequence[int], sentence: Sentence) -> list[str]:
        """The tokens of a translation, which begins with a capital unless its source does not."""
        word = self.wording.target_vocabulary.word
        tokens = [sentence.spellings.get(n) or word(n) for n in ids if n >= 0]
        first, model = first_word(tokens), first_word(sentence.segment.tokens)
        if self.wording.text.tokenized or first is None or tokens[first] in sentence.terms:
            return tokens
        capital = model is None or not _first_letter(sentence.segment.tokens[model]).islower()
        # A word with capitals of its own, such as iPhone, stays as it is.
        if capital and tokens[first].islower():
            letter = _first_letter(tokens[first])
            tokens[first] = tokens[first].replace(letter, letter.title(), 1)
        return tokens

    def write(self, tokens: list[str], sentence: Sentence) -> str:
        if self.wording.text.tokenized:
            return " ".join(tokens)
        waiting: dict[str, list[Spacing]] = {}
        for position, spacing in sentence.segment.spacing.items():
            waiting.setdefault(sentence.segment.tokens[position], []).append(spacing)
        kept = {
            n: waiting[token].pop(0) if waiting.get(token) else APART
            for n, token in enumerate(tokens)
            if token in waiting or token in sentence.terms
        }
        return detokenize(tokens, kept, self.wording.text.target_lang)


def _walls(words: Sequence[str]) -> Array:
    positional = {word for word in words if _POSITIONAL.fullmatch(word)}
    return np.array(
        [is_tag(word) or (word in positional and len(positional) > 1) for word in words]
    )


def _first_letter(word: str) -> str:
    return next(filter(str.isalpha, word))
