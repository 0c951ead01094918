"""Turns Markdown's inline markup into the codes of a segment, and back."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from markdown_it import MarkdownIt
from markdown_it.token import Token

from smtflow.lib.formats.segments import Code, Part, Role

_EMPHASIS = ("em", "strong", "s")


class MarkdownParser(MarkdownIt):
    """A parser of CommonMark with GitHub's tables, which keeps addresses and escapes as written."""

    def __init__(self) -> None:
        super().__init__("commonmark", {"store_labels": True})
        self.enable(["table", "strikethrough"]).disable("text_join")
        # Parsing the blocks gathers the definitions of links here.
        self.definitions: dict[str, Any] = {}

    def normalizeLink(self, url: str) -> str:
        """Returns a link's address unchanged, where the base class would percent-encode it."""
        return url

    def normalizeLinkText(self, link: str) -> str:
        """Returns an autolink's text unchanged, where the base class would decode it."""
        return link

    def parts(self, text: str) -> list[Part]:
        """Splits inline Markdown into text and codes.

        Each code holds two spellings: its Markdown, and HTML for the places where Markdown's
        emphasis does not work.
        """
        return list(_parts(self._inline(text), text))

    def structure(self, text: str) -> list[str]:
        """Returns a text's markup without its words, sorted so that word order is ignored."""
        return sorted(_structure(self._inline(text)))

    def _inline(self, text: str) -> list[Token]:
        return self.parseInline(text, self.definitions)[0].children or []


def inline_markdown(parts: Sequence[Part], emphasis_as_html: bool) -> str:
    """Joins text and codes into Markdown, with emphasis as HTML tags if that is asked for."""
    return "".join(p if isinstance(p, str) else p.content[emphasis_as_html] for p in parts)


def _code(role: Role, markdown: str, name: str = "", html: str = "") -> Code:
    return Code(role, (markdown, html or markdown), name)


def _emphasis_tag(token: Token) -> str:
    return f"<{token.tag}>" if token.nesting > 0 else f"</{token.tag}>"


def _parts(tokens: list[Token], text: str) -> Iterator[Part]:
    remaining, links = iter(tokens), []
    for token in remaining:
        if token.type == "code_inline":
            code = token.content
            is_padded = "`" in (code[0], code[-1]) or (code[0] == code[-1] == " " and code.strip())
            space = " " if is_padded else ""
            yield _code(Role.CODE, token.markup + space + code + space + token.markup)
        elif token.markup == "autolink":
            address, _ = next(remaining), next(remaining)
            yield _code(Role.CODE, f"<{address.content}>")
        elif token.tag in _EMPHASIS:
            role = Role.OPENS if token.nesting > 0 else Role.CLOSES
            yield _code(role, token.markup, token.tag, _emphasis_tag(token))
        elif token.type == "link_open":
            links.append(token)
            yield _code(Role.OPENS, "[", "link")
        elif token.type == "link_close":
            yield _code(Role.CLOSES, _destination(links.pop(), text), "link")
        elif token.type == "image":
            yield _code(Role.OPENS, "![", "image")
            yield from _parts(token.children or [], text)
            yield _code(Role.CLOSES, _destination(token, text), "image")
        else:
            yield token.markup if token.type == "text_special" else token.content


def _destination(link: Token, text: str) -> str:
    """Returns the Markdown that closes a link or an image: its label, or its address and title.

    A link whose text is its label gets that label spelt out, because the text will change.
    """
    if label := link.meta.get("label"):
        spelt = re.search(rf"\[{re.escape(label)}\]", text, re.IGNORECASE)
        return "]" + (spelt[0] if spelt else f"[{label}]")
    address, title = str(link.attrs.get("href", link.attrs.get("src"))), link.attrs.get("title")
    if f"]({address}" not in text or " " in address:
        address = "<" + re.sub(r"[<>\\]", r"\\\g<0>", address) + ">"
    quoted = re.sub(r'["\\]', r"\\\g<0>", str(title))
    return f']({address} "{quoted}")' if title else f"]({address})"


def _structure(tokens: list[Token]) -> Iterator[str]:
    for token in tokens:
        if token.tag in _EMPHASIS:
            yield _emphasis_tag(token)
        elif token.type in ("html_inline", "code_inline"):
            yield " ".join(token.content.split())
        elif token.type in ("link_open", "image"):
            yield f"{token.type} {token.attrs}"
            yield from _structure(token.children or [])
