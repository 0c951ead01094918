"""A lexicon holds the translation probabilities between stems, in both directions."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np

from smtflow.lib import counting
from smtflow.lib.align.bins import BinnedSummary
from smtflow.lib.align.cognates import Spellings, similarity, spell
from smtflow.lib.align.settings import StemSettings
from smtflow.lib.align.slots import cell_keys
from smtflow.lib.arrays import Array
from smtflow.lib.batching import batches
from smtflow.lib.corpus.encoded import Pairs, join_pairs
from smtflow.lib.corpus.vocabulary import Numbering, Vocabulary, build_vocabulary
from smtflow.lib.hashing import build_index, ranks_of
from smtflow.lib.runtime import Runtime
from smtflow.lib.store.checkpoint import Checkpoint, Chunk
from smtflow.lib.text.case import CaseFolding, learn_folding
from smtflow.lib.text.languages import language_of

# The probability of a pair that has no slot.
ABSENT = 1e-7
_CHUNKS_PER_RUN = 8
_COMMON = 8


class Stems(NamedTuple):
    vocabulary: Vocabulary  # stem 0 is NULL
    of_word: Array  # int32


class Lexicon(NamedTuple):
    cut: int  # the stems' prefix length: see `stem_words`
    lowercase: bool
    stems: tuple[Stems, Stems]
    keys: Array
    hash_index: Array
    # float32 [slot, direction]: t(target | source) and t(source | target).
    probabilities: Array
    cognate_slots: Array
    cognate_likeness: Array  # the similarity of each cognate slot's spellings
    foldings: tuple[CaseFolding, ...] = ()  # of each side; format 1 has none

    def folding(self, side: int) -> Callable[[str], str]:
        """What this lexicon does to the case of a side's words."""
        if self.foldings:
            return self.foldings[side].fold
        return str.lower if self.lowercase else str

    def slots(self, pairs: Pairs) -> Array:
        """Returns the slot of each cell of each pair, in the order of `cell_keys`."""
        wanted = cell_keys(pairs, self.stems[0].of_word, self.stems[1].of_word)
        return ranks_of(wanted, self.keys, self.hash_index)

    def without_below(self, floor: float) -> Self:
        """Drops the pairs of words that are less likely than `floor` in both directions."""
        kept = (self.probabilities[:, 0] >= floor) | (self.probabilities[:, 1] >= floor)
        kept |= (self.side(0) == 0) | (self.side(1) == 0)
        kept[self.cognate_slots] = True
        slots = np.flatnonzero(kept)
        keys = self.keys[slots]
        return self._replace(
            keys=keys,
            hash_index=build_index(keys),
            probabilities=self.probabilities.take(slots, axis=0),
            cognate_slots=np.searchsorted(slots, self.cognate_slots),
        )

    def side(self, number: int) -> Array:
        """Returns each slot's source stem (0) or target stem (1), without a copy."""
        return self.keys.view(np.int32)[1 - number :: 2]


def stem_words(
    words: Sequence[str], prefix_length: int, fold: Callable[[str], str] = str
) -> tuple[list[str], Array]:
    """Returns the distinct stems, NULL first, and each word's stem.

    A `prefix_length` of 0 keeps the whole word, and a negative one keeps its end.
    """
    part = slice(prefix_length, None) if prefix_length <= 0 else slice(prefix_length)
    numbering = Numbering([""])
    of_word = numbering.ids(fold(word)[part] for word in words)
    return list(numbering), of_word


def uniform_lexicons(binned: Checkpoint, settings: StemSettings, runtime: Runtime) -> list[Lexicon]:
    """Returns a lexicon for each prefix length, with a slot for every pair worth learning."""
    summary = binned.summary(BinnedSummary)
    words = [vocabulary.words() for vocabulary in summary.vocabularies]
    return [
        _uniform_lexicon(binned, words, int(prefix_length), settings, runtime)
        for prefix_length in settings.truncate
    ]


class _PairFilter(NamedTuple):
    spellings: tuple[Spellings, Spellings]
    frequencies: tuple[Array, Array]
    least_share: float


def _uniform_lexicon(
    binned: Checkpoint,
    words: list[list[str]],
    prefix_length: int,
    settings: StemSettings,
    runtime: Runtime,
) -> Lexicon:
    frequencies = binned.summary(BinnedSummary).frequencies
    languages = map(language_of, settings.languages)
    foldings = tuple(map(learn_folding, words, languages)) if settings.lowercase else ()
    (source, of_source), (target, of_target) = (
        stem_words(words[side], prefix_length, foldings[side].fold if foldings else str)
        for side in (0, 1)
    )
    groups = list(batches(binned.chunks, _CHUNKS_PER_RUN))
    runs = runtime.map(_count_together, (of_source, of_target), groups, "finding word pairs")
    blocks = counting.spill(runs, runtime)
    pair_filter = _PairFilter(
        (spell(source), spell(target)),
        (np.bincount(of_source, frequencies[0]), np.bincount(of_target, frequencies[1])),
        settings.lexicon_prune,
    )
    kept = runtime.map(_select, pair_filter, blocks, "merging word pairs")
    common, alike, by_source, by_target = map(np.concatenate, zip(*kept, strict=True))
    counting.discard(blocks)
    # The common pairs stay in the processor's cache, and those of a rare word lie side by side.
    by_target.sort()
    keys = np.concatenate([common, by_source, _swapped(by_target)])
    del common, by_source, by_target
    probabilities = np.empty((len(keys), 2), np.float32)
    probabilities[:] = 1 / (len(target) - 1), 1 / (len(source) - 1)
    probabilities[0] = ABSENT
    stems = Stems(build_vocabulary(source), of_source), Stems(build_vocabulary(target), of_target)
    cognates = np.flatnonzero(alike)
    index = build_index(keys)
    return Lexicon(
        prefix_length,
        settings.lowercase,
        stems,
        keys,
        index,
        probabilities,
        cognates,
        alike[cognates],
        foldings,
    )


def _count_together(stems: tuple[Array, Array], chunks: list[Chunk]) -> counting.Run:
    return counting.tally(cell_keys(join_pairs([chunk.load(Pairs) for chunk in chunks]), *stems))


def _select(pair_filter: _PairFilter, block: counting.Block) -> tuple[Array, Array, Array, Array]:
    """Sorts a block of word pairs into those worth keeping, in four arrays.

    They are the common pairs and cognates; the similarity of those; the other pairs whose rarer
    word is the source; and, with their sides swapped, those whose rarer word is the target.
    """
    keys, together = counting.summed(block.load())
    alike = similarity(keys, *pair_filter.spellings)
    source = pair_filter.frequencies[0][keys >> 32]
    target = pair_filter.frequencies[1][keys & 0xFFFFFFFF]
    keep = together >= pair_filter.least_share * np.minimum(source, target)
    common = (keep & (together >= _COMMON)) | (alike > 0) | (keys == 0)
    rare = keep & ~common
    by_source, by_target = keys[rare & (source <= target)], keys[rare & (source > target)]
    return keys[common], alike[common], by_source, _swapped(by_target)


def _swapped(keys: Array) -> Array:
    return keys << 32 | keys >> 32
