"""Builds the server's reply for one text: its translation, alternatives and word links."""

import functools
import itertools
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any

from smtflow.lib.formats.markup.web_page import WebPage
from smtflow.lib.formats.segments import Rated, doubts_in, weakest
from smtflow.lib.serving.request_fields import Query
from smtflow.lib.structures.batching import batches
from smtflow.lib.text.sentences import split_sentences, unwrapped
from smtflow.lib.translate.segment_translation import SegmentTranslator
from smtflow.lib.translate.system import System
from smtflow.lib.translate.test_sets import BATCH
from smtflow.lib.translate.translation import Translation


def answer(system: System, text: str, query: Query) -> dict[str, Any]:
    """Translates one text, and returns the fields of its reply.

    As in LibreTranslate, HTML has no alternatives.
    """
    fields = _html(system, text) if query.is_html else _text(system, text, query)
    return {**_asked_for(query), **fields}


def segment_translator(system: System) -> SegmentTranslator:
    """Returns what translates a document's segments with a system, on the caller's thread."""

    def best(lines: list[str]) -> Iterator[Translation]:
        for batch in batches((unicodedata.normalize("NFC", line) for line in lines), BATCH):
            yield from (each[0] for each in system.translate(batch))

    return SegmentTranslator(best, system.recall)


def unchanged(text: str, query: Query, fault: str = "") -> dict[str, Any]:
    """Returns the fields of a reply that gives the text back as it came."""
    fields = {"translatedText": text, **_rating([])}
    return {**_asked_for(query), **fields, **untranslated([fault] * bool(fault))}


def _asked_for(query: Query) -> dict[str, Any]:
    asked = {
        "alternatives": query.alternatives,
        "links": query.links,
        "sentences": query.by_sentence,
    }
    return {name: [] for name, wanted in asked.items() if wanted}


def _html(system: System, text: str) -> dict[str, Any]:
    page = WebPage(text, "q", system.model.text_model.text.languages)
    segment_translator(system)(page.segments, "translating")
    written = page.written()
    faults = [segment.fault for segment in page.segments if segment.fault]
    return {
        "translatedText": written,
        **_rating(page.segments),
        **untranslated(faults),
    }


def _rating(parts: Sequence[Rated]) -> dict[str, Any]:
    """Returns the fields that say how far a translation of these parts can be trusted."""
    confidence, match = weakest(parts)
    return {"confidence": confidence, "match": match, "doubts": doubts_in(parts)}


def untranslated(faults: list[str]) -> dict[str, Any]:
    """Returns the fields that say how many lines or segments stay untranslated, and why."""
    return {"untranslated": len(faults), "faults": faults}


def _text(system: System, text: str, query: Query) -> dict[str, Any]:
    text = unicodedata.normalize("NFC", text)
    lines = system.lines_of(unwrapped(text) if query.by_sentence else text)
    lists = [
        system.translate([line], 1 + query.alternatives)[0] if line.strip() else [Translation(line)]
        for line in lines
    ]
    ranks = range(max(map(len, lists)))
    # A line that has run out of alternatives keeps its best translation.
    best, *others = ("".join(each[n if n < len(each) else 0].text for each in lists) for n in ranks)
    firsts = [each[0] for each in lists]
    fields = {"translatedText": best, **_rating([each for each in firsts if each.text.strip()])}
    fields |= untranslated([each.fault for each in firsts if each.fault])
    if query.alternatives:
        fields["alternatives"] = others
    if query.links:
        fields["links"] = list(_links(lines, firsts))
    if query.by_sentence:
        starts = itertools.accumulate((len(each.text) for each in firsts), initial=0)
        rated = map(functools.partial(_sentences, system), lines, firsts, starts)
        fields["sentences"] = [*itertools.chain(*rated)]
    return fields


def _sentences(
    system: System, line: str, translation: Translation, start: int
) -> Iterator[dict[str, Any]]:
    """Yields where each sentence of a line's translation stands, with how far it can be trusted.

    The sentences of a paragraph are rated by translating each alone.
    """
    sentences = split_sentences([line], system.model.text_model.text.source_lang)
    parts, firsts = [translation] if sentences else [], [0]
    if len(sentences) > 1 and translation.links and not translation.match:
        parts, done = [each[0] for each in system.translate(sentences)], 0
        links = list(_links([line], [translation]))
        for sentence in sentences[:-1]:
            done = max(line.find(sentence, done), done) + len(sentence)
            ends = (end for source, _, _, end in links if source < done)
            firsts.append(max(ends, default=0))
    for part, first, end in zip(parts, firsts, [*firsts[1:], len(translation.text)], strict=False):
        yield {"start": start + first, "end": start + end, **_rating([part])}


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
