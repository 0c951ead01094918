"""Line-aligned files, read side by side."""

import itertools
from array import array
from collections.abc import Iterator, Sequence

from smtflow.lib.errors import SmtflowError
from smtflow.lib.progress import log
from smtflow.lib.reading.encodings.lines import stream_lines
from smtflow.lib.reading.formats.shifts import find_shift, parting_line
from smtflow.lib.reading.streams import ByteStream

_BATCH = 1024


def read_sides(streams: Sequence[ByteStream], encoding: str) -> Iterator[tuple[str, ...]]:
    """A source and its references. Surplus blank lines at the end of a side are ignored."""
    readers = [stream_lines(stream, encoding) for stream in streams]
    lengths = [array("I") for _ in streams]
    shortest: int | None = None
    while any(batches := [list(itertools.islice(reader, _BATCH)) for reader in readers]):
        for side, batch in zip(lengths, batches, strict=True):
            side.extend(map(len, map(str.strip, batch)))
        if shortest is None:
            yield from zip(*batches, strict=False)
            if len(set(map(len, batches))) > 1:
                shortest = min(map(len, lengths))
    if shortest is not None and any(any(side[shortest:]) for side in lengths):
        raise _unequal([stream.name for stream in streams], lengths)
    for stream, side in zip(streams[1:], lengths[1:], strict=True):
        warn_of_shift(f"{streams[0].name} and {stream.name}", lengths[0], side)


def warn_of_shift(name: str, source_lengths: Sequence[int], target_lengths: Sequence[int]) -> None:
    if shift := find_shift(source_lengths, target_lengths):
        log.warning(
            "%s: the sides appear shifted from near line %d, where source line n seems to go with "
            "target line n%+d; mend them, or realign them with smtflow align-sentences",
            name,
            *shift,
        )


def _unequal(names: list[str], lengths: Sequence[Sequence[int]]) -> SmtflowError:
    other = max(range(len(names)), key=lambda side: abs(len(lengths[side]) - len(lengths[0])))
    return SmtflowError(
        f"{names[0]} has {len(lengths[0])} lines but {names[other]} has {len(lengths[other])}; "
        f"they seem to part near line {parting_line(lengths[0], lengths[other])}"
    )
