"""The inline elements of TMX and XLIFF as codes, and back."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias
from xml.sax.saxutils import escape

from smtflow.lib.formats.segments import Code, Part, Role, training_line
from smtflow.lib.formats.xml.units import stand_in

# Training streams plain elements (`units.py`), and filling in has those with offsets (`tree.py`).
Element: TypeAlias = Any

# These enclose text. The other inline elements are empty, or hold the original file's markup.
CONTAINERS = ("g", "mrk", "pc", "hi")
_ROLES = {
    **dict.fromkeys(("bpt", "bx", "sc", "sm"), Role.OPENS),
    **dict.fromkeys(("ept", "ex", "ec", "em"), Role.CLOSES),
    **dict.fromkeys(("x", "ph", *CONTAINERS), Role.PLACEHOLDER),
}
# Angular writes both halves of a pair as <x/>, and numbers only the one that opens.
_ANGULAR_HALF = re.compile(r"(START|CLOSE)_(\w+?)(?:_\d+)?")
_TYPE_ATTRIBUTES = ("ctype", "type", "subType")
_BREAK_TYPE = re.compile(r"(?:.*[-:])?(?:lb|pb|br|tab|linebreak)", re.IGNORECASE)
# These codes separate words in HTML, Word, RTF, memoQ and program strings.
_BREAK_CODE = re.compile(
    r"</?(?:\w+:)?(?:br|cr|hr|p|div|li|td|tr|tab|h\d|linebreak)\b|<mq:ch\s+val=\"(?:\s|&#)"
    r"|\\(?:line|par|tab|[nrt])\b|&nbsp;|^\s+$",
    re.IGNORECASE,
)


class Inline(NamedTuple):
    """The content of a code: its element, and whether it is one end of a container."""

    element: Element
    encloses: bool = False


def inline_parts(element: Element | None, data: Mapping[str, str] | None = None) -> list[Part]:
    """Returns an element's text and codes. `data` has XLIFF 2's original markup, by its id."""
    if element is None or not len(element):
        return [] if element is None else [element.text or ""]
    return _with_protected_joined(list(_parts(element, data or {})))


def inline_markup(parts: Sequence[Part]) -> str:
    """Returns the parts as XML. Each code is copied from the file that it was read from."""
    return "".join(
        escape(part, {"\r": "&#13;"}) if isinstance(part, str) else _as_written(part)
        for part in parts
    )


def _as_written(code: Code) -> str:
    if isinstance(code.content, list):
        return inline_markup(code.content)
    element, encloses = code.content
    start = element.content_end if encloses and code.role is Role.CLOSES else element.start
    end = element.content_start if encloses and code.role is Role.OPENS else element.end
    return element.document[start:end]


def _parts(element: Element, data: Mapping[str, str]) -> Iterator[Part]:
    yield element.text or ""
    for child in element:
        name = child.tag
        key = name + (child.get("id") or child.get("mid") or child.get("x") or "")
        if child.get("mtype", "").endswith("-deleted") or child.get("tctype") == "del":
            pass  # This is a tracked deletion, as Trados or memoQ writes it.
        elif name in CONTAINERS and not _is_protected(child):
            yield Code(Role.OPENS, Inline(child, encloses=True), key=key)
            yield from _parts(child, data)
            yield Code(Role.CLOSES, Inline(child, encloses=True), key=key)
        elif name in CONTAINERS:
            text = training_line(_parts(child, data))
            yield Code(Role.PLACEHOLDER, Inline(child), key=key, plain=text)
        else:
            yield _code(child, data)
        yield child.tail or ""


def _is_protected(element: Element) -> bool:
    return element.get("mtype") == "protected" or element.get("translate") == "no"


def _code(element: Element, data: Mapping[str, str]) -> Code:
    """Returns the code for an element that encloses no text."""
    name, content = element.tag, Inline(element)
    if name == "cp":
        # XLIFF 2 has this element for each character that XML forbids.
        number = element.get("hex", "")
        plain = stand_in(int(number, 16)) if re.fullmatch("[0-9a-fA-F]+", number) else " "
        return Code(Role.STANDALONE, content, key=number, plain=plain)
    pair = next(filter(None, map(element.get, ("rid", "startRef", "id", "i"))), "")
    role, plain = _ROLES.get(name, Role.STANDALONE), " " * _separates_words(element, data)
    # TMX need not number its codes alike in both languages.
    key = name + (
        element.get("id") or element.get("startRef") or element.text or element.get("x", "")
    )
    if name == "x" and (half := _ANGULAR_HALF.fullmatch(pair)):
        role, pair = Role.OPENS if half[1] == "START" else Role.CLOSES, half[2]
    elif role is Role.PLACEHOLDER and plain:
        role = Role.STANDALONE
    return Code(role, content, f"#{pair}", key, plain)


def _separates_words(code: Element, data: Mapping[str, str]) -> bool:
    """Tells whether an inline code stands for white space, such as a line break or a tab."""
    original = code.text or data.get(code.get("dataRef", ""))
    contents = original, code.get("equiv"), code.get("equiv-text")
    return any(_BREAK_TYPE.fullmatch(code.get(key, "")) for key in _TYPE_ATTRIBUTES) or any(
        _BREAK_CODE.search(content or "") for content in contents
    )


def _with_protected_joined(parts: list[Part]) -> list[Part]:
    """Makes one code of all from <sm translate="no"/> to its <em/>, or to the segment's end."""
    joined: list[Part] = []
    remaining = iter(parts)
    for part in remaining:
        if (
            isinstance(part, Code)
            and part.role is Role.OPENS
            and _is_protected(part.content.element)
        ):
            group: list[Part] = [part]
            for inner in remaining:
                group.append(inner)
                if isinstance(inner, Code) and (inner.role, inner.name) == (Role.CLOSES, part.name):
                    break
            part = Code(Role.PLACEHOLDER, group, key=part.key, plain=training_line(group))
        joined.append(part)
    return joined
