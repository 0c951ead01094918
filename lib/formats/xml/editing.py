"""The edits that add to an XML file in its own layout, and leave the rest of its text alone."""

import re
from collections.abc import Iterable, Sequence
from xml.sax.saxutils import escape, quoteattr

from smtflow.lib.formats.xml.tree import Element
from smtflow.lib.text.splicing import Edit, indent_at, insertion, spliced

_ATTRIBUTE = re.compile(r"""\s+([^\s=]+)\s*=\s*("[^"]*"|'[^']*')""")
_PREFIX = re.compile(r"(?:<|\s(?=[\w.-]++:[\w.-]++\s*=))([\w.-]++):")
_COMMENTS_TO_LINE_END = re.compile(r"(?:[ \t]*+<!--(?:(?!-->).)*+-->)*+[ \t]*+(?=\n)")
_USUAL_INDENT = "    "


def tagged(name: str, content: str, attributes: dict[str, str] | None = None) -> str:
    """Returns a new element around some markup."""
    spelt = "".join(f" {key}={quoteattr(value)}" for key, value in (attributes or {}).items())
    return f"<{name}{spelt}>{content}</{name}>"


def with_attributes(element: Element, values: dict[str, str]) -> list[Edit]:
    """Returns the edits that give an element these attributes, where it does not have them yet."""
    if not (values := {key: new for key, new in values.items() if element.get(key) != new}):
        return []
    edits, end = [], element.start + len(f"<{element.prefix}{element.tag}")
    while found := _ATTRIBUTE.match(element.document, end):
        end = found.end()
        if (new := values.pop(found[1], None)) is not None:
            edits.append((found.start(2) + 1, end - 1, escape(new)))
    return edits + [insertion(end, f" {key}={quoteattr(new)}") for key, new in values.items()]


def with_content(element: Element, markup: str, replacing: bool = False) -> Edit:
    """Returns the edit that puts markup after an element's content, or in its place."""
    if element.is_self_closing:
        return element.end - 2, element.end, f">{markup}</{element.prefix}{element.tag}>"
    return element.content_start if replacing else element.content_end, element.content_end, markup


def line_break_before(element: Element) -> str:
    """Returns the line feed and the indent before an element, or "" if it starts no line."""
    indent = indent_at(element.document, element.start)
    return "" if indent is None else f"\n{indent}"


def indent_step(element: Element) -> str:
    """Returns the indent that the file adds for each level, going by this element's own."""
    outer = "\n" if element.parent is None else line_break_before(element.parent)
    return line_break_before(element)[len(outer) :] or _USUAL_INDENT


def put_before(element: Element, markup: str) -> Edit:
    """Returns the edit that puts a new element before another, indented alike."""
    return insertion(element.start, markup + line_break_before(element))


def put_after(element: Element, markups: Sequence[str]) -> Edit:
    """Returns the edit that puts new elements after another, and after the comment beside it."""
    space = line_break_before(element)
    beside = space and _COMMENTS_TO_LINE_END.match(element.document, element.end)
    return insertion(beside.end() if beside else element.end, "".join(space + m for m in markups))


def put_last(parent: Element, markups: Sequence[str]) -> Edit:
    """Returns the edit that makes new elements the last children of another."""
    if children := parent.children():
        return put_after(children[-1], markups)
    outer = "\n" if parent.parent is None else line_break_before(parent)
    lines = "".join(f"{outer and outer + indent_step(parent)}{each}" for each in markups)
    content = parent.content.rstrip()
    if "\n" in parent.content[len(content) :]:
        return insertion(parent.content_start + len(content), lines)
    return with_content(parent, lines + outer)


def without(element: Element) -> Edit:
    """Returns the edit that removes an element, with the line break before it."""
    return element.start - len(line_break_before(element)), element.end, ""


def namespaces_for(markup: str, origin: Element, place: Element) -> dict[str, str]:
    """Returns the declarations of prefixes that markup from `origin` needs inside `place`."""
    used = {f"xmlns:{prefix}" for prefix in _PREFIX.findall(markup)}
    ours, theirs = (
        {key: each.attrib[key] for each in [*at.ancestors()][::-1] for key in used & {*each.attrib}}
        for at in (origin, place)
    )
    return {key: uri for key, uri in sorted(ours.items()) if theirs.get(key) != uri}


def copied(element: Element, edits: Iterable[Edit], place: Element) -> str:
    """Returns an edited copy of an element, which is to go inside `place` in another file."""
    declared = namespaces_for(element.document[element.start : element.end], element, place)
    edits = [*with_attributes(element, declared), *edits]
    return spliced(element.document, edits, element.start, element.end)
