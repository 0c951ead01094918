"""Cuts HTML into tokens that keep their spelling, so that the markup can be written back as is."""

import html
import itertools
import re
from dataclasses import dataclass, field
from html.parser import HTMLParser
from typing import Any

from smtflow.lib.errors import bad_input
from smtflow.lib.formats.segments import spliced

VOID = frozenset("area base br col embed hr img input link meta source track wbr".split())  # noqa: SIM905
INLINE = frozenset(
    """a abbr acronym b bdi bdo big cite code data del dfn em font i img ins kbd mark math nobr q s
    samp small span strike strong sub sup svg time tt u var wbr""".split()  # noqa: SIM905
)
# These elements may omit their end tag before one of the listed siblings.
_SIBLINGS = {
    **{name: (name,) for name in ("li", "option", "tr")},
    **dict.fromkeys(("dt", "dd"), ("dt", "dd")),
    **dict.fromkeys(("td", "th"), ("td", "th", "tr")),
}
_NESTING = frozenset(("ul", "ol", "dl", "table"))
_ENDS_PARAGRAPH = re.compile(r"p|div|[uod]l|h[1-6r]|table|pre|section|blockquote|form|li")
_ATTRIBUTE = re.compile(r"""([^\s/>=]++)(?:\s*+=\s*+("[^"]*+"|'[^']*+'|[^\s>]*+))?""")


@dataclass
class HtmlToken:
    """A tag, a run of text or another part of a page, with its spelling in the file (`raw`)."""

    kind: str  # start, end, empty, text, unclosed or other
    line: int
    name: str = ""
    attributes: dict[str, str] = field(default_factory=dict)
    text: str = ""  # without character references
    raw: str = ""


def html_tokens(text: str, name: str) -> list[HtmlToken]:
    """Splits HTML into tokens whose `raw` spellings, joined, give back the text."""
    parser = _Parser()
    try:
        parser.feed(text)
        parser.finish()
    except (AssertionError, ValueError):
        raise bad_input(name, "malformed HTML", parser.getpos()[0]) from None
    lines = [0, *(found.end() for found in re.finditer("\n", text))]
    starts = [lines[line - 1] + column for line, column in parser.places]
    for token, (start, end) in zip(parser.tokens, itertools.pairwise([*starts, None]), strict=True):
        token.raw = text[start:end]
    return parser.tokens


def element_end(tokens: list[HtmlToken], start: int) -> int:
    """Returns the index of the token after the element that begins at `start`.

    The element's end tag may be implied.
    """
    if tokens[start].kind != "start":
        return start + 1
    stack = [name := tokens[start].name]
    for place in range(start + 1, len(tokens)):
        token = tokens[place]
        if token.kind == "start":
            is_sibling = token.name in _SIBLINGS.get(name, ()) and _NESTING.isdisjoint(stack)
            if is_sibling or (name == "p" and _ENDS_PARAGRAPH.fullmatch(token.name)):
                return place
            stack.append(token.name)
        elif token.kind == "end" and token.name in stack:
            while stack.pop() != token.name:
                pass
            if not stack:
                return place + 1
        elif token.kind == "end" and token.name not in INLINE | VOID:
            return place
    return len(tokens)


def with_attributes(tag: str, values: dict[str, str]) -> str:
    """Returns a start tag with these attribute values, which replace its own or follow them."""
    if not values:
        return tag
    spelt = {key: f'{key}="{_escaped(value)}"' for key, value in values.items()}
    name, *found = _ATTRIBUTE.finditer(tag, 0, tag.rfind(">"))
    end = (found or [name])[-1].end()
    edits = [(*each.span(), new) for each in found if (new := spelt.pop(each[1].lower(), None))]
    return spliced(tag, [*edits, (end, end, "".join(f" {new}" for new in spelt.values()))])


def _escaped(value: str) -> str:
    return html.escape(value, quote=False).replace('"', "&quot;")


class _Parser(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tokens = [HtmlToken("other", 1)]
        self.places = [(1, 0)]

    def finish(self) -> None:
        """Ends the parse. As in a browser, an unclosed tag takes the rest of the text.

        Python's own `close` would parse that rest again at every `<`.
        """
        if re.match("<[A-Za-z/!?]", self.rawdata):
            self._add("unclosed")
        elif "<" in self.rawdata[1:]:
            self._add("other")
        else:
            self.close()

    def _add(self, kind: str, **fields: Any) -> None:
        self.places.append(self.getpos())
        self.tokens.append(HtmlToken(kind, self.getpos()[0], **fields))

    def _add_tag(self, kind: str, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._add(kind, name=tag, attributes={key: value or "" for key, value in reversed(attrs)})

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._add_tag("empty" if tag in VOID else "start", tag, attrs)

    def handle_startendtag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._add_tag("empty", tag, attrs)

    def handle_endtag(self, tag: str) -> None:
        self._add("end", name=tag)

    def handle_data(self, data: str) -> None:
        self._add("text", text=data)

    def handle_comment(self, data: str) -> None:
        self._add("other")

    def handle_decl(self, decl: str) -> None:
        self._add("other")

    handle_pi = unknown_decl = handle_comment
