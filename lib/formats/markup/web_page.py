"""Translates the text of an HTML page or template, and the attributes that people read."""

import html
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from smtflow.lib.formats.locales import bcp47, is_right_to_left, serves
from smtflow.lib.formats.markup.declarations import page_in_utf8
from smtflow.lib.formats.markup.html_attributes import Markup, attribute_values, readable, signature
from smtflow.lib.formats.markup.html_tokens import (
    INLINE,
    VERBATIM,
    HtmlToken,
    element_end,
    html_tokens,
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
from smtflow.lib.text.case import starts_lower

_ROLES = {"start": Role.OPENS, "end": Role.CLOSES, "value": Role.PLACEHOLDER}
_SPACE = " \t\n\r\f"


class _PagePart(NamedTuple):
    """An HTML token with the text or the code that stands for it in a segment."""

    token: HtmlToken
    part: Part


class WebPage:
    """HTML to translate, with a segment for each run of inline text and readable attribute."""

    def __init__(self, text: str, name: str, languages: tuple[str, str]) -> None:
        self._languages, self._tokens = languages, list(html_tokens(text))
        self.segments = [
            Segment([], token.line, fault="a tag or a comment is never closed")
            for token in self._tokens
            if token.kind == "unclosed"
        ]
        # Each run of the page, with its segment if it has words.
        self._runs: list[tuple[list[_PagePart], Segment | None]] = []
        in_block = False
        for is_inline, group in itertools.groupby(self._page_parts(), _is_inline):
            page_parts = list(group)
            for run in _separate(page_parts) if is_inline else [page_parts]:
                parts = _collapsed([page_part.part for page_part in run])
                segment = Segment(parts, run[0].token.line) if has_words(parts) else None
                # A parent template may put a block anywhere, as it does {% block bodyclass %}.
                if segment and in_block and starts_lower(plain_text(parts)):
                    segment.reject("it may be a name in the template's code")
                self._runs.append((run, segment))
                self.segments += [segment] if segment else []
            for token, _ in page_parts:
                in_block = not token.name and (
                    in_block or bool(re.match(r"\{%-?\s*block\b", token.raw))
                )

    def written(self) -> str:
        """Returns the HTML with the translations. Untranslated text keeps its spelling."""
        return "".join(itertools.starmap(_written_run, self._runs))

    def is_kept_in(self, written: str) -> bool:
        """Tells whether the written page has the same tags and template code."""
        return WebPage(written, "", self._languages)._skeleton() == self._skeleton()

    def _skeleton(self) -> list[str]:
        """Returns the blocks in order, and between each two the inline markup in any order."""
        skeleton = []
        # A page may gain a declaration of its encoding.
        tokens = (each for each in self._tokens if each.kind != "text" and each.name != "meta")
        for is_inline, group in itertools.groupby(tokens, lambda t: _is_inline(_PagePart(t, ""))):
            spelt = [signature(t.raw) if t.name else t.raw * (t.raw[:5] != "<?xml") for t in group]
            skeleton += sorted(spelt) if is_inline else spelt
        return skeleton

    def _page_parts(self) -> Iterator[_PagePart]:
        tokens, place = self._tokens, 0
        # Each element that turns translation on or off stands here with its end.
        scopes = [(len(tokens), True)]
        while place < len(tokens):
            while scopes[-1][0] <= place:
                scopes.pop()
            token, end = tokens[place], place + 1
            wanted = self._is_wanted(token)
            if token.name in VERBATIM or wanted not in (None, scopes[-1][1]):
                end = element_end(tokens, place)
                is_mixed = token.name not in VERBATIM and any(
                    map(self._is_wanted, tokens[place:end])
                )
                if is_mixed:
                    scopes.append((end, bool(wanted)))
                    end = place + 1
                elif token.kind != "end":
                    own = (
                        self._markup(place)
                        if wanted is None and scopes[-1][1]
                        else Markup(token.raw, {})
                    )
                    rest = Markup("".join(each.raw for each in tokens[place + 1 : end]), {})
                    yield _PagePart(token, Code(Role.CODE, [own, rest]))
                    place = end
                    continue
            if token.kind == "text" and scopes[-1][1]:
                yield _PagePart(token, html.unescape(token.raw))
            else:
                markup = self._markup(place) if scopes[-1][1] else Markup(token.raw, {})
                role = (
                    Role.CODE if token.kind == "text" else _ROLES.get(token.kind, Role.STANDALONE)
                )
                yield _PagePart(token, Code(role, [markup], token.name))
            place = end

    def _is_wanted(self, token: HtmlToken) -> bool | None:
        """Tells whether an element asks to be translated, or None if it does not say.

        The root is not asked: there, these attributes only keep browsers from offering their own
        translation, and the language is often a default that nobody has changed.
        """
        if token.kind not in ("start", "empty") or token.name == "html":
            return None
        given = attribute_values(token.masked)
        choice, language = given.get("translate", "?").lower(), given.get("lang", "")
        is_foreign = re.fullmatch(r"[\w-]+", language) and not serves(self._languages[0], language)
        if choice == "no" or "notranslate" in given.get("class", "").split() or is_foreign:
            return False
        return True if choice in ("yes", "") else None

    def _markup(self, place: int) -> Markup:
        """Returns a token with the attributes that change: segments to translate, or new values."""
        token = self._tokens[place]
        if token.kind not in ("start", "empty"):
            return Markup(token.raw, {})
        markup, given = readable(token.raw, token.line), attribute_values(token.masked)
        self.segments += markup.segments
        markup.changes.update(self._language_attributes(token, given))
        if token.name == "option" and "value" not in given:
            # An option without a value submits its text, which must not change.
            content = self._tokens[place + 1 : element_end(self._tokens, place)]
            text = "".join(each.raw for each in content if each.kind != "end")
            if has_words([html.unescape(each.raw) for each in content if each.kind == "text"]):
                markup.changes["value"] = " ".join(html.unescape(text).split())
        return markup

    def _language_attributes(self, token: HtmlToken, given: dict[str, str]) -> dict[str, str]:
        source, target = self._languages
        is_root = token.name == "html" and token.kind == "start"
        keys = [key for key in ("lang", "xml:lang") if key in given]
        values: dict[str, str] = {
            key: bcp47(target) for key in keys if is_root or serves(source, given[key])
        }
        turns = is_right_to_left(source) != is_right_to_left(target)
        if turns and (is_root or (token.name == "body" and "dir" in given)):
            values["dir"] = "rtl" if is_right_to_left(target) else "ltr"
        # A template works these out for itself.
        return {key: value for key, value in values.items() if "{" not in given.get(key, "")}


class WebPageFile(WebPage):
    """A whole HTML file, which must also tell the browser that it is in UTF-8."""

    def written(self) -> str:
        """Returns the translated page, with its encoding declared as UTF-8."""
        return page_in_utf8(super().written())


def _is_inline(page_part: _PagePart) -> bool:
    return page_part.token.kind in ("text", "comment", "value") or page_part.token.name in INLINE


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
    first, last = (part if isinstance(part, str) else "" for part in (run[0].part, run[-1].part))
    before, after = first.removesuffix(first.lstrip(_SPACE)), last[len(last.rstrip(_SPACE)) :]
    return before + _written(segment.target) + after


def _written(parts: Sequence[Part]) -> str:
    return "".join(
        html.escape(part, quote=False).replace("\xa0", "&nbsp;")
        if isinstance(part, str)
        else "".join(markup.written() for markup in part.content)
        for part in parts
    )
