"""Translates SubRip (.srt) subtitles cue by cue. Numbers, timings and styling stay."""

import bisect
import itertools
import re
from collections.abc import Iterator, Sequence

from smtflow.lib.errors import bad_input
from smtflow.lib.formats.segments import Code, Part, Role, Segment, has_words, spliced

_TIMING = re.compile(r"\s*\d+:\d[\d:,.]*\s*-->\s*\d+:\d")
_STYLE = re.compile(r"(</?[A-Za-z][^<>]*>|\{\\[^{}]*\})")
# A position code or a speaker's dash at the start of a line is kept out of the translation.
_LEADER = re.compile(r"\s*(?:\{\\[^{}]*\})*(?:(?:<\w[^<>]*>)*[-‐–—](?!\d)\s*)?")


class SubRip:
    """A SubRip file to translate, with a segment for what each speaker says in each cue."""

    def __init__(self, text: str, name: str, languages: tuple[str, str]) -> None:
        self._text = text
        lines = text.split("\n")
        if text.strip() and not any(map(_TIMING.match, lines)):
            raise bad_input(name, "not SubRip: no line reads like 00:00:01,000 --> 00:00:02,000")
        starts = [0, *itertools.accumulate(len(line) + 1 for line in lines)]
        self.segments: list[Segment] = []
        self._places: list[tuple[int, int]] = []
        for first, last in _utterances(lines):
            start, end = starts[first] + len(_leader(lines[first])), starts[last + 1] - 1
            spoken = text[start:end].rstrip()
            if has_words(parts := _parts(spoken.replace("\n", " "))):
                self.segments.append(Segment(parts, first + 1))
                self._places.append((start, start + len(spoken)))

    def written(self) -> str:
        """Returns the file's text with the translations, broken into lines like their sources."""
        edits = (
            (start, end, _wrapped(segment.target, self._text[start:end]))
            for (start, end), segment in zip(self._places, self.segments, strict=True)
            if segment.target
        )
        return spliced(self._text, edits)


def _leader(line: str) -> str:
    return found[0] if (found := _LEADER.match(line)) else ""


def _utterances(lines: list[str]) -> Iterator[tuple[int, int]]:
    """Yields the first and the last line of what each speaker says in each cue."""
    timings = [number for number, line in enumerate(lines) if _TIMING.match(line)]
    for timing, end in itertools.pairwise([*timings, len(lines)]):
        has_number = end < len(lines) and lines[end - 1].strip().isdecimal()
        spoken = {n for n in range(timing + 1, end - has_number) if lines[n].strip()}
        firsts = [n for n in sorted(spoken) if n - 1 not in spoken or _leader(lines[n]).strip()]
        for first, following in itertools.pairwise([*firsts, end]):
            yield first, max(spoken.intersection(range(first, following)))


def _parts(text: str) -> list[Part]:
    parts: list[Part] = [*_STYLE.split(text)]
    for place in range(1, len(parts), 2):
        style = str(parts[place])
        role = (
            Role.STANDALONE if style[0] == "{" else Role.CLOSES if style[1] == "/" else Role.OPENS
        )
        parts[place] = Code(role, style, re.split(r"\W", style.lstrip("</").lower())[0])
    return parts


def _wrapped(parts: Sequence[Part], source: str) -> str:
    """Joins the parts, and breaks the text at the spaces nearest to the source's line breaks."""
    text = "".join(part if isinstance(part, str) else part.content for part in parts).strip()
    unstyled = _STYLE.sub(lambda style: "." * len(style[0]), text)
    spaces = [space.start() for space in re.finditer(" (?! )", unstyled)]
    wanted = [end.start() * len(text) / len(source) for end in re.finditer("\n", source)]
    breaks = {_nearest(spaces, place) for place in wanted if spaces}
    return spliced(text, ((at, at + 1, "\n") for at in breaks))


def _nearest(spaces: list[int], place: float) -> int:
    after = bisect.bisect(spaces, place)
    return min(spaces[max(after - 1, 0) : after + 1], key=lambda at: abs(at - place))
