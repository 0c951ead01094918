"""Models 3, 4 and 5 differ only in their distortion, which says where the words of a cept go.

A(e) and B(f) are word classes. For a head, p is the previous cept with words and c their centre;
for a later word, k is the position of the word before it in its cept.

    Model 3   d(j - the position that the diagonal gives i | bin of J, bin of i / I)
    Model 4   d1(j - c | A(e_p), B(f_j))              d>1(j - k | B(f_j))
    Model 5   d1(v(j) - v(c) | room, B(f_j))          d>1(v(j) - v(k) | room, B(f_j))

v(j) counts the positions up to j that earlier cepts leave vacant. The room is the number of vacant
positions that the word can take and still leave enough for the rest of its cept.
"""

from smtflow.lib.align.models.fertility.cepts import Cepts, previous_cept, vacancies
from smtflow.lib.align.models.fertility.fertility_tables import (
    HEAD,
    LATER,
    LENGTH_BINS,
    MOST_ROOM,
    PLACES,
    REACH,
    START_CLASS,
    FertilityTables,
)
from smtflow.lib.arrays import Array
from smtflow.lib.jit import int64, kernel

_LENGTH_BIN_WIDTH = 4


@kernel(_nrt=False, forceinline=True)
def find_cells(tables: FertilityTables, cepts: Cepts, i: int) -> None:
    """Leaves in `cepts.cells` the place in the flattened distortions of each word of cept i."""
    if not cepts.fertility[i]:
        return
    if tables.model == 3:
        _absolute(tables, cepts, i)
    elif tables.model == 4:
        _relative(tables, cepts, i)
    else:
        _vacant(tables, cepts, i)


@kernel(_nrt=False, forceinline=True)
def next_affected(model: int, fertility: Array, i: int, low: int, high: int) -> int:
    """Returns the next cept after i whose score can change when `low` and `high` trade words."""
    after = len(fertility)
    if (model > 3 and i in (low, high)) or (model == 5 and i < high):
        after = i + 1
        while after < len(fertility) and not fertility[after]:
            after += 1
    return min(after, high) if i < high else after


@kernel(inline="always")
def _cell(tables: FertilityTables, part: int, first: int, second: int, displacement: int) -> int:
    """Returns the flat place of distortions[part, first, second, displacement + REACH]."""
    _, firsts, seconds, width = tables.distortions.shape
    row = (part * firsts + first) * seconds + second
    return row * width + min(max(displacement, -REACH), REACH) + REACH


@kernel(_nrt=False, forceinline=True)
def _absolute(tables: FertilityTables, cepts: Cepts, i: int) -> None:
    """Does `find_cells` for Model 3's d."""
    length, rows = len(cepts.given), len(cepts.emitted)
    length_bin = min(rows // _LENGTH_BIN_WIDTH, LENGTH_BINS - 1)
    place, diagonal = (2 * i + 1) * PLACES // (2 * length), (2 * i + 1) * rows // (2 * length)
    j = cepts.first[i]
    for n in range(cepts.fertility[i]):
        cepts.cells[n] = _cell(tables, HEAD, length_bin, place, j - diagonal)
        j = cepts.following[j]


@kernel(_nrt=False, forceinline=True)
def _relative(tables: FertilityTables, cepts: Cepts, i: int) -> None:
    """Does `find_cells` for Model 4's d1 and d>1."""
    previous, origin = previous_cept(cepts, i)
    condition = tables.given_classes[cepts.given[previous]] if previous >= 0 else START_CLASS
    part, j = HEAD, cepts.first[i]
    for n in range(cepts.fertility[i]):
        word_class = tables.emitted_classes[cepts.emitted[j]]
        cepts.cells[n] = _cell(tables, part, condition, word_class, j - origin)
        part, condition, origin, j = LATER, 0, j, cepts.following[j]


@kernel(_nrt=False, forceinline=True)
def _vacant(tables: FertilityTables, cepts: Cepts, i: int) -> None:
    """Does `find_cells` for Model 5's d1 and d>1."""
    links = cepts.links
    origin = vacancies(links, i, previous_cept(cepts, i)[1])
    room = head_room = vacancies(links, i, len(links) - 1) - cepts.fertility[i] + 1
    part, j = HEAD, cepts.first[i]
    for n in range(cepts.fertility[i]):
        word_class = tables.emitted_classes[cepts.emitted[j]]
        vacancy = vacancies(links, i, int64(j))
        cepts.cells[n] = _cell(tables, part, min(room, MOST_ROOM), word_class, vacancy - origin)
        part, room, origin, j = LATER, head_room + n + 1 - vacancy, vacancy, cepts.following[j]
