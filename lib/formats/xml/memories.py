"""Reads sentence pairs from translation memories: TMX, and XLIFF 1.2 and 2."""

import functools
from collections import Counter
from collections.abc import Iterator

from smtflow.lib.formats.request import NoPairs, ReadRequest, announce_direction
from smtflow.lib.formats.segments import memory_entries, training_line
from smtflow.lib.formats.xml.tmx import tmx_variants
from smtflow.lib.formats.xml.units import xml_units
from smtflow.lib.formats.xml.xliff import finished_segments
from smtflow.lib.progress import log
from smtflow.lib.reading.chunks import row_with
from smtflow.lib.text.languages import best_matches


def memory_pairs(
    blocks: Iterator[str], name: str, request: ReadRequest
) -> Iterator[tuple[str, ...]]:
    """Yields the source and target text of each segment of TMX or XLIFF, without inline codes.

    Segments that lack either language, or that are flagged as unfinished, are skipped.
    """
    wanted, undecided = request.settings.languages, request.any_languages
    seen: set[str] = set()
    skipped: Counter[str] = Counter()
    count = 0
    for unit in xml_units(blocks, name):
        is_tmx = unit.element.tag == "tu"
        segments = (
            [("", tmx_variants(unit))]
            if is_tmx
            else finished_segments(unit, request.settings, skipped)
        )
        for context, variants in segments:
            filled = [
                (label, parts, line) for label, parts in variants if (line := training_line(parts))
            ]
            labels = tuple(label for label, _, _ in filled)
            seen.update(labels)
            places = _places(wanted, labels)
            if undecided and len(labels) == 2 and places != (0, 1):
                places = places or (0, 1)
                wanted = labels[places[0]], labels[places[1]]
                announce_direction(name, *wanted)
            if places:
                count, undecided = count + 1, False
                (_, source, ours), (_, target, theirs) = filled[places[0]], filled[places[1]]
                entries = memory_entries(
                    source, target, (ours, theirs), context * (places == (0, 1))
                )
                yield row_with((ours, theirs), entries)
    reasons = ", ".join(f"{number} {reason}" for reason, number in skipped.items())
    if not count and skipped and not seen:
        raise NoPairs(name, f"every segment is skipped: {reasons}")
    if not count:
        cause = (
            f"no unit has both {wanted[0]} and {wanted[1]} (languages found: "
            f"{', '.join(sorted(seen)) or 'none'}); see --source-lang and --target-lang"
        )
        raise NoPairs(name, cause)
    if skipped.total() > count:
        log.warning("%s: most segments are skipped: %s", name, reasons)


@functools.lru_cache(maxsize=256)
def _places(wanted: tuple[str, str], labels: tuple[str, ...]) -> tuple[int, int] | None:
    """Returns the indices of the wanted source and target among a segment's languages, if any."""
    sources, targets = (best_matches(code, labels) for code in wanted)
    return next(((s, t) for s in sources[:1] for t in targets if s != t), None)
