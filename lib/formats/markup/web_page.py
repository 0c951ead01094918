"""Translates the text of an HTML page or fragment, and the attributes that people read."""

import html
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from smtflow.lib.formats.locales import bcp47, is_right_to_left, serves
from smtflow.lib.formats.markup.declarations import page_in_utf8
from smtflow.lib.formats.markup.html_tokens import (
    INLINE,
    HtmlToken,
    element_end,
    html_tokens,
    with_attributes,
)
from smtflow.lib.formats.segments import (
    Code,
    Part,
    Role,
    Segment,
    code_pairs,
    has_words,
    plain_text,
)

_VERBATIM = (
    "code",
    "kbd",
    "samp",
    "tt",
    "var",
    "pre",
    "script",
    "style",
    "svg",
    "math",
    "textarea",
)
_READ_ATTRIBUTES = ("alt", "title", "placeholder", "aria-label", "label")
_READ_METADATA = re.compile(r"(?:og:|twitter:)?(?:description|title)|keywords", re.IGNORECASE)
_ROLES = {"start": Role.OPENS, "end": Role.CLOSES}
_SPACE = " \t\n\r\f"


class _Markup(NamedTuple):
    """A tag with the new values of its attributes, or anything else that is kept."""

    raw: str
    attributes: dict[str, Segment | str]

    def written(self) -> str:
        values = {
            key: value if isinstance(value, str) else plain_text(value.target or [])
            for key, value in self.attributes.items()
            if isinstance(value, str) or value.target
        }
        return with_attributes(self.raw, values)


class _PagePart(NamedTuple):
    """An HTML token with the text or the code that stands for it in a segment."""

    token: HtmlToken
    part: Part


class WebPage:
    """HTML to translate, with a segment for each run of inline text and readable attribute."""

    def __init__(self, text: str, name: str, languages: tuple[str, str]) -> None:
        self._languages = languages
        self.segments: list[Segment] = []
        # Each run of the page, with its segment if it has words.
        self._runs: list[tuple[list[_PagePart], Segment | None]] = []
        tokens = html_tokens(text, name)
        self._unclosed = [Segment([], token.line) for token in tokens if token.kind == "unclosed"]
        self.segments += self._unclosed
        for is_inline, group in itertools.groupby(self._page_parts(tokens), _is_inline):
            for run in _separate(list(group)) if is_inline else [list(group)]:
                parts = _collapsed([page_part.part for page_part in run])
                segment = Segment(parts, run[0].token.line) if has_words(parts) else None
                self._runs.append((run, segment))
                self.segments += [segment] if segment else []

    def written(self) -> str:
        """Returns the HTML with the translations. Untranslated text keeps its spelling."""
        for segment in self._unclosed:
            segment.reject("a tag or a comment is never closed")
        return "".join(itertools.starmap(_written_run, self._runs))

    def _page_parts(self, tokens: list[HtmlToken]) -> Iterator[_PagePart]:
        place = 0
        while place < len(tokens):
            token, end = tokens[place], place + 1
            if token.kind == "text":
                yield _PagePart(token, token.text)
            elif token.kind != "end" and (token.name in _VERBATIM or _is_protected(token)):
                end = element_end(tokens, place)
                own = {} if _is_protected(token) else self._attributes(token)
                rest = _Markup("".join(each.raw for each in tokens[place + 1 : end]), {})
                yield _PagePart(token, Code(Role.CODE, [_Markup(token.raw, own), rest]))
            else:
                markup = _Markup(token.raw, self._attributes(token))
                yield _PagePart(
                    token, Code(_ROLES.get(token.kind, Role.STANDALONE), [markup], token.name)
                )
            place = end

    def _attributes(self, token: HtmlToken) -> dict[str, Segment | str]:
        """Returns a tag's attributes that change: segments to translate, or new values."""
        given, keys = token.attributes, list(_READ_ATTRIBUTES)
        label = given.get("name") or given.get("property", "")
        if token.name == "meta" and _READ_METADATA.fullmatch(label):
            keys.append("content")
        # The value of a named button is sent to the server, so it is not translated.
        if token.name == "input" and given.get("type") in ("submit", "button", "reset"):
            keys += ["value"] * ("name" not in given)
        segments = {
            key: Segment([given[key]], token.line)
            for key in keys
            if has_words([given.get(key, "")])
        }
        self.segments += segments.values()
        return {**segments, **self._language_attributes(token)}

    def _language_attributes(self, token: HtmlToken) -> dict[str, str]:
        (source, target), given = self._languages, token.attributes
        is_root = token.name == "html" and token.kind == "start"
        keys = [key for key in ("lang", "xml:lang") if key in given]
        values: dict[str, str] = {
            key: bcp47(target) for key in keys if is_root or serves(source, given[key])
        }
        turns = is_right_to_left(source) != is_right_to_left(target)
        if turns and (is_root or (token.name == "body" and "dir" in given)):
            values["dir"] = "rtl" if is_right_to_left(target) else "ltr"
        return values


class WebPageFile(WebPage):
    """A whole HTML file, which must also tell the browser that it is in UTF-8."""

    def written(self) -> str:
        """Returns the translated page, with its encoding declared as UTF-8."""
        return page_in_utf8(super().written())


def _is_protected(token: HtmlToken) -> bool:
    """Tells whether an element has translate="no" or the class notranslate.

    The root is never protected: there these only keep browsers from offering their own translation.
    """
    given = token.attributes
    says_no = given.get("translate", "").lower() == "no"
    return token.name != "html" and (says_no or "notranslate" in given.get("class", "").split())


def _is_inline(page_part: _PagePart) -> bool:
    token = page_part.token
    is_comment = token.kind == "other" and token.raw.startswith("<!--")
    return token.kind == "text" or token.name in INLINE or is_comment


def _separate(run: list[_PagePart]) -> Iterator[list[_PagePart]]:
    """Splits a run of inline content at the elements that enclose all of its words.

    Elements with no words between them, such as the links of a menu, are not one sentence.
    """
    pairs = code_pairs(page_part.part for page_part in run)
    closing, depth, depths = set(pairs.values()), 0, []
    for _, part in run:
        depth -= part in closing
        depths.append(depth)
        depth += part in pairs
    worded = (depth for depth, (_, part) in zip(depths, run, strict=True) if has_words([part]))
    least = min(worded, default=0)
    for _, group in itertools.groupby(zip(depths, run, strict=True), lambda each: each[0] < least):
        yield [page_part for _, page_part in group]


def _collapsed(parts: list[Part]) -> list[Part]:
    """Collapses the white space in the parts as a browser does, and strips it from their ends."""
    parts = [re.sub(f"[{_SPACE}]+", " ", p) if isinstance(p, str) else p for p in parts]
    if isinstance(parts[0], str):
        parts[0] = parts[0].lstrip(" ")
    if isinstance(parts[-1], str):
        parts[-1] = parts[-1].rstrip(" ")
    return parts


def _written_run(run: list[_PagePart], segment: Segment | None) -> str:
    if not segment or not segment.target:
        return "".join(t.raw if isinstance(part, str) else _written([part]) for t, part in run)
    first, last = run[0].token.text, run[-1].token.text
    before, after = first.removesuffix(first.lstrip(_SPACE)), last[len(last.rstrip(_SPACE)) :]
    return before + _written(segment.target) + after


def _written(parts: Sequence[Part]) -> str:
    return "".join(
        html.escape(part, quote=False).replace("\xa0", "&nbsp;")
        if isinstance(part, str)
        else "".join(markup.written() for markup in part.content)
        for part in parts
    )
