"""Translates the prose of a Markdown file in place, so that its blocks stay as they were."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from markdown_it.token import Token

from smtflow.lib.formats.markup.markdown_inline import MarkdownParser, inline_markdown
from smtflow.lib.formats.markup.web_page import WebPage
from smtflow.lib.formats.segments import Edit, Segment, has_words, spliced

_FRONT_MATTER = re.compile(r"(---|\+\+\+) *\n(?=\S).*?\n(?:\1|\.\.\.) *(?:\n|\Z)", re.DOTALL)
# A leader is markup at the start of a line that is common but not in CommonMark: a footnote, a task
# box, an alert, a definition or a container.
_LEADER = re.compile(r"\[\^[^\]]+\]:\s*|\[[ xX]\]\s+|\[![A-Za-z]+\]\s*|:\s+|(?::::|!!!).*")
_TRAILER = re.compile(r"(?<!\s)\s*+(?:\{:? ?[#.][^{}]*+\}|(?<!\\)\\)$")
_STARTS_BLOCK = re.compile(r"(\d{1,9})(?=[.)](?:\s|$))|(?=(?:[-+*]|#{1,6})(?:\s|$)|>|~~~)")


class _SourceLine(NamedTuple):
    number: int
    start: int
    end: int
    text: str


class _Run(NamedTuple):
    """Lines that are translated as one, between two offsets in the file."""

    start: int
    end: int
    text: str
    segment: Segment | None


class Markdown:
    """A Markdown file to translate, with segments for its prose and for the HTML in it."""

    def __init__(self, text: str, name: str, languages: tuple[str, str]) -> None:
        self._text, self._parser = text, MarkdownParser()
        self._line_starts = [0, *(end.end() for end in re.finditer("\n", text)), len(text) + 1]
        self.segments: list[Segment] = []
        self._blocks: list[tuple[list[_Run], str]] = []
        self._pages: list[tuple[int, int, WebPage]] = []
        front = found[0] if (found := _FRONT_MATTER.match(text)) else ""
        body = "\n" * front.count("\n") + text[len(front) :]
        self._done = 0
        tokens = self._parser.parse(body, self._parser.definitions)
        for before, token in itertools.pairwise([Token("", "", 0), *tokens]):
            if token.type == "inline" and not token.content.startswith("$$"):
                self._add_block(token, before.tag)
            elif token.type == "html_block":
                self._add_page(token, name, languages)

    def written(self) -> str:
        """Returns the file's text with the translations that keep their block's markup."""
        edits = [edit for block in self._blocks for edit in self._edits(*block)]
        edits += [(start, end, page.written()) for start, end, page in self._pages]
        return spliced(self._text, edits)

    def _add_page(self, token: Token, name: str, languages: tuple[str, str]) -> None:
        """Adds the segments of a block of HTML.

        Inside a quotation or a list, HTML of several lines is interrupted by the `>` or the
        indentation of each line. Such a block is left untranslated.
        """
        first, last = token.map or (0, 0)
        start = self._text.find(token.content, self._line_starts[first], self._line_starts[last])
        if start >= 0:
            page = WebPage(token.content, name, languages)
            for segment in page.segments:
                segment.line += first
            self._pages.append((start, start + len(token.content), page))
            self.segments += page.segments

    def _add_block(self, token: Token, tag: str) -> None:
        runs = []
        for lines in self._joined_lines(token, tag):
            start, end = lines[0].start, lines[-1].end
            text = " ".join(line.text for line in lines)
            if leader := _LEADER.match(text):
                text, start = text[leader.end() :], start + leader.end()
            if trailer := _TRAILER.search(text[-len(lines[-1].text) :]):
                text, end = text[: -len(trailer[0])], end - len(trailer[0])
            parts = self._parser.parts(text)
            segment = Segment(parts, lines[0].number + 1) if has_words(parts) else None
            runs.append(_Run(start, end, text, segment))
            self.segments += [segment] if segment else []
        self._blocks.append((runs, tag))

    def _joined_lines(self, token: Token, tag: str) -> Iterator[list[_SourceLine]]:
        """Finds a block's lines in the file, and yields the runs to translate as one.

        A hard line break ends a run, and a leader starts a new one.
        """
        run: list[_SourceLine] = []
        for number, whole in enumerate(token.content.split("\n"), (token.map or [0])[0]):
            line, bounds = whole.strip(), self._line_starts[number : number + 2]
            if tag in ("td", "th"):
                spelt = line.replace("|", r"\|")
                start = self._text.find(spelt, max(self._done, bounds[0]), bounds[1])
            else:
                start = self._text.rfind(spelt := line, *bounds)
            leader = _LEADER.match(line)
            if run and (leader or start < 0):
                yield run
                run = []
            if start >= 0 and line:
                self._done = start + len(spelt)
                run.append(_SourceLine(number, start, self._done, line))
            if run and (whole.endswith(("  ", "\\")) or _LEADER.fullmatch(line)):
                yield run
                run = []
        if run:
            yield run

    def _edits(self, runs: list[_Run], tag: str) -> list[Edit]:
        """Returns the edits that translate a block, or rejects them all if its markup changes.

        The translated block is parsed again, because the meaning of a delimiter such as `*` depends
        on the words beside it. If emphasis fails in Markdown, it is tried as HTML.
        """
        targets = {run.start: run.segment.target for run in runs if run.segment}
        wanted = self._parser.structure("\n".join(run.text for run in runs))
        for as_html in (False, True):
            new = {at: inline_markdown(parts, as_html) for at, parts in targets.items() if parts}
            if self._parser.structure("\n".join(new.get(r.start, r.text) for r in runs)) == wanted:
                return [
                    (r.start, r.end, _escaped(new[r.start], tag)) for r in runs if r.start in new
                ]
        for run in runs:
            if run.segment:
                run.segment.reject("the translation does not keep its markup")
        return []


def _escaped(text: str, tag: str) -> str:
    """Escapes a translation so that it neither ends its table cell nor starts another block."""
    if tag in ("td", "th"):
        return text.replace("|", r"\|")
    if tag == "p" and (start := _STARTS_BLOCK.match(text)):
        return f"{start[0]}\\{text[start.end() :]}"
    return text
