"""Between a segment's tokens and the ids that a decoder works on, in both directions."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xxhash

from lib.arrays import Array
from lib.corpus.detokenizer import detokenize
from lib.corpus.encoded import Pairs
from lib.corpus.preparation import TrainingSummary, tokenizers
from lib.corpus.segments import Segment
from lib.corpus.settings import TextSettings
from lib.corpus.tokenizer import Spacing
from lib.corpus.truecasing import Truecaser, first_word
from lib.corpus.verbatim import is_tag, verbatim_marks
from lib.corpus.vocabulary import Vocabulary
from lib.decode.glossary import Glossary
from lib.decode.options import Source
from lib.decode.unknown import Guesser, common_endings
from lib.store.checkpoint import Checkpoint

# printf fills these in by their order.
_POSITIONAL = re.compile(r"%[^$(%]*[a-zA-Z@]|\{(:[^}]*)?\}")
_COPIED_IDS = 1 << 30


class Sentence(NamedTuple):
    """A segment made ready for a decoder."""

    source: Source
    origins: list[range]  # the segment's tokens behind each source word
    spellings: dict[int, str]  # of the target ids that were copied or forced
    terms: set[str]  # the glossary's translations in use
    capitalised: bool


class Wording(NamedTuple):
    """What a model knows of the words of its two languages."""

    text: TextSettings
    truecasers: tuple[Truecaser, Truecaser]
    source_vocabulary: Vocabulary
    target_vocabulary: Vocabulary
    source_frequencies: Array
    endings: list[str]
    verbatim_marks: Array  # of each target word

    def target_ids(self, words: Sequence[str]) -> Array:
        """A word beyond the vocabulary gets an id beyond it too, from its spelling."""
        ids = self.target_vocabulary.ids(words)
        for n in np.flatnonzero(ids < 0).tolist():
            copied = xxhash.xxh32_intdigest(words[n].encode()) % _COPIED_IDS
            ids[n] = self.target_vocabulary.size + copied
        return ids

    def encode(
        self, segment: Segment, glossary: Glossary, word_translations: Array, guess: bool
    ) -> Sentence:
        tokens, first = segment.tokens, first_word(segment.tokens)
        words = self.truecasers[0].apply(tokens)
        units = self._units(tokens, words, glossary, guess)
        spelt, forced, origins = zip(*units, strict=True)
        ids, marks = self.source_vocabulary.ids(spelt), verbatim_marks(spelt)
        ids[[term is not None for term in forced]] = -1
        copies = [term or word for word, term in zip(spelt, forced, strict=True)]
        fallbacks = self.target_ids(copies)
        spellings = dict(zip(fallbacks.tolist(), copies, strict=True))
        usual = np.where((ids >= 0) & (marks == 0), word_translations[ids], -1)
        fallbacks = np.where((usual >= 0) & (self.verbatim_marks[usual] == 0), usual, fallbacks)
        walls = np.zeros(len(ids), np.bool_)
        if marks.any():
            positional = {word for word in spelt if _POSITIONAL.fullmatch(word)}
            walls[:] = [
                is_tag(word) or (word in positional and len(positional) > 1) for word in spelt
            ]
        source = Source(ids, marks, walls, fallbacks)
        capitalised = first is not None and not _first_letter(tokens[first]).islower()
        return Sentence(source, list(origins), spellings, set(filter(None, forced)), capitalised)

    def _units(
        self, tokens: list[str], words: list[str], glossary: Glossary, guess: bool
    ) -> list[tuple[str, str | None, range]]:
        """The words to translate, each with its forced translation and its place in the tokens."""
        known = (self.source_vocabulary.ids(words) >= 0).tolist()
        guesser = Guesser(self.source_vocabulary, self.source_frequencies, self.endings)
        units: list[tuple[str, str | None, range]] = []
        start = 0
        while start < len(tokens):
            length, term = glossary.match(tokens, start) or (1, None)
            parts = [words[start]]
            if guess and term is None and not known[start]:
                parts = guesser.known_words(words[start])
            units += [(part, term, range(start, start + length)) for part in parts]
            start += length
        return units

    def spell(self, ids: Sequence[int], sentence: Sentence) -> list[str]:
        """The recased tokens of a translation."""
        tokens = [
            sentence.spellings.get(n) or self.target_vocabulary.word(n) for n in ids if n >= 0
        ]
        first = first_word(tokens)
        recase = sentence.capitalised and not self.text.tokenized
        # A word with capitals of its own, such as iPhone, keeps them; so does a glossary's term.
        if (
            recase
            and first is not None
            and tokens[first].islower()
            and tokens[first] not in sentence.terms
        ):
            letter = _first_letter(tokens[first])
            tokens[first] = tokens[first].replace(letter, letter.title(), 1)
        return tokens

    def write(self, tokens: list[str], segment: Segment, sentence: Sentence) -> str:
        if self.text.tokenized:
            return " ".join(tokens)
        waiting: dict[str, list[Spacing]] = {}
        for position, spacing in segment.spacing.items():
            waiting.setdefault(segment.tokens[position], []).append(spacing)
        kept = {
            n: waiting[token].pop(0) if waiting.get(token) else None
            for n, token in enumerate(tokens)
            if token in waiting or token in sentence.terms
        }
        return detokenize(tokens, kept, self.text.target_lang)

    def reference_ids(self, reference: str) -> Array:
        return self.target_ids(self.truecasers[1].apply(tokenizers(self.text)[1](reference)))


def learn_wording(corpus: Checkpoint) -> Wording:
    summary = corpus.summary(TrainingSummary)
    source, target = summary.source_vocabulary, summary.target_vocabulary
    frequencies = np.zeros(source.size, np.int64)
    for pairs in corpus.read(Pairs):
        np.add.at(frequencies, pairs.source.words, 1)
    marks = verbatim_marks(target.words())
    return Wording(
        summary.text, summary.truecasers, source, target, frequencies, common_endings(source), marks
    )


def _first_letter(word: str) -> str:
    return next(filter(str.isalpha, word))
