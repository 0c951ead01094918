"""Between a segment's tokens and the ids that a decoder works on, in both directions."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.corpus.detokenizer import APART, detokenize
from smtflow.lib.corpus.segments import Segment
from smtflow.lib.corpus.tokenizer import Spacing
from smtflow.lib.corpus.truecasing import first_word
from smtflow.lib.corpus.verbatim import is_tag, verbatim_marks
from smtflow.lib.corpus.wording import Wording
from smtflow.lib.decode.glossary import Glossary
from smtflow.lib.decode.options import Source
from smtflow.lib.decode.unknown import Guesser
from smtflow.lib.memo import Memo

# These placeholders are filled in by their order.
_POSITIONAL = re.compile(r"%[^$(%]*[a-zA-Z@]|\{(:[^}]*)?\}")


class Sentence(NamedTuple):
    """A segment made ready for a decoder."""

    segment: Segment
    source: Source
    origins: Sequence[range]  # the segment's tokens behind each source word
    spellings: dict[int, str]  # of the target ids that may be copied or forced
    terms: set[str]  # the glossary's translations in use


class _Word(NamedTuple):
    """A word to translate; the first four fields are those of `Source`."""

    id: int
    mark: int
    wall: bool
    fallback: int
    spelling: str  # of the fallback


class Codec:
    """Looks each distinct word up once: small NumPy calls would keep the threads waiting."""

    def __init__(
        self, wording: Wording, glossary: Glossary, guess: bool, word_translations: Array
    ) -> None:
        """`word_translations` has, for each source word, a fallback other than a copy, or -1."""
        self.wording = wording
        self._glossary = glossary
        self._guesser = Guesser(wording) if guess else None
        self._word_translations = word_translations
        self._readings = Memo(self._read)
        self._spellings = Memo(wording.target_vocabulary.word)

    def encode(self, segment: Segment) -> Sentence:
        tokens, first = segment.tokens, first_word(segment.tokens)
        words: list[_Word] = []
        origins, terms, start = [], set(), 0
        while start < len(tokens):
            length, term = self._glossary.match(tokens, start) or (1, "")
            parts = [self._copy(term)] if term else self._readings[tokens[start], start == first]
            words += parts
            origins += [range(start, start + length)] * len(parts)
            terms.add(term)
            start += length
        ids, marks, walls, fallbacks, spellings = zip(*words, strict=True)
        if len({word.mark for word in words if word.wall}) == 1 and not any(map(is_tag, tokens)):
            walls = (False,) * len(walls)  # Equal placeholders have no order to keep.
        source = Source(
            np.array(ids, np.int32),
            np.array(marks, np.int64),
            np.array(walls),
            np.array(fallbacks, np.int32),
        )
        return Sentence(
            segment, source, origins, dict(zip(fallbacks, spellings, strict=True)), terms
        )

    def _copy(self, text: str) -> _Word:
        return _Word(-1, 0, False, int(self.wording.target_ids([text])[0]), text)

    def _read(self, key: tuple[str, bool]) -> list[_Word]:
        """The words behind a token, which may be the first of its sentence."""
        token, is_first = key
        word = self.wording.truecasers[0].usual_forms([token])[0] if is_first else token
        known = self.wording.source_vocabulary.ids([word])[0] >= 0
        parts = self._guesser.known_words(word) if self._guesser and not known else [word]
        return [self._word(part, token) for part in parts]

    def _word(self, word: str, token: str) -> _Word:
        [number], [mark] = self.wording.source_vocabulary.ids([word]), verbatim_marks([word])
        wall = bool(mark) and (is_tag(word) or bool(_POSITIONAL.fullmatch(word)))
        found = self._copy(word if number >= 0 else token)._replace(
            id=int(number), mark=int(mark), wall=wall
        )
        usual = int(self._word_translations[number]) if number >= 0 and not mark else -1
        if usual >= 0 and not self.wording.verbatim_marks[usual]:
            return found._replace(fallback=usual, spelling=self._spellings[usual])
        return found

    def spell(self, ids: Sequence[int], sentence: Sentence) -> list[str]:
        """The tokens of a translation, which begins with a capital unless its source does not."""
        tokens = [sentence.spellings.get(n) or self._spellings[n] for n in ids if n >= 0]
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


def _first_letter(word: str) -> str:
    return next(filter(str.isalpha, word))
