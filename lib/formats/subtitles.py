"""Extracts the spoken text of SubRip (.srt) and WebVTT files, for sentence alignment."""

import html
import itertools
import re
from collections.abc import Iterator, Sequence

_TIME = r"(?:\d+:)?\d\d?:\d\d?[,.:]\d{1,3}"
_TIMING = re.compile(rf"\s*{_TIME}\s*-->\s*{_TIME}")
_STYLING = re.compile(
    rf"</?(?:[biusc]|v|font|lang|ruby|rt)(?:[ .][^<>]*)?>|<{_TIME}>|\{{\\[^{{}}]*\}}", re.IGNORECASE
)
_SPEAKER_DASH = re.compile(r"[-‐–—]\s*(?=[^\d\s])|[-‐–—]\s+")
_FINISHED = re.compile(r"[.!?…。！？؟।♪\])]\W{0,3}$")
# The first timing is among this many lines, unless the file says that it is WebVTT.
_FIRST_LINES = 4


def is_subtitles(lines: Sequence[str]) -> bool:
    """Tells whether the lines start like a SubRip or WebVTT file."""
    start = list(itertools.islice(filter(str.strip, lines), _FIRST_LINES))
    return any(map(_TIMING.match, start)) or "".join(start).startswith("WEBVTT")


def cue_texts(lines: Sequence[str]) -> list[str]:
    """Returns the text of each cue as one line, so that sentence n is cue n."""
    return [" ".join(_without_dash(line) for line in cue) for cue in _cues(lines)]


def utterances(lines: Sequence[str]) -> list[str]:
    """Returns the spoken text in paragraphs.

    A sentence may run on over several cues, but a new speaker starts a new paragraph.
    """
    paragraphs: list[list[str]] = []
    for cue in _cues(lines):
        for place, line in enumerate(cue):
            runs_on = paragraphs and (place or _runs_on(paragraphs[-1][-1], line))
            if not runs_on or _SPEAKER_DASH.match(line):
                paragraphs.append([])
            paragraphs[-1].append(_without_dash(line))
    return [" ".join(paragraph) for paragraph in paragraphs]


def _runs_on(before: str, line: str) -> bool:
    """Tells whether a cue's first line continues the sentence of the line before it.

    Scripts without case often omit the full stop too, so in those each cue ends its sentence.
    """
    is_open = not _FINISHED.search(before[-5:])
    return line.lstrip(".… ")[:1].islower() or (is_open and line[0].isupper())


def _without_dash(line: str) -> str:
    return line[dash.end() :] if (dash := _SPEAKER_DASH.match(line)) else line


def _cues(lines: Sequence[str]) -> Iterator[list[str]]:
    """Yields the lines of each cue, from its timing to a blank line or the next cue's number."""
    starts = [number for number, line in enumerate(lines) if _TIMING.match(line)]
    for start, end in itertools.pairwise([*starts, len(lines)]):
        block = lines[start + 1 : end]
        if end < len(lines) and block and block[-1].strip().isdecimal():
            block = block[:-1]
        spoken = itertools.takewhile(str.strip, itertools.dropwhile(_is_blank, block))
        yield [text for line in spoken if (text := _plain(line))]


def _is_blank(line: str) -> bool:
    return not line.strip()


def _plain(line: str) -> str:
    text = _STYLING.sub("", line)
    return re.sub(r"&#?\w+;", lambda entity: html.unescape(entity[0]), text).strip()
