"""A lexicon holds the translation probabilities between stems, in both directions."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from smtflow.lib.align.bins import BinnedCorpus
from smtflow.lib.align.lexicon.cognates import Spellings, similarity, spell
from smtflow.lib.align.lexicon.cooccurrence import StemmedPairs, StemSpan, swapped_keys
from smtflow.lib.align.lexicon.entries import (
    NO_BITMAPS,
    EntryBitmaps,
    EntryIndex,
    index_codes,
    index_keys,
    sort_codes,
)
from smtflow.lib.align.settings import StemSettings
from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import Pairs
from smtflow.lib.corpus.vocabulary import Numbering, Vocabulary, build_vocabulary
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.runtime.executor import Threads
from smtflow.lib.store.mapping import release
from smtflow.lib.structures.growing import concatenate
from smtflow.lib.text.case import CaseFolding, learn_folding
from smtflow.lib.text.languages import language_of

# The probability of a pair that has no entry.
ABSENT = 1e-7
_ENTRIES_PER_BLOCK = 1 << 18


class Stems(NamedTuple):
    """One side's stems, and the stem of each word id."""

    vocabulary: Vocabulary  # stem 0 is NULL
    of_word: Array  # int32


class Lexicon(NamedTuple):
    """A table of t(f | e) in both directions, with an entry for each pair of stems that it knows.

    The module `entries` describes the keys and their index. The fields are stored, so `cut`,
    `cognate_slots` and `cognate_likeness` keep the names that saved models have for them.
    """

    cut: int  # the stems' prefix length: see `stem_words`
    lowercase: bool
    stems: tuple[Stems, Stems]
    keys: Array
    hash_index: Array
    # float32 [entry, direction]: t(target | source) and t(source | target).
    probabilities: Array
    cognate_slots: Array  # the entries of the pairs that are spelt alike
    cognate_likeness: Array  # the similarity of the spellings of each of those entries
    foldings: tuple[CaseFolding, ...] = ()  # of each side; format 1 has none
    bitmaps: EntryBitmaps = NO_BITMAPS  # format 1 hashes every key

    @property
    def sizes(self) -> tuple[int, int]:
        """The numbers of source and of target stems, NULL included."""
        return self.stems[0].vocabulary.size, self.stems[1].vocabulary.size

    @property
    def entry_index(self) -> EntryIndex:
        """The index that finds the entry of a pair of stems."""
        return EntryIndex(self.keys, self.hash_index, self.bitmaps)

    def with_index(self, index: EntryIndex, probabilities: Array) -> Self:
        """Returns the lexicon with other entries: those of the index, with these probabilities."""
        return self._replace(**index._asdict(), probabilities=probabilities)

    def folding(self, side: int) -> Callable[[str], str]:
        """Returns the function with which this lexicon folds the case of a side's words."""
        if self.foldings:
            return self.foldings[side].fold
        return str.lower if self.lowercase else str

    def entries(self, pairs: Pairs) -> Array:
        """Returns each cell's entry, in each pair's (target + NULL) x (source + NULL) matrix."""
        return self.entry_index.cell_entries(pairs, self.stems[0].of_word, self.stems[1].of_word)

    def find(self, sources: Array, targets: Array) -> Array:
        """Returns the entry of each source stem with its target stem. An unknown stem is -1."""
        return self.entry_index.find(sources, targets)

    def with_arrays(self, change: Callable[[Array], Array]) -> Self:
        """Returns the lexicon with a function applied to each of its large arrays."""
        by_source, by_target, last = self.bitmaps
        bitmaps = EntryBitmaps(change(by_source), change(by_target), last)
        index = EntryIndex(change(self.keys), change(self.hash_index), bitmaps)
        return self.with_index(index, change(self.probabilities))

    def in_scratch(self, runtime: Runtime, is_finest: bool) -> Self:
        """Returns the lexicon with what the E-step hardly reads in mapped files, to save memory.

        That is the keys, which other code reads through `blocks`, and all of a lexicon that will be
        merged into the finest.
        """
        if is_finest:
            return self._replace(keys=concatenate([self.keys], runtime))
        return self.with_arrays(lambda array: concatenate([array], runtime))

    def release(self) -> None:
        """Gives back the pages of the arrays that are mapped."""
        release(self.keys, self.hash_index, self.probabilities, *self.bitmaps[:2])

    def blocks(self) -> Iterator[slice]:
        """Yields the entries in slices, and releases the pages of each slice after use."""
        for start in range(0, len(self.keys), _ENTRIES_PER_BLOCK):
            yield (block := slice(start, start + _ENTRIES_PER_BLOCK))
            release(self.keys[block], self.probabilities[block])

    def without_below(self, floor: float) -> Self:
        """Drops the pairs of words that are less likely than `floor` in both directions."""
        kept = (self.probabilities[:, 0] >= floor) | (self.probabilities[:, 1] >= floor)
        kept[self.cognate_slots] = True
        for block in self.blocks():
            kept[block] |= (self.side(0)[block] == 0) | (self.side(1)[block] == 0)
        cognates = np.searchsorted(np.flatnonzero(kept), self.cognate_slots)
        keys = np.concatenate([self.keys[block].compress(kept[block]) for block in self.blocks()])
        probabilities = self.probabilities.compress(kept, axis=0)
        pruned = self.with_index(index_keys(keys, self.sizes), probabilities)
        return pruned._replace(cognate_slots=cognates)

    def round(self) -> None:
        """Rounds the probabilities in place to bfloat16, which is the high half of a float32."""
        bits = self.probabilities.view(np.uint32)
        bits += np.uint32(0x8000)
        bits &= np.uint32(0xFFFF0000)

    def side(self, number: int) -> Array:
        """Returns each entry's source stem (0) or target stem (1), without a copy."""
        return self.keys.view(np.int32)[1 - number :: 2]


def fineness(prefix_length: int) -> tuple[bool, int]:
    """Returns a key by which whole words sort after all prefixes, and longer prefixes later."""
    return prefix_length == 0, prefix_length


def stem_words(
    words: Sequence[str], prefix_length: int, fold: Callable[[str], str] = str
) -> tuple[list[str], Array]:
    """Returns the distinct stems, NULL first, and each word's stem.

    A `prefix_length` of 0 keeps the whole word, and a negative one keeps its end.

    >>> stems, of_word = stem_words(["Houses", "house", "cat"], 4, str.lower)
    >>> stems, of_word.tolist()
    (['', 'hous', 'cat'], [1, 1, 2])
    """
    part = slice(prefix_length, None) if prefix_length <= 0 else slice(prefix_length)
    numbering = Numbering([""])
    of_word = numbering.ids(fold(word)[part] for word in words)
    return list(numbering), of_word


def uniform_lexicons(
    binned: BinnedCorpus, settings: StemSettings, runtime: Runtime
) -> list[Lexicon]:
    """Returns a lexicon for each prefix length, with an entry for every pair worth learning."""
    words = [vocabulary.words() for vocabulary in binned.summary.vocabularies]
    languages = map(language_of, settings.languages)
    foldings = tuple(map(learn_folding, words, languages)) if settings.lowercase else ()
    if foldings:
        words = [list(map(foldings[side].fold, words[side])) for side in (0, 1)]

    cuts = [*map(int, settings.truncate)]

    def make(_: None, prefix_length: int) -> Lexicon:
        lexicon = _uniform_lexicon(binned, words, prefix_length, settings, runtime)
        return lexicon.in_scratch(runtime, lexicon.cut == max(cuts, key=fineness))

    # One lexicon is prepared or indexed while the workers search for the pairs of another.
    lexicons = list(Threads(min(2, runtime.here.threads)).map(make, None, cuts))
    release(binned.pairs.source.words, binned.pairs.target.words)
    return [lexicon._replace(foldings=foldings) for lexicon in lexicons]


class _PairSearch(NamedTuple):
    text: StemmedPairs
    spellings: tuple[Spellings, Spellings]
    least_share: float


def _uniform_lexicon(
    binned: BinnedCorpus,
    words: list[list[str]],
    prefix_length: int,
    settings: StemSettings,
    runtime: Runtime,
) -> Lexicon:
    (source, of_source, source_uses), (target, of_target, target_uses) = (
        _by_frequency(*stem_words(words[side], prefix_length), binned.summary.frequencies[side])
        for side in (0, 1)
    )
    text = StemmedPairs(binned.pairs, (of_source, of_target), (source_uses, target_uses))
    search = _PairSearch(text, (spell(source), spell(target)), settings.lexicon_prune)
    with_null = sort_codes(text.keys_with_null()), np.zeros(0, np.int64), np.zeros(0, np.float32)
    found = runtime.map(_find_pairs, search, text.spans(search.least_share), "finding word pairs")
    codes, cognates, similarities = map(np.concatenate, zip(with_null, *found, strict=True))
    codes.sort()
    index = index_codes(codes, (len(source), len(target)))
    probabilities = np.empty((len(codes), 2), np.float32)
    probabilities[:, 0], probabilities[:, 1] = 1 / (len(target) - 1), 1 / (len(source) - 1)
    probabilities[0] = ABSENT
    return Lexicon(
        prefix_length,
        settings.lowercase,
        (Stems(build_vocabulary(source), of_source), Stems(build_vocabulary(target), of_target)),
        index.keys,
        index.hash_index,
        probabilities,
        index.find(cognates >> 32, cognates & 0xFFFFFFFF),
        similarities,
        bitmaps=index.bitmaps,
    )


def _by_frequency(
    stems: list[str], of_word: Array, frequencies: Array
) -> tuple[list[str], Array, Array]:
    """Renumbers the stems after NULL by falling frequency, and also returns their frequencies."""
    uses = np.bincount(of_word, frequencies, len(stems)).astype(np.int64)
    order = np.append(0, np.argsort(-uses[1:], kind="stable") + 1)
    ranks = np.argsort(order).astype(np.int32)
    return [stems[stem] for stem in order.tolist()], ranks[of_word], uses[order]


def _find_pairs(search: _PairSearch, span: StemSpan) -> tuple[Array, Array, Array]:
    """Returns the `sort_codes` of a span's pairs, and the keys and similarity of its cognates."""
    keys = search.text.keys_within(span, search.least_share)
    # Spellings are compared quickest if the keys are grouped by their first stem.
    grouped = swapped_keys(keys) if span.side else keys
    similarities = similarity(grouped, search.spellings[span.side], search.spellings[1 - span.side])
    cognates = np.flatnonzero(similarities > 0)
    return sort_codes(keys), keys[cognates], similarities[cognates]
