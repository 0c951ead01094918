"""Looks the words of a correction up in the model."""

import collections
import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xxhash

from smtflow.lib.arrays import Array
from smtflow.lib.corpus.readers import readers
from smtflow.lib.corpus.text_model import TextModel, keep_hash
from smtflow.lib.search.word_based.word_table import WordTable
from smtflow.lib.structures.memo import Memo
from smtflow.lib.text.case import capitalize, lower

# This is t(source word | target word) if the model lacks either of them.
_UNKNOWN = 0.005
# Words that share so many first letters count as cognates, or as forms of one word.
_COGNATE_LETTERS, _STEM_LETTERS = 4, 5
# A word of so few bytes is a function word if it is more than this share of the training text.
# Counting bytes lets a word be shorter in the scripts that say more with a letter.
_SHORT, _COMMON = 3, 0.003


class Word(NamedTuple):
    """A word, with what the model knows of it."""

    text: str
    number: int  # a target word's id, or a hash of a source word in lower case
    stem: str
    cognate: str  # what it has in common with its copy or its cognate on the other side
    keep_hash: int
    is_content: bool
    lexicon_stem: int  # in the model's word table, or -1
    uses: int  # of a source word, in the model's training text
    usual: str  # the stem of a source word's usual translation, if it has one


class Pair(NamedTuple):
    """The words of a correction, with the model's t(source word | target word) as a matrix."""

    source: list[Word]
    target: list[Word]
    lexicon: Array


class WordKnowledge:
    """What a model knows of words and of their translations."""

    def __init__(
        self, text_model: TextModel, table: WordTable | None, usual: Array, target_uses: Array
    ) -> None:
        """`usual` has each source word's usual target word, or -1. `target_uses` may be empty."""
        self._uses = text_model.source_frequencies, target_uses
        self._common = [_COMMON * int(each.sum()) for each in self._uses]
        self._text_model, self._table, self._usual = text_model, table, usual
        self._readers = readers(text_model.text)
        self.sources, self.targets = (Memo(functools.partial(self._word, n)) for n in (0, 1))

    def _word(self, side: int, text: str) -> Word:
        reader, model, table = self._readers[side], self._text_model, self._table
        key, identity = lower(text, reader.language), reader.tokenizer.identity(text)
        vocabulary = model.target_vocabulary if side else model.source_vocabulary
        forms = dict.fromkeys((key, text, capitalize(key, reader.language)))
        ids = [n for n in map(vocabulary.id, forms) if n >= 0]
        stems = table and (table.target_stems if side else table.source_stems)
        counts = self._uses[side]
        uses = sum(int(counts[n]) for n in ids if n < len(counts))
        is_rare = len(key) > 1 and (not ids or 0 < uses <= self._common[side])
        return Word(
            text,
            model.target_id(text) if side else xxhash.xxh32_intdigest(key.encode()) >> 1,
            key[:_STEM_LETTERS],
            identity or key[:_COGNATE_LETTERS],
            keep_hash(identity),
            reader.is_word(text) and (len(key.encode()) > _SHORT or is_rare),
            int(stems[ids[0]]) if ids and stems is not None else -1,
            0 if side else uses,
            "" if side or not ids else self._usual_stem(ids[0]),
        )

    def _usual_stem(self, source: int) -> str:
        target = int(self._usual[source]) if source < len(self._usual) else -1
        word = self._text_model.target_vocabulary.word(target) if target >= 0 else ""
        return lower(word, self._readers[1].language)[:_STEM_LETTERS]

    def pair(self, source: Sequence[str], target: Sequence[str]) -> Pair:
        """Looks up the tokenised sides of a correction."""
        ours, theirs = [self.sources[w] for w in source], [self.targets[w] for w in target]
        rows, columns = (np.array([word.lexicon_stem for word in each]) for each in (ours, theirs))
        lexicon = np.zeros((len(ours), len(theirs)))
        if self._table:
            lexicon += self._table.translation(rows, columns)
        lexicon[rows < 0] = lexicon[:, columns < 0] = _UNKNOWN
        places = collections.defaultdict(list)
        for j, word in enumerate(theirs):
            places[word.cognate].append(j)
        for i, word in enumerate(ours):
            for j in places.get(word.cognate, ()):
                lexicon[i, j] = 1.0
        return Pair(ours, theirs, lexicon)
