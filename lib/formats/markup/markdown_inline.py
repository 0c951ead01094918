"""Cuts the text of a Markdown block into prose and codes, each of which keeps its spelling."""

import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from smtflow.lib.formats.markup.html_attributes import Markup, readable, signature
from smtflow.lib.formats.markup.html_tokens import INLINE, VERBATIM
from smtflow.lib.formats.markup.templates import OPAQUE_BLOCK, TEMPLATE_CODE, prints_value
from smtflow.lib.formats.segments import Code, Part, Role, has_words
from smtflow.lib.text.tags import AFTER_NAME, TAG_PATTERN, VOID, is_end_tag, is_start_tag, tag_name

# No sentence runs across a code of this name.
DIVIDER = "divider"

BRACES = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*+\})*+\})*+\}"
COMMENT = r"<!--(?:(?!<!--)[\s\S])*?-->"
KEPT_ELEMENT = (
    rf"<(?P<element>{'|'.join(sorted(VERBATIM))}|\w++(?=[^<>]*?(?:translate=.no|notranslate)))"
    rf"{AFTER_NAME}(?<!/>)[\s\S]{{0,50000}}?</(?P=element)>"
)
_ATTRIBUTES = r"(?:\{(?=[:.\#\s]|[\w-]++=)[^{}]*+\})?"
_SYNTAX = re.compile(
    rf"""(?P<divider>(?:\ \ |\\)\n | \n(?=<!--) | (?<=>)\n(?=<[A-Z]) | \|
        | \A\[[ xX]\](?=\s) | \A\[![\w-]++\][-+]?\s*+
        | (?<!\S)\{{(?=[:.\#\s]|[\w-]++=)[^{{}}]*+\}}\Z)
    | (?P<code>(?:\{{[\w:-]++\}})?(?<!`)(?P<ticks>`++)[\s\S]{{1,5000}}?(?<!`)(?P=ticks)(?!`)
        {_ATTRIBUTES}
        | \$\$[^$]++\$\$ | (?<![\w$])\$(?=[^\s$])[^$]{{1,500}}+(?<=[^\s\\])\$(?!\d)
        | \\\([\s\S]{{1,500}}?\\\) | \+\+[\w"'][\w+"'-]{{0,80}}?\+\+
        | <(?:\w{{2,32}}:|[\w.+-]++@)[^\s<>]*+> | !?\[\[[^\[\]|]++\]\] | !\[\[[^\[\]]++\]\] )
    | (?P<kept>{KEPT_ELEMENT} | {OPAQUE_BLOCK})
    | (?P<template>{TEMPLATE_CODE} | {BRACES})
    | (?P<tag>{TAG_PATTERN})
    | (?P<sign>{COMMENT} | (?<![^\W_]):[a-z\d+-][\w+-]*+:(?![^\W_]){_ATTRIBUTES}
        | \[\^[^\]\s]++\] | \[-?@[^\[\]]++\] | \^\[[^\[\]]++\])
    | (?P<text>\\[!-/:-@\[-`{{-~] | (?:https?://|www\.)[^\s<>\[\]{{}}|]*[\w/] | `++)
    | (?P<wiki>\[\[[^\[\]|]++\|(?=[^\[\]]++\]\]))
    | (?P<opens>!?\[) | (?P<closes>\]) | (?P<emphasis>\*++|_++|~~|==|\^\^)
    """,
    re.VERBOSE,
)
_DESTINATION = re.compile(
    r"""\((?:"[^"]*+"|\\.|[^()\\]|\((?:[^()]|\([^()]*+\))*+\)){0,100000}+\)""" + _ATTRIBUTES
)
_LABEL = re.compile(r"\[(?!\^)(?P<label>[^\[\]]*+)\]" + _ATTRIBUTES)
_SPACED_LABEL = re.compile(rf"\s{_LABEL.pattern}(?![(\[])")
_SHORTCUT_ATTRIBUTES = re.compile(_ATTRIBUTES)
_EMPHASIS_TAGS = {"*": "em", "**": "strong", "~~": "del", "==": "mark", "^^": "ins"}


class Spelling(NamedTuple):
    """The content of a code: how the source spells it, and how a translation does."""

    raw: str
    # The first is the usual spelling. Emphasis has others for where Markdown's would not be read.
    choices: Sequence[str | Markup]

    def written(self, choice: int) -> str:
        """Returns one of the spellings, on a single line."""
        chosen = self.choices[min(choice, len(self.choices) - 1)]
        return (chosen if isinstance(chosen, str) else chosen.written()).replace("\n", " ")


def label_key(label: str) -> str:
    """Returns a link's label as it is matched with its definition."""
    return " ".join(label.split()).casefold()


def spelling_of(part: Part) -> str:
    """Returns a part as it stands in the source."""
    return part if isinstance(part, str) else part.content.raw


def inline_parts(text: str, labels: Collection[str], line: int = 0) -> list[Part]:
    """Returns the prose and the codes of a block. `labels` are those of the file's definitions."""
    parts: list[Part] = []
    # These hold the index of each open bracket or emphasis, with where its content starts.
    brackets: list[tuple[int, int]] = []
    emphases: list[tuple[int, str]] = []
    done = 0
    while found := _SYNTAX.search(text, done):
        parts.append(text[done : found.start()])
        done, kind = found.end(), found.lastgroup
        if kind in ("opens", "wiki"):
            brackets.append((len(parts), done))
        if kind == "closes" and brackets:
            at, start = brackets.pop()
            done = _close_link(parts, at, text[start : found.start()], text, found.start(), labels)
            emphases = [each for each in emphases if each[0] < at or isinstance(parts[-1], str)]
        elif found[0] == "|" and brackets:
            parts.append("|")
        elif kind == "emphasis":
            _add_emphasis(parts, emphases, found)
        else:
            parts.append(_part(found, line))
    return _joined([*parts, text[done:]])


def _code(role: Role, raw: str, name: str = "", *choices: str | Markup) -> Code:
    return Code(role, Spelling(raw, choices or [raw]), name)


def _part(found: re.Match[str], line: int) -> Part:
    raw, kind = found[0], found.lastgroup
    if kind == "divider" or (kind == "kept" and "\n" in raw):
        return _code(Role.STANDALONE, raw, DIVIDER)
    if kind in ("code", "kept"):
        return _code(Role.CODE, raw)
    if kind == "template":
        is_value = prints_value(raw) or not raw.startswith(("{{", "{%", "<", "{/*", "{#"))
        return _code(Role.PLACEHOLDER if is_value else Role.STANDALONE, raw)
    if kind == "tag":
        return _tag(raw, line)
    return _code(Role.STANDALONE, raw) if kind == "sign" else raw


def _tag(raw: str, line: int) -> Code:
    """Returns the code of an HTML tag, or of a component, whose attributes are never touched."""
    name, is_component = tag_name(raw), raw.lstrip("</")[0].isupper()
    markup = raw if is_component else readable(raw, line)
    if name not in INLINE and not is_component:
        return _code(Role.STANDALONE, raw, DIVIDER, markup)
    opens = is_start_tag(raw) and name not in VOID
    return _code(
        Role.CLOSES if is_end_tag(raw) else Role.OPENS if opens else Role.STANDALONE,
        raw,
        name,
        markup,
    )


def _close_link(
    parts: list[Part], at: int, inside: str, text: str, bracket: int, labels: Collection[str]
) -> int:
    """Makes a link from `parts[at]` to a closing bracket, if it is one, and returns its end."""
    opening, after = str(parts[at]), bracket + 1
    tail = _DESTINATION.match(text, after) or _LABEL.match(text, after)
    # Python-Markdown lets a space stand before the label. CommonMark would see two links there.
    spaced = _SPACED_LABEL.match(text, after)
    if not tail and spaced and label_key(spaced["label"]) in labels:
        tail = spaced
        if label_key(inside) in labels:
            parts[at:] = [_code(Role.CODE, opening + inside + text[bracket : tail.end()])]
            return tail.end()
    if opening.startswith("[["):
        end, closing = after + 1, "]]"
    elif tail and tail.groupdict().get("label") != "":
        end, closing = tail.end(), "]" + tail[0]
    elif tail or label_key(inside) in labels:
        # The text is its own label, which must be spelt out as the text will change.
        attributes = _SHORTCUT_ATTRIBUTES.match(text, after + 2 * bool(tail))
        end = attributes.end() if attributes else after
        closing = f"][{inside}]" + text[after + 2 * bool(tail) : end]
    else:
        parts.append("]")
        return after
    parts.append(_code(Role.CLOSES, text[bracket:end], "link", closing))
    parts[at] = _code(Role.OPENS, opening, "link")
    has_attributes = any(isinstance(part, Code) and part.name == "img" for part in parts[at:])
    if not has_words(parts[at:]) and not has_attributes:
        parts[at:] = [_code(Role.CODE, "".join(map(spelling_of, parts[at:])))]
    return end


def _add_emphasis(parts: list[Part], emphases: list[tuple[int, str]], found: re.Match[str]) -> None:
    """Adds a run of emphasis marks. It stays text until a like run closes it."""
    run, text = found[0], found.string
    before, after = (
        text[found.start() - 1 : found.start()] or " ",
        text[found.end() : found.end() + 1] or " ",
    )
    inside_word = run[0] in "_=" and before.isalnum() and after.isalnum()
    opened = next((n for n in range(len(emphases))[:-17:-1] if emphases[n][1] == run), None)
    if opened is not None and not before.isspace() and not inside_word:
        at, plain = emphases[opened][0], run.replace("_", "*")
        tags = [
            _EMPHASIS_TAGS[each] for each in ([plain] if plain in _EMPHASIS_TAGS else ["*", "**"])
        ]
        parts[at] = _code(Role.OPENS, run, plain, run, plain, "".join(f"<{t}>" for t in tags))
        parts.append(
            _code(Role.CLOSES, run, plain, run, plain, "".join(f"</{t}>" for t in tags[::-1]))
        )
        del emphases[opened:]
        return
    if not after.isspace() and not inside_word and len(run) <= 3:
        emphases.append((len(parts), run))
    parts.append(run)


def _joined(parts: list[Part]) -> list[Part]:
    """Joins neighbouring texts."""
    joined: list[Part] = []
    texts: list[str] = []
    for part in parts:
        if isinstance(part, str):
            texts.append(part)
        else:
            joined += *filter(None, ["".join(texts)]), part
            texts.clear()
    return [*joined, *filter(None, ["".join(texts)])]


def structure(parts: Sequence[Part]) -> list[str]:
    """Returns all but the prose of a block, in an order that translation does not change."""
    return sorted(_structure(parts))


def _structure(parts: Sequence[Part]) -> Iterator[str]:
    for code in (part for part in parts if isinstance(part, Code)):
        spelt = code.content.choices[-1]
        if isinstance(spelt, Markup):
            yield signature(spelt.raw)
        else:
            yield from (
                re.findall(r"</?\w+>", spelt)
                if code.content.choices[1:]
                else [" ".join(spelt.split())]
            )


def reads_as_emphasis(before: str, run: str, after: str, opens: bool) -> bool:
    """Tells whether marks open or close emphasis between two characters, by CommonMark's rules."""
    inner, outer = (after, before) if opens else (before, after)
    is_free = outer.isspace() or unicodedata.category(outer)[0] in "PS"
    needs_room = run[0] == "_" or unicodedata.category(inner)[0] in "PS"
    return not inner.isspace() and (is_free or not needs_room)
