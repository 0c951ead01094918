"""Lets one lexicon stand in for several, on the corpus that they were found in.

A pair of whole words decides its pair of prefixes. So the finest lexicon can hold the geometric
mean of all, and its counts can be summed into theirs. That work grows with the slots, and saves a
look-up, a read and a count for every further lexicon in every cell.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.align.lexicon.lexicon import Lexicon
from smtflow.lib.align.models.model import AlignmentModel, root
from smtflow.lib.arrays import Array
from smtflow.lib.jit import kernel
from smtflow.lib.runtime.executor import Threads
from smtflow.lib.store.mapping import release


class Merger(NamedTuple):
    finest: int
    # For the number of each lexicon that the finest decides, its slot for each slot of the finest.
    coarse_slots: dict[int, Array]

    def merge(self, model: AlignmentModel, threads: Threads) -> AlignmentModel:
        """Returns the model `ready`, without the lexicons that the finest has taken in.

        It overwrites the probabilities of the model that it is given.
        """
        lexicons = model.lexicons

        def merge_piece(finest: Array, piece: slice) -> None:
            root(finest[piece], len(lexicons), finest[piece])
            for number, slots in self.coarse_slots.items():
                _multiply(finest[piece], lexicons[number].probabilities, slots[piece])

        if len(lexicons) > 1:
            for number, lexicon in enumerate(lexicons):
                if number != self.finest:
                    root(lexicon.probabilities, len(lexicons), lexicon.probabilities)
            finest = lexicons[self.finest]
            list(threads.map(merge_piece, finest.probabilities, finest.pieces()))
        kept = [each for number, each in enumerate(lexicons) if number not in self.coarse_slots]
        return model._replace(lexicons=kept)

    def all_counts(self, counts: list[Array], lexicons: list[Lexicon]) -> list[Array]:
        """Turns the counts of the merged model's lexicons into those of all lexicons."""
        numbers = [number for number in range(len(lexicons)) if number not in self.coarse_slots]
        found = dict(zip(numbers, counts, strict=True))
        for number, slots in self.coarse_slots.items():
            found[number] = np.zeros((len(lexicons[number].keys), counts[0].shape[1]), np.int64)
            _add_up(found[number], found[self.finest], slots)
        return [found[number] for number in range(len(lexicons))]


def merger_of(model: AlignmentModel, threads: Threads) -> Merger:
    finest, coarse_slots = model.finest_lexicon, {}
    place = [each is finest for each in model.lexicons].index(True)
    for number, coarse in enumerate(model.lexicons):
        if number != place and (stems := _coarse_stems(finest, coarse)):
            pieces = list(finest.pieces())
            found = threads.map(_coarse_slots, (finest, coarse, stems), pieces)
            coarse_slots[number] = np.empty(len(finest.keys), np.uint32)
            for piece, slots in zip(pieces, found, strict=True):
                coarse_slots[number][piece] = slots
                release(finest.keys[piece])
            release(coarse.keys)
    return Merger(place, coarse_slots)


def _coarse_slots(shared: tuple[Lexicon, Lexicon, list[Array]], piece: slice) -> Array:
    fine, coarse, stems = shared
    return coarse.find(*(stems[n].take(fine.side(n)[piece]) for n in (0, 1)))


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
def _multiply(fine: Array, coarse: Array, slots: Array) -> None:
    """Multiplies both probabilities of each fine slot by those of its coarse slot."""
    for n in range(len(slots)):
        fine[n, 0] *= coarse[slots[n], 0]
        fine[n, 1] *= coarse[slots[n], 1]


@kernel
def _add_up(coarse: Array, fine: Array, slots: Array) -> None:
    """Adds the counts of each fine slot to those of its coarse slot."""
    for column in range(fine.shape[1]):
        for n in range(len(slots)):
            coarse[slots[n], column] += fine[n, column]
