"""Translates the prose of a Markdown or MDX file in place, so that its blocks stay as they were."""

import bisect
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from markdown_it.token import Token

from smtflow.lib.formats.markup.anchors import OWN_ANCHOR, Anchors, Site
from smtflow.lib.formats.markup.front_matter import FRONT_MATTER, Field, readable_fields
from smtflow.lib.formats.markup.html_attributes import Markup
from smtflow.lib.formats.markup.markdown_blocks import DEFINITION, looks_like_prose, parse_blocks
from smtflow.lib.formats.markup.markdown_inline import (
    DIVIDER,
    inline_parts,
    label_key,
    reads_as_emphasis,
    spelling_of,
    structure,
)
from smtflow.lib.formats.segments import Code, Part, Role, Segment, codes_of, has_words, plain_text
from smtflow.lib.text.splicing import Edit, spliced

_STARTS_BLOCK = re.compile(r"(\d{1,9})(?=[.)](?:\s|$))|(?=(?:[-+*]|#{1,6})(?:\s|$)|>|~~~)")
_ALERT = re.compile(r"\[![\w-]++\]")
_UNKNOWN = "its syntax is not known"


class _Run(NamedTuple):
    """Prose and codes that are translated as one, between two offsets in the file."""

    start: int
    end: int
    segment: Segment
    opens_paragraph: bool


class Markdown:
    """A Markdown file to translate. `site` tells of the pages that are translated with it."""

    def __init__(
        self, text: str, name: str, languages: tuple[str, str], site: Site | None = None
    ) -> None:
        self._text, self._anchors = text, Anchors(text, site)
        self._name, self._languages = name, languages
        self._line_starts = [0, *(end.end() for end in re.finditer("\n", text)), len(text) + 1]
        self._labels = set(map(label_key, re.findall(rf"(?m)^[ \t>]*+{DEFINITION}", text)))
        self.segments: list[Segment] = []
        self._skeleton: list[str] = []
        self._fields: list[tuple[Field, Segment]] = []
        self._runs: list[_Run] = []
        # These are the tags outside the runs, and the anchors of headings with their runs.
        self._tags: list[tuple[int, int, Markup]] = []
        self._headings: list[tuple[int, str, list[_Run]]] = []
        front = self._add_front_matter()
        # The parser gets spaces for the front matter, so that its offsets are those of the file.
        body = re.sub(".", " ", text[:front]) + text[front:]
        self._unread = {n for n, line in enumerate(body.split("\n")) if has_words([line])}
        tokens = parse_blocks(body, is_mdx=name.lower().endswith(".mdx"))
        for before, token in itertools.pairwise([Token("", "", 0), *tokens]):
            self._add_token(token, before.tag)
        for line in sorted(line for line in self._unread if line - 1 not in self._unread):
            self._leave(line, _UNKNOWN)

    def written(self) -> str:
        """Returns the file's text with the translations that keep their markup."""
        edits = [edit for run in self._runs if (edit := self._edit(run))]
        changed = {start for start, _, _ in edits}
        for end, anchor, runs in self._headings:
            edits += [(end, end, anchor)] * any(run.start in changed for run in runs)
        for start, end, markup in self._tags:
            edits += [(start, end, markup.written())] * any(each.target for each in markup.segments)
        for field, segment in self._fields:
            if segment.target and segment.target != segment.source:
                edits.append((field.start, field.end, field.spelt(plain_text(segment.target))))
        return spliced(self._text, edits)

    def is_kept_in(self, written: str) -> bool:
        """Tells whether the written text has the same blocks, with all that they hold but prose."""
        return Markdown(written, self._name, self._languages)._skeleton == self._skeleton

    def _line_at(self, offset: int) -> int:
        return bisect.bisect(self._line_starts, offset) - 1

    def _leave(self, line: int, cause: str) -> None:
        self.segments.append(Segment([], line + 1, fault=cause))

    def _add_front_matter(self) -> int:
        """Adds the fields that people read, and returns where the front matter ends."""
        if not (front := FRONT_MATTER.match(self._text)):
            return 0
        try:
            fields = list(readable_fields(front))
        except ValueError:
            fields = []
            self._leave(0, "its front matter is malformed")
        for field in (each for each in fields if has_words([each.value])):
            self._fields.append((field, Segment([field.value], self._line_at(field.start) + 1)))
            self.segments.append(self._fields[-1][1])
        self._skeleton.append(spliced(front[0], ((each.start, each.end, "") for each in fields)))
        return front.end()

    def _add_token(self, token: Token, parent: str) -> None:
        first, last = token.map or (0, 0)
        is_literal = token.type in ("fence", "code_block", "kept", "unknown")
        self._skeleton.append(f"{token.type} {token.tag} {token.info} {token.content * is_literal}")
        if token.type == "inline" and parent not in ("td", "th"):
            self._add_block(list(self._lines_of(token)), parent)
        elif token.type == "tr_open":
            start, end = self._line_starts[first], self._line_starts[first + 1] - 1
            self._add_block([(end - len(self._text[start:end].lstrip(" \t>")), end)], "tr")
        elif token.type == "markup":
            self._add_block([(token.meta["start"], token.meta["start"] + len(token.content))], "")
        elif "title" in token.meta:
            self._add_block([token.meta["title"]], "")
        elif token.type == "unknown" and has_words([token.content]):
            self._leave(first, _UNKNOWN)
        elif token.type == "code_block" and looks_like_prose(token.content):
            self._leave(first, "it is indented as code")
        if is_literal or token.type in ("markup", "tr_open"):
            self._unread.difference_update(range(first, last))

    def _lines_of(self, token: Token) -> Iterator[tuple[int, int]]:
        """Yields where each line of a block's content lies in the file."""
        for number, line in enumerate(token.content.split("\n"), (token.map or [0])[0]):
            content = line.lstrip() if line.endswith("  ") else line.strip()
            start = self._text.rfind(content, *self._line_starts[number : number + 2])
            if start >= 0:
                self._unread.discard(number)
                yield start, start + len(content)

    def _add_block(self, lines: list[tuple[int, int]], tag: str) -> None:
        """Adds the runs of a block, whose lines lie between these offsets."""
        if len(lines) > 1 and _ALERT.match(self._text, lines[0][0]):
            self._add_block(lines[:1], "")
            lines = lines[1:]
        if not lines:
            return
        text = "\n".join(self._text[start:end] for start, end in lines)
        starts = [0, *itertools.accumulate(end - start + 1 for start, end in lines)]

        def in_file(offset: int) -> int:
            line = min(bisect.bisect(starts, offset), len(lines)) - 1
            return lines[line][0] + offset - starts[line]

        is_heading = bool(re.fullmatch(r"h\d", tag))
        parts = inline_parts(text, self._labels, self._line_at(lines[0][0]) + 1)
        unanchored = re.sub(r'<a id="[^"]*"></a>| \{#[^{}]*\}$', "", text) if is_heading else ""
        self._skeleton += structure(inline_parts(unanchored, self._labels) if is_heading else parts)
        runs, offset = [], 0
        for is_prose, group in _groups(parts):
            start, offset = offset, offset + sum(len(spelling_of(part)) for part in group)
            place = in_file(start), in_file(offset)
            markups = [code.content.choices[0] for code in codes_of(group)]
            markups = [each for each in markups if isinstance(each, Markup)]
            self.segments += (segment for each in markups for segment in each.segments)
            if is_prose:
                joined = [re.sub(r"\s*\n\s*", " ", p) if isinstance(p, str) else p for p in group]
                segment = Segment(joined, self._line_at(place[0]) + 1)
                runs.append(_Run(*place, segment, tag == "p" and not start))
                self.segments.append(segment)
            elif markups:
                self._tags.append((*place, markups[0]))
        self._runs += runs
        if is_heading and not OWN_ANCHOR.search(text):
            has_attributes = text.endswith("}")
            anchor = self._anchors.markup(_heading_texts(parts), has_attributes)
            self._headings.append(
                (runs[-1].end if runs and has_attributes else lines[-1][1], anchor, runs)
            )

    def _edit(self, run: _Run) -> Edit | None:
        """Returns the edit for a run, or rejects a translation that would change its markup."""
        source, target = run.segment.source, run.segment.target
        if not target:
            return None
        text = _spelt(target)
        if text == _spelt(source) and not any(
            "<" in spelling_of(code) for code in codes_of(source)
        ):
            return None
        if structure(inline_parts(text, self._labels)) != structure(source):
            run.segment.reject("the translation does not keep its markup")
            return None
        if run.opens_paragraph and (start := _STARTS_BLOCK.match(text)):
            text = f"{start[0]}\\{text[start.end() :]}"
        return run.start, run.end, text


def _groups(parts: list[Part]) -> Iterator[tuple[bool, list[Part]]]:
    """Yields the runs of a block with True, and each of the parts between them with False.

    A run has no divider, and neither starts nor ends with white space or a code that stands alone.
    """
    for is_divider, group in itertools.groupby(
        parts, lambda p: isinstance(p, Code) and p.name == DIVIDER
    ):
        own: list[Part] = []
        for part in group:
            own += (
                filter(None, re.split(r"(\A\s++|(?<!\s)\s++\Z)", part))
                if isinstance(part, str)
                else [part]
            )
        solid = [n for n, part in enumerate(own) if not _is_padding(part)]
        start, end = (solid[0], solid[-1] + 1) if has_words(own) and not is_divider else (0, 0)
        yield from ((False, [part]) for part in own[:start])
        yield from [(True, own[start:end])] * bool(end)
        yield from ((False, [part]) for part in own[end:])


def _is_padding(part: Part) -> bool:
    return part.isspace() if isinstance(part, str) else part.role is Role.STANDALONE


def _spelt(parts: Sequence[Part]) -> str:
    """Returns the parts as Markdown, with emphasis in the first spelling that would be read."""
    for choice in range(3):
        texts = [part if isinstance(part, str) else part.content.written(choice) for part in parts]
        for n in range(2, len(parts)):
            # A link whose text is still its label need not spell that out.
            is_last = not "".join(texts[n + 1 : n + 3]).lstrip().startswith(("[", "("))
            if is_last and texts[n - 2] == "[" and texts[n].startswith(f"][{texts[n - 1]}]"):
                texts[n] = spelling_of(parts[n])
        padded = [" ", *(text or " " for text in texts), " "]
        if all(
            reads_as_emphasis(padded[n][-1], texts[n], padded[n + 2][0], part.role is Role.OPENS)
            for n, part in enumerate(parts)
            if isinstance(part, Code) and len(part.content.choices) > 1
        ):
            break
    return "".join(texts)


def _heading_texts(parts: list[Part]) -> list[str]:
    """Returns a heading's text as generators read it: without its icons, and with their names."""

    def text(part: Part, with_icons: bool) -> str:
        if isinstance(part, str):
            return re.sub(r"&#?\w+;", "", part)
        raw = spelling_of(part)
        is_shown = part.role is Role.CODE or (with_icons and raw.startswith(":"))
        return re.sub(r"\]\(.*|\]\[.*|\{[^`]*\}$", "", raw) if is_shown else ""

    return ["".join(text(part, with_icons) for part in parts) for with_icons in (False, True)]
