"""Translates a plain text file line by line, or paragraph by paragraph if its lines are wrapped."""

import re
import textwrap

from smtflow.lib.formats.segments import Segment, has_words, plain_text
from smtflow.lib.text.sentences import is_wrapped
from smtflow.lib.text.splicing import spliced

_LINE = re.compile(r"\S(?:.*\S)?")
# A paragraph goes on over the lines that start with a letter, so a list keeps its lines.
_PARAGRAPH = re.compile(rf"{_LINE.pattern}(?:[ \t]*\n[ \t]*(?=[^\W\d_]){_LINE.pattern})*")


class PlainText:
    """A .txt file to translate."""

    def __init__(self, text: str, name: str, languages: tuple[str, str]) -> None:
        lines = text.split("\n")
        self._text, self._width = text, max(map(len, lines))
        pattern = _PARAGRAPH if is_wrapped([*map(str.strip, lines)]) else _LINE
        self._places = [found for found in pattern.finditer(text) if has_words([found[0]])]
        self.segments, line, done = [], 1, 0
        for found in self._places:
            line, done = line + text.count("\n", done, found.start()), found.start()
            self.segments.append(Segment([re.sub(r"[ \t]*\n[ \t]*", " ", found[0])], line))

    def written(self) -> str:
        """Returns the text with its translations, wrapped where the source was."""
        edits = []
        for found, segment in zip(self._places, self.segments, strict=True):
            if segment.target:
                text = plain_text(segment.target)
                if indent := re.search(r"\n([ \t]*)", found[0]):
                    width = self._width - len(indent[1])
                    lines = textwrap.wrap(
                        text, width, break_long_words=False, break_on_hyphens=False
                    )
                    text = f"\n{indent[1]}".join(lines)
                edits.append((*found.span(), text))
        return spliced(self._text, edits)

    def is_kept_in(self, written: str) -> bool:
        """Tells whether the written text has the same blank lines between its paragraphs."""
        return re.findall(r"\n\s*\n", written) == re.findall(r"\n\s*\n", self._text)
