"""Cuts HTML into tokens that keep their spelling, so that the markup can be written back as is."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from smtflow.lib.formats.markup.templates import OPAQUE_BLOCK, TEMPLATE_CODE, prints_value
from smtflow.lib.text.tags import TAG_PATTERN, VOID, is_end_tag, is_start_tag, tag_name

INLINE = frozenset(
    """a abbr acronym b bdi bdo big cite code data del dfn em font i img ins kbd mark math nobr q s
    samp small span strike strong sub sup svg time tt u var wbr""".split()  # noqa: SIM905
)
# The content of these elements is not prose.
VERBATIM = frozenset("code kbd samp tt var pre script style svg math textarea".split())  # noqa: SIM905
# Each of these elements needs no end tag before one of its siblings.
_SIBLINGS = {
    **{name: (name,) for name in ("li", "option", "tr")},
    **dict.fromkeys(("dt", "dd"), ("dt", "dd")),
    **dict.fromkeys(("td", "th"), ("td", "th", "tr")),
}
_NESTING = frozenset(("ul", "ol", "dl", "table"))
_ENDS_PARAGRAPH = re.compile(r"p|div|[uod]l|h[1-6r]|table|pre|section|blockquote|form|li")
_TEMPLATE = re.compile(f"{OPAQUE_BLOCK}|{TEMPLATE_CODE}")
# As in a browser, a malformed tag ends at the next >, and one that is never closed takes the rest.
_TOKEN = re.compile(
    rf"""(?P<tag>{TAG_PATTERN}) | (?P<comment><!--[\s\S]*?(?:-->|(?P<open>\Z)))
    | (?P<template>\{{\x00++\}}) | <!\[CDATA\[[\s\S]*?(?:\]\]>|\Z)
    | <[A-Za-z/!?][^>]*+(?:>|(?P<endless>\Z))""",
    re.VERBOSE,
)
_RAW_TEXT = ("script", "style", "textarea")


class HtmlToken(NamedTuple):
    """A tag, a run of text or any other part of HTML, as it is spelt in the file."""

    # It is start, end, empty, text, comment, value or statement (of a template), unclosed or other.
    kind: str
    line: int
    raw: str
    masked: str = ""  # a tag's spelling, with its template code overwritten
    name: str = ""


def masked_templates(text: str) -> str:
    """Overwrites template code with braces around NULs, so that the HTML in it is not read."""
    return _TEMPLATE.sub(lambda code: "{" + "\0" * (len(code[0]) - 2) + "}", text)


def html_tokens(text: str) -> Iterator[HtmlToken]:
    """Yields the tokens of a page or a template. Their spellings add up to the text."""
    masked, done, line = masked_templates(text), 0, 1
    while done < len(text):
        found = _TOKEN.search(masked, done)
        start, end = found.span() if found else (len(text), len(text))
        tokens = [HtmlToken("text", line, text[done:start])] * (start > done)
        line += text.count("\n", done, start)
        if found:
            name = tag_name(found[0]) if found["tag"] else ""
            kind = _kind(found, name, text[start:end])
            tokens.append(HtmlToken(kind, line, text[start:end], found[0], name))
            if kind == "start" and name in _RAW_TEXT:
                closing = re.compile(rf"</{name}\b|\Z", re.IGNORECASE).search(masked, end)
                tokens.append(
                    HtmlToken(
                        "other", line, text[end : (end := closing.start() if closing else end)]
                    )
                )
        yield from tokens
        line, done = line + text.count("\n", start, end), end


def _kind(found: re.Match[str], name: str, raw: str) -> str:
    if found["tag"]:
        return (
            "end"
            if is_end_tag(raw)
            else "start"
            if is_start_tag(raw) and name not in VOID
            else "empty"
        )
    if found["open"] is not None or found["endless"] is not None:
        return "unclosed"
    if found["template"]:
        return "value" if prints_value(raw) else "statement"
    return "comment" if found["comment"] else "other"


def element_end(tokens: list[HtmlToken], start: int) -> int:
    """Returns the index after the element that begins at `start`, whose end tag may be implied."""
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
