"""Line-aligned files, read side by side."""

import itertools
from collections.abc import Iterator, Sequence

from smtflow.lib.errors import SmtflowError
from smtflow.lib.formats.resources.naming import is_resource
from smtflow.lib.formats.shifts import ShiftWatch
from smtflow.lib.reading.lines import stream_lines
from smtflow.lib.reading.streams import ByteStream

_BATCH = 1024


def read_sides(streams: Sequence[ByteStream], encoding: str) -> Iterator[tuple[str, ...]]:
    """Yields each source line with its references, from one stream for each side.

    Sides of unequal length raise an error that says where they seem to part. Surplus blank lines at
    the end of a side are ignored. Resource files are paired by their keys instead.
    """
    if all(is_resource(stream.name) for stream in streams):
        from smtflow.lib.formats.resources.keyed import keyed_pairs

        yield from keyed_pairs(streams, encoding)
        return
    readers = [stream_lines(stream, encoding) for stream in streams]
    watches = [ShiftWatch() for _ in streams[1:]]
    is_even, has_surplus = True, False
    while any(batches := [list(itertools.islice(reader, _BATCH)) for reader in readers]):
        lengths = [list(map(len, map(str.strip, batch))) for batch in batches]
        for watch, side in zip(watches, lengths[1:], strict=True):
            watch.extend(lengths[0], side)
        shortest = min(map(len, batches))
        has_surplus |= any(any(side[shortest:]) for side in lengths)
        if is_even:
            yield from zip(*batches, strict=False)
            is_even = shortest == max(map(len, batches))
    names = [stream.name for stream in streams]
    if has_surplus:
        name, watch = max(zip(names[1:], watches, strict=True), key=lambda each: each[1].surplus)
        raise SmtflowError(
            f"{names[0]} has {watch.lines(0)} lines but {name} has {watch.lines(1)}; "
            f"they seem to part near line {watch.parting_line()}"
        )
    for name, watch in zip(names[1:], watches, strict=True):
        watch.warn(f"{names[0]} and {name}")
