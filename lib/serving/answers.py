"""Builds the server's reply for one text: its translation, alternatives and word links."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Any

from smtflow.lib.formats.markup.web_page import WebPage
from smtflow.lib.formats.segments import weakest
from smtflow.lib.serving.request_fields import Query
from smtflow.lib.translate.segment_translation import SegmentTranslator
from smtflow.lib.translate.system import System, Translation


def answer(system: System, text: str, query: Query) -> dict[str, Any]:
    """Translates one text, and returns the fields of its reply.

    As in LibreTranslate, HTML has no alternatives.
    """
    fields = _html(system, text) if query.is_html else _text(system, text, query)
    asked = {"alternatives": query.alternatives, "links": query.links}
    return {**{name: [] for name, wanted in asked.items() if wanted}, **fields}


def _html(system: System, text: str) -> dict[str, Any]:
    def best(lines: list[str]) -> Iterator[Translation]:
        return (system.translate(unicodedata.normalize("NFC", line))[0] for line in lines)

    page = WebPage(text, "q", system.text_model.text.languages)
    SegmentTranslator(best, system.recall)(page.segments, "translating")
    confidence, match = weakest(page.segments)
    written = page.written()
    faults = [segment.fault for segment in page.segments if segment.fault]
    return {"translatedText": written, "confidence": confidence, "match": match, **_left(faults)}


def _left(faults: list[str]) -> dict[str, Any]:
    """Returns the fields that say how many lines or segments stay untranslated, and why."""
    return {"untranslated": len(faults), "faults": faults}


def _text(system: System, text: str, query: Query) -> dict[str, Any]:
    lines = system.lines_of(unicodedata.normalize("NFC", text))
    lists = [
        system.translate(line, 1 + query.alternatives) if line.strip() else [Translation(line)]
        for line in lines
    ]
    ranks = range(max(map(len, lists)))
    # A line that has run out of alternatives keeps its best translation.
    best, *others = ("".join(each[n if n < len(each) else 0].text for each in lists) for n in ranks)
    firsts = [each[0] for each in lists]
    confidence, match = weakest([each for each in firsts if each.text.strip()])
    fields: dict[str, Any] = {"translatedText": best, "confidence": confidence, "match": match}
    fields |= _left([each.fault for each in firsts if each.fault])
    if query.alternatives:
        fields["alternatives"] = others
    if query.links:
        fields["links"] = list(_links(lines, firsts))
    return fields


def _links(lines: list[str], translations: list[Translation]) -> Iterator[list[int]]:
    """Yields each word link as [source start, source end, target start, target end].

    The offsets count characters in the whole text and in the whole translation.
    """
    source_start = target_start = 0
    for line, translation in zip(lines, translations, strict=True):
        sources = list(_spans(translation.source_tokens, line, source_start))
        targets = list(_spans(translation.tokens, translation.text, target_start))
        for i, j in translation.links:
            if sources[i] and targets[j]:
                yield sources[i] + targets[j]
        source_start += len(line)
        target_start += len(translation.text)


def _spans(tokens: list[str], text: str, offset: int) -> Iterator[list[int]]:
    """Yields each token's start and end in the text, or an empty list if it is not found.

    In the text, an accelerator such as & may stand inside the token.
    """
    done = 0
    for token in tokens:
        start = text.find(token, done)
        end = start + len(token)
        if start < 0 or text[done:start].strip():
            found = re.compile("[&_~]?".join(map(re.escape, token))).search(text, done)
            start, end = found.span() if found else (done, done)
        yield [offset + start, offset + end] if end > start else []
        done = end
