"""Finds where the two sides of a corpus slip against each other, from their line lengths.

A long sentence has a long translation. Once a side has lost a line, the lengths no longer
correlate line by line, but they do at some other offset.
"""

from array import array
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.progress import log

_WINDOW = 60
_LEAST_LINES = 20
_MAX_OFFSET = 30
_UNRELATED, _RELATED = 0.35, 0.65
# Lengths are kept for a stretch of lines at a time, so that memory does not grow with the text.
_STRETCH, _OVERLAP = 1 << 16, 1024


class Shift(NamedTuple):
    """The line from which two sides no longer match, and the offset at which they do."""

    line: int  # from 1
    offset: int  # source line n goes with target line n + offset


class ShiftWatch:
    """A watcher that looks for a shift in the lengths of two sides' lines as they are read."""

    def __init__(self) -> None:
        self._lengths = array("I"), array("I")
        self._passed = 0
        self._shift: Shift | None = None

    def extend(self, source_lengths: Iterable[int], target_lengths: Iterable[int]) -> None:
        """Records the lengths of the next lines of each side."""
        source, target = self._lengths
        if len(source) == len(target) >= _STRETCH:
            self._first_shift()
            self._passed += len(source) - _OVERLAP
            del source[:-_OVERLAP], target[:-_OVERLAP]
        source.extend(source_lengths)
        target.extend(target_lengths)

    def lines(self, side: int) -> int:
        """Returns the number of lines seen on a side: 0 is the source and 1 the target."""
        return self._passed + len(self._lengths[side])

    @property
    def surplus(self) -> int:
        """The number of lines by which one side is longer than the other."""
        return abs(self.lines(0) - self.lines(1))

    def parting_line(self) -> int:
        """Returns the line from which sides of unequal length seem to differ."""
        shift = self._first_shift()
        return shift.line if shift else self._passed + parting_line(*self._lengths)

    def warn(self, name: str) -> None:
        """Logs a warning about the corpus `name` if its sides appear shifted."""
        if shift := self._first_shift():
            log.warning(
                "%s: the sides appear shifted from near line %d, where source line n seems to go "
                "with target line n%+d; mend them, or realign them with smtflow align-sentences",
                name,
                *shift,
            )

    def _first_shift(self) -> Shift | None:
        if not self._shift and (shift := find_shift(*self._lengths)):
            self._shift = shift._replace(line=self._passed + shift.line)
        return self._shift


def find_shift(source_lengths: Sequence[int], target_lengths: Sequence[int]) -> Shift | None:
    """Returns the first shift between two sides, or None if there seems to be none.

    A shift is a window of lines whose lengths correlate badly as they stand, but well at an offset.
    """
    source, target = _logs(source_lengths), _logs(target_lengths)
    size = min(len(source), len(target))
    width = min(_WINDOW, size)
    if width < _LEAST_LINES:
        return None
    starts = np.append(np.arange(0, size - width, width // 2), size - width)
    offsets = np.arange(-_MAX_OFFSET, _MAX_OFFSET + 1)
    for group in np.array_split(starts, len(starts) // 4096 + 1):
        windows = group[:, None] + np.arange(width)
        for lines in windows[_correlation(source[windows], target[windows]) < _UNRELATED]:
            fits = _correlation(source[lines], target.take(lines + offsets[:, None], mode="clip"))
            if fits.max() > max(_RELATED, 3.8 / np.sqrt(width)):
                offset = int(offsets[fits.argmax()])
                return Shift(_change(source[: lines[-1] + 1], target, offset), offset)
    return None


def parting_line(source_lengths: Sequence[int], target_lengths: Sequence[int]) -> int:
    """Returns the line from which sides of unequal length seem to differ, counting from 1."""
    if shift := find_shift(source_lengths, target_lengths):
        return shift.line
    source, target = sorted((_logs(source_lengths), _logs(target_lengths)), key=len)
    return _change(source, target, len(target) - len(source)) if len(source) else 1


def _logs(lengths: Sequence[int]) -> Array:
    return np.log(np.asarray(lengths, np.float32) + 5)


def _correlation(first: Array, second: Array) -> Array:
    first, second = (each - each.mean(-1, keepdims=True) for each in (first, second))
    spread = np.sqrt((first**2).sum(-1) * (second**2).sum(-1))
    return (first * second).sum(-1) / (spread + 1e-6)


def _change(source: Array, target: Array, offset: int) -> int:
    """Returns the line that best divides the lines that match as they are from shifted ones."""
    lines = np.arange(len(source))
    straight, shifted = (source - target.take(lines + by, mode="clip") for by in (0, offset))
    usual = np.median(source) - np.median(target) if len(source) > _LEAST_LINES else 0
    advantage = np.cumsum(np.abs(shifted - usual) - np.abs(straight - usual), dtype=np.float64)
    # The last of equally good lines wins, because a truncated side differs only at its end.
    return len(source) + 1 - int(np.append(0, advantage)[::-1].argmax())
