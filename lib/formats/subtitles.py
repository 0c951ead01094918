"""SubRip (.srt) and WebVTT subtitles: their spoken text, and their translation cue by cue."""

import html
import itertools
import re
import unicodedata
from collections.abc import Iterator, Sequence

from smtflow.lib.errors import bad_input
from smtflow.lib.formats.segments import Code, Part, Role, Segment, has_words
from smtflow.lib.text.scripts import SENTENCE_ENDS
from smtflow.lib.text.splicing import spliced
from smtflow.lib.text.tags import TAG_PATTERN, is_end_tag, tag_name

_TIME = r"(?:\d+:)?\d\d?:\d\d?(?:[,.:]\d{1,3})?"
_TIMING = re.compile(rf"\s*{_TIME}\s*-->\s*{_TIME}")
_POSITION = r"\{\\[^{}]*\}"
_STYLE = re.compile(rf"(<v[ .][^<>]*>|{TAG_PATTERN}|<{_TIME}>|{_POSITION})")
_SPEAKER_DASH = re.compile(r"[-‐–—](?!\d)\s*")
# A position, a voice or a speaker's dash begins a line, and is kept out of the translation.
_LEADER = re.compile(
    rf"\s*(?:{_POSITION}|<v[ .][^<>]*>(?!.*</v>))*(?:(?:{TAG_PATTERN})*{_SPEAKER_DASH.pattern})?"
)
_FINISHED = re.compile(rf"[{SENTENCE_ENDS}…♪\])]\W{{0,3}}$")
# A line may be broken at a space, or between two Chinese or Japanese letters.
_BREAKABLE = re.compile(r" (?! )|(?<=[\u3001-\u9fff，！？])(?=[\u3041-\u30fb\u4e00-\u9fff])")
# The first timing is among this many lines, unless the file says that it is WebVTT.
_FIRST_LINES = 4
# A file of short lines says nothing of how wide its screen is.
_LEAST_WIDTH = 30


def is_subtitles(lines: Sequence[str]) -> bool:
    """Tells whether the lines are those of a SubRip or WebVTT file."""
    start = list(itertools.islice(filter(str.strip, lines), _FIRST_LINES))
    return any(map(_TIMING.match, start)) or _is_webvtt(lines)


def cue_texts(lines: Sequence[str]) -> list[str]:
    """Returns each cue's text as one line, so that sentence n is cue n."""
    return [" ".join(map(_without_dash, cue)) for cue in _spoken_lines(lines)]


def utterances(lines: Sequence[str]) -> list[str]:
    """Returns the text in paragraphs. A sentence may run on over cues, but not to a new speaker."""
    paragraphs: list[list[str]] = []
    for cue in _spoken_lines(lines):
        for place, line in enumerate(cue):
            runs_on = paragraphs and (place or _runs_on(paragraphs[-1][-1], line))
            if not runs_on or _SPEAKER_DASH.match(line):
                paragraphs.append([])
            paragraphs[-1].append(_without_dash(line))
    return [" ".join(paragraph) for paragraph in paragraphs]


class Subtitles:
    """A file to translate, with a segment for what each speaker says in each cue."""

    def __init__(self, text: str, name: str, languages: tuple[str, str]) -> None:
        self._text, lines = text, text.split("\n")
        if text.strip() and not any(map(_TIMING.match, lines)) and not _is_webvtt(lines):
            cause = "not SubRip or WebVTT: no line reads like 00:00:01,000 --> 00:00:02,000"
            raise bad_input(name, cause)
        starts = [0, *itertools.accumulate(len(line) + 1 for line in lines)]
        cues = list(_cues(lines))
        self._width = max([_LEAST_WIDTH, *(_width(lines[n]) for cue in cues for n in cue)])
        self.segments: list[Segment] = []
        self._places: list[tuple[int, int]] = []
        for first, last in (turn for cue in cues for turn in _turns(cue, lines)):
            start = starts[first] + len(_leader(lines[first]))
            spoken = text[start : starts[last + 1] - 1].rstrip()
            if has_words(parts := _parts(spoken.replace("\n", " "))):
                self.segments.append(Segment(parts, first + 1))
                self._places.append((start, start + len(spoken)))

    def written(self) -> str:
        """Returns the file with its translations, in lines no wider than the source's widest."""
        edits = []
        for (start, end), segment in zip(self._places, self.segments, strict=True):
            if segment.target:
                text = "".join(p if isinstance(p, str) else p.content for p in segment.target)
                leader = self._text[self._text.rfind("\n", 0, start) + 1 : start]
                room = self._width - _width(leader)
                edits.append((start, end, _wrapped(text.strip(), self._text[start:end], room)))
        return spliced(self._text, edits)

    def is_kept_in(self, written: str) -> bool:
        """Tells whether the written text has the same timings, and each cue the same styling."""
        return _skeleton(written.split("\n")) == _skeleton(self._text.split("\n"))


def _skeleton(lines: Sequence[str]) -> list[str]:
    styles = (_STYLE.findall(" ".join(lines[n] for n in cue)) for cue in _cues(lines))
    return [*filter(_TIMING.match, lines), *("".join(sorted(each)) for each in styles)]


def _is_webvtt(lines: Sequence[str]) -> bool:
    return next(filter(str.strip, lines), "").startswith("WEBVTT")


def _cues(lines: Sequence[str]) -> Iterator[list[int]]:
    """Yields the numbers of each cue's lines of text."""
    timings = [number for number, line in enumerate(lines) if _TIMING.match(line)]
    is_webvtt = _is_webvtt(lines)
    for timing, end in itertools.pairwise([*timings, len(lines)]):
        has_number = end < len(lines) and lines[end - 1].strip().isdecimal()
        numbers = range(timing + 1, end - has_number)
        # After a blank line, WebVTT has comments and names of cues.
        own = itertools.takewhile(lines.__getitem__, numbers) if is_webvtt else numbers
        yield [number for number in own if lines[number].strip()]


def _spoken_lines(lines: Sequence[str]) -> Iterator[list[str]]:
    """Yields each cue's lines without their styling."""
    for cue in _cues(lines):
        bare = (_STYLE.sub("", lines[number]) for number in cue)
        plain = (re.sub(r"&#?\w+;", lambda entity: html.unescape(entity[0]), each) for each in bare)
        yield [*filter(None, map(str.strip, plain))]


def _runs_on(before: str, line: str) -> bool:
    """Tells whether a cue goes on with the sentence before it.

    Scripts without case often omit the full stop too, so there each cue ends its sentence.
    """
    is_open = not _FINISHED.search(before[-5:])
    return line.lstrip(".… ")[:1].islower() or (is_open and line[0].isupper())


def _without_dash(line: str) -> str:
    return line[dash.end() :] if (dash := _SPEAKER_DASH.match(line)) else line


def _leader(line: str) -> str:
    return found[0] if (found := _LEADER.match(line)) else ""


def _turns(cue: list[int], lines: Sequence[str]) -> Iterator[tuple[int, int]]:
    """Yields the first and the last line of what each speaker says in a cue."""
    own = set(cue)
    firsts = [at for at, n in enumerate(cue) if n - 1 not in own or _leader(lines[n]).strip()]
    for first, following in itertools.pairwise([*firsts, len(cue)]):
        yield cue[first], cue[following - 1]


def _parts(text: str) -> list[Part]:
    parts: list[Part] = [*_STYLE.split(text)]
    for place in range(1, len(parts), 2):
        style = str(parts[place])
        role = (
            Role.STANDALONE if style[0] == "{" else Role.CLOSES if is_end_tag(style) else Role.OPENS
        )
        parts[place] = Code(role, style, tag_name(style).partition(".")[0])
    return parts


def _width(line: str) -> int:
    """Returns the columns that a line takes on the screen."""
    letters = (each for each in _STYLE.sub("", line) if unicodedata.category(each) != "Mn")
    return sum(1 + (unicodedata.east_asian_width(each) in "WF") for each in letters)


def _wrapped(text: str, source: str, width: int) -> str:
    """Breaks the text where the source was broken, or else into as few even lines as fit."""
    unstyled = _STYLE.sub(lambda style: "." * len(style[0]), text)
    gaps = [gap.span() for gap in _BREAKABLE.finditer(unstyled)]

    def broken(shares: Sequence[float]) -> str:
        chosen = {min(gaps, key=lambda gap: abs(gap[0] - share * len(text))) for share in shares}
        return spliced(text, ((*gap, "\n") for gap in chosen))

    if not gaps:
        return text
    # A break takes the place of a space.
    least = -(-(_width(text) + 1) // (max(width, 1) + 1))
    as_source = [end.start() / len(source) for end in re.finditer("\n", source)]
    evenly = ([n / count for n in range(1, count)] for count in range(least, min(least + 4, 9)))
    for lines in map(broken, itertools.chain([as_source], evenly)):
        if max(map(_width, lines.split("\n"))) <= width:
            break
    return lines
