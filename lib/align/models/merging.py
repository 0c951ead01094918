"""Lets one lexicon stand in for several, on the corpus that they were found in.

A pair of whole words decides its pair of prefixes. So the finest lexicon can hold the geometric
mean of all, and its counts can be summed into theirs. That work grows with the entries, and saves a
look-up, a read and a count for every further lexicon in every cell.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.align.lexicon.entries import EntryIndex
from smtflow.lib.align.lexicon.lexicon import Lexicon
from smtflow.lib.align.models.model import AlignmentModel, root
from smtflow.lib.arrays import Array
from smtflow.lib.jit import kernel
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.runtime.executor import Threads
from smtflow.lib.store.mapping import release
from smtflow.lib.structures.growing import concatenate


class Merger(NamedTuple):
    """A map from the entries of a model's finest lexicon to those of its coarser lexicons."""

    finest: int
    # For each merged lexicon, by its number: the entry that each entry of the finest falls into.
    # These are mapped from scratch files, and read block by block.
    coarse_entries: dict[int, Array]

    def merge(self, model: AlignmentModel, threads: Threads) -> AlignmentModel:
        """Returns the model `ready`, without the lexicons that the finest has taken in.

        It overwrites the probabilities of the model that it is given.
        """
        lexicons = model.lexicons

        def merge_block(finest: Array, block: slice) -> None:
            root(finest[block], len(lexicons), finest[block])
            for number, entries in self.coarse_entries.items():
                _multiply(finest[block], lexicons[number].probabilities, entries[block])
                release(entries[block])

        if len(lexicons) > 1:
            for number, lexicon in enumerate(lexicons):
                if number != self.finest:
                    root(lexicon.probabilities, len(lexicons), lexicon.probabilities)
            finest = lexicons[self.finest]
            list(threads.map(merge_block, finest.probabilities, finest.blocks()))
        for number in self.coarse_entries:
            lexicons[number].release()
        kept = [each for number, each in enumerate(lexicons) if number not in self.coarse_entries]
        return model._replace(lexicons=kept)

    def all_counts(self, counts: list[Array], lexicons: list[Lexicon]) -> list[Array]:
        """Turns the counts of the merged model's lexicons into those of all lexicons."""
        numbers = [number for number in range(len(lexicons)) if number not in self.coarse_entries]
        found = dict(zip(numbers, counts, strict=True))
        for number, entries in self.coarse_entries.items():
            found[number] = np.zeros((len(lexicons[number].keys), counts[0].shape[1]), np.int64)
            for block in lexicons[self.finest].blocks():
                _add_up(found[number], found[self.finest][block], entries[block])
                release(entries[block])
        return [found[number] for number in range(len(lexicons))]


def merger_of(model: AlignmentModel, runtime: Runtime) -> Merger:
    """Builds the merger for a model, from the lexicons whose stems the finest one determines."""
    finest, coarse_entries = model.finest_lexicon, {}
    place = [each is finest for each in model.lexicons].index(True)
    for number, coarse in enumerate(model.lexicons):
        if number != place and (stems := _coarse_stems(finest, coarse)):
            shared = finest.keys, coarse.entry_index, stems
            found = runtime.executor.map(_coarse_entries, shared, list(finest.blocks()))
            coarse_entries[number] = concatenate(found, runtime)
            coarse.release()
    return Merger(place, coarse_entries)


def _coarse_entries(shared: tuple[Array, EntryIndex, list[Array]], block: slice) -> Array:
    keys, coarse, (of_source, of_target) = shared
    entries = coarse.find(of_source[keys[block] >> 32], of_target[keys[block] & 0xFFFFFFFF])
    release(keys[block])
    return entries


def _coarse_stems(fine: Lexicon, coarse: Lexicon) -> list[Array] | None:
    """Returns each side's coarse stem for each fine one, or None if one of those has several."""
    tables = []
    for own, other in zip(fine.stems, coarse.stems, strict=True):
        tables.append(np.zeros(own.vocabulary.size, np.int32))
        tables[-1][own.of_word] = other.of_word
        if (tables[-1][own.of_word] != other.of_word).any():
            return None
    return tables


@kernel
def _multiply(fine: Array, coarse: Array, entries: Array) -> None:
    """Multiplies both probabilities of each fine entry by those of its coarse entry."""
    for n in range(len(entries)):
        fine[n, 0] *= coarse[entries[n], 0]
        fine[n, 1] *= coarse[entries[n], 1]


@kernel
def _add_up(coarse: Array, fine: Array, entries: Array) -> None:
    """Adds the counts of each fine entry to those of its coarse entry."""
    for column in range(fine.shape[1]):
        for n in range(len(entries)):
            coarse[entries[n], column] += fine[n, column]
