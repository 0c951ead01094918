"""Android's strings.xml: strings, plurals and arrays of strings, read as aapt2 reads them."""

import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import PurePath

from smtflow.lib.formats.locales import NotForTranslation
from smtflow.lib.formats.resources.store import Name, NewValue, Node, ResourceTree
from smtflow.lib.formats.segments import Code, Part, Role, codes_of
from smtflow.lib.formats.xml import editing
from smtflow.lib.formats.xml.inline import Inline, inline_markup
from smtflow.lib.formats.xml.tree import COMMENT, Element, parse_xml
from smtflow.lib.text.splicing import Edit

_KINDS = {"string": "string", "plurals": "plurals"} | dict.fromkeys(
    ("array", "string-array"), "string-array"
)
_REFERENCE = re.compile(r"@(?:null|empty|[+*]*[\w.:*]+/\S+)|\?\*?[A-Za-z_][\w.:/]*")
# The items of an <array> may be of any type.
_NOT_A_STRING = re.compile(r"#[0-9a-fA-F]{3,8}|-?[\d.]+(?:[ds]i?p|px|pt|in|mm|%p?)?|0x[0-9a-fA-F]+")
_TOKEN = re.compile(r'\\u[0-9a-fA-F]{4}|\\.|"|[ \t\r\n]+|[^\\" \t\r\n]+', re.DOTALL)
_CDATA = re.compile(r"\s*<!\[CDATA\[(?:(?!\]\]>).)*+\]\]>\s*", re.DOTALL)


class AndroidStore(ResourceTree):
    """A strings.xml. A key is a value's kind and name, and an item's quantity or place."""

    def __init__(self, text: str, name: str) -> None:
        root = parse_xml(text, name, "resources", "Android's resources")
        self.text, self._name, members = text, name, dict[Name, Node]()
        self.root = _node(root, members=members)
        is_barred = _is_barred(root) or PurePath(name).name.startswith("donottranslate")
        for element in root.children():
            if kind := _KINDS.get(
                element.get("type", "") if element.tag == "item" else element.tag
            ):
                # A string may have a variant for each kind of product.
                product = element.get("product", "default")
                key = f"{kind}.{element.get('name')}" + (
                    f" {product}" if product != "default" else ""
                )
                members[key] = _node(element) if is_barred else _resource(element, kind)

    def require_strings(self) -> None:
        if not any(node.parts for _, node in self.root.leaves()):
            raise NotForTranslation(f"{self._name}: it holds no translatable string")

    def adopted(self, languages: tuple[str, str]) -> list[Edit]:
        # Android's lint refuses a translation of these.
        return [editing.without(each) for each in self.root.syntax.children() if _is_barred(each)]

    def replaced(self, node: Node, entry: NewValue) -> list[Edit]:
        element, content = node.syntax, _content(entry)
        declared = editing.namespaces_for(content, entry.model.syntax, element)
        keeps_comments = node.is_gap and not element.whole_text
        edit = editing.with_content(element, content, replacing=not keeps_comments)
        return [*editing.with_attributes(element, declared), edit]

    def added(self, group: Node, after: Node | None, entries: list[NewValue]) -> list[Edit]:
        like = after.syntax if after else next(reversed(group.syntax.children()), None)
        space, step = "\n    ", "    "
        if like is not None:
            space, step = editing.line_break_before(like), editing.indent_step(like)
        markups = [_markup(entry, group.syntax, space, step) for entry in entries]
        if after:
            return [editing.put_after(after.syntax, markups)]
        return [editing.put_last(group.syntax, markups)]

    def removed(self, group: Node, nodes: Collection[Node]) -> list[Edit]:
        return [editing.without(node.syntax) for node in nodes]


def _is_barred(element: Element) -> bool:
    return element.get("translatable") == "false"


def _node(element: Element, members: dict[Name, Node] | None = None) -> Node:
    spelling = element.content if members is None else ""
    return Node(
        element.line, element.start, element.end, 0, spelling, None, members, syntax=element
    )


def _resource(element: Element, kind: str) -> Node:
    if _is_barred(element):
        return _node(element)
    if kind == "string":
        return _string(element)
    items = enumerate(element.children("item"))
    group = _node(element, {item.get("quantity", place): _string(item) for place, item in items})
    # An app crashes on a group that lacks the item it wants.
    group.is_list, group.is_whole = kind != "plurals", True
    return group


def _string(element: Element) -> Node:
    node, text = _node(element), element.whole_text
    is_plain = not element.children()
    is_typed = element.parent is not None and element.parent.tag == "array"
    patterns = [_REFERENCE, _NOT_A_STRING] if is_typed else [_REFERENCE]
    if not (is_plain and any(pattern.fullmatch(text.strip()) for pattern in patterns)):
        node.parts, node.is_gap = _parts(element), is_plain and text in ("", '""')
    return node


def _pieces(parent: Element) -> Iterator[Part]:
    """Yields an element's text as it is written, and a code for each tag."""
    yield parent.text or ""
    for child in parent.iterfind("*"):
        assert isinstance(child, Element)
        if child.tag == "g":
            yield Code(
                Role.PLACEHOLDER, Inline(child), key=child.whole_text, plain=child.whole_text
            )
        elif child.tag != COMMENT:
            yield Code(Role.OPENS, Inline(child, encloses=True), key=child.tag)
            yield from _pieces(child)
            yield Code(Role.CLOSES, Inline(child, encloses=True), key=child.tag)
        yield child.tail or ""


def _is_styled(parts: Sequence[Part]) -> bool:
    return any(code.role is not Role.PLACEHOLDER for code in codes_of(parts))


def _parts(element: Element) -> list[Part]:
    """Returns the text that an app shows. Escapes such as \\n stay as they are written.

    Quotation marks are dropped. They keep the white space between them, which is otherwise folded.
    """
    pieces: list[Part] = []
    for piece in _pieces(element):
        is_joined = isinstance(piece, str) and pieces and isinstance(pieces[-1], str)
        pieces.append(f"{pieces.pop()}{piece}" if is_joined else piece)
    if not _is_styled(pieces):
        pieces[0] = str(pieces[0]).lstrip(" \t\r\n")
        pieces[-1] = str(pieces[-1]).rstrip(" \t\r\n")
    parts: list[Part] = []
    is_quoted = False
    for piece in pieces:
        if isinstance(piece, Code):
            is_quoted &= piece.role is Role.PLACEHOLDER
            parts.append(piece)
            continue
        tokens = []
        for token in _TOKEN.findall(piece):
            if token == '"':
                is_quoted = not is_quoted
            else:
                is_folded = token[0] in " \t\r\n" and not is_quoted
                tokens.append(" " if is_folded else _unescaped(token))
        parts.append("".join(tokens))
    return parts


def _unescaped(token: str) -> str:
    if token[0] != "\\":
        return token
    meant = chr(int(token[2:], 16)) if token[2:] else token[1]
    is_visible = meant.isprintable() and meant != "\\"
    return meant if is_visible and (token[2:] or meant not in "ntu") else token


def _content(entry: NewValue) -> str:
    """Returns a string's markup, in quotation marks or in CDATA if its model is."""
    if entry.parts is None:
        return entry.model.spelling
    model, is_styled = entry.model.spelling, _is_styled(entry.parts)
    is_quoted = not is_styled and bool(re.fullmatch(r'(?s)\s*".*(?<!\\)"\s*', model))
    # These spaces would be dropped or folded.
    at_risk = r"(?<= ) " if is_styled else r"(?<= ) |^ | \Z"
    parts = [each for each in entry.parts if each]
    for n, part in enumerate(parts):
        if isinstance(part, str):
            text = re.sub(r"(\\\\)|['\"]", lambda found: found[1] or f"\\{found[0]}", part)
            text = text.replace("\n", r"\n").replace("\t", r"\t")
            text = re.sub(r"^[@?]", r"\\\g<0>", text) if n == 0 else text
            if not is_quoted:
                before, after = "." if n else "", "." if n + 1 < len(parts) else ""
                text = re.sub(at_risk, r"\\u0020", before + text + after)
                text = text[len(before) : len(text) - len(after)]
            parts[n] = text
    if _CDATA.fullmatch(model) and len(parts) == 1 and "]]>" not in str(parts[0]):
        return f"<![CDATA[{parts[0]}]]>"
    return inline_markup(['"', *parts, '"'] if is_quoted else parts)


def _markup(entry: NewValue, place: Element, space: str, step: str) -> str:
    """Returns a new element. `space` is the line break before it, and `step` its items' indent."""
    model = entry.model.syntax
    attributes = model.attrib | ({"quantity": entry.name} if "quantity" in model.attrib else {})
    content = _content(entry)
    if entry.members is not None:
        inner = space and space + step
        content = (
            "".join(inner + _markup(each, place, inner, step) for each in entry.members) + space
        )
    # The items of a group declare what they need themselves.
    own = editing.tagged(model.tag, "" if entry.members else content, attributes)
    return editing.tagged(
        model.tag, content, attributes | editing.namespaces_for(own, model, place)
    )
