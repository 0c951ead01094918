"""Reads and writes JSON Lines of texts with character spans, as in spaCy, Prodigy and doccano."""

import json
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple

from smtflow.lib.errors import SmtflowError
from smtflow.lib.projection.annotated import LabelledSpan

_SPAN_KEYS = ("spans", "entities", "ents", "labels", "label")
# These describe the source's tokens, and would be wrong for the translation.
_STALE = ("tokens", "token_start", "token_end")


class SpanRecord(NamedTuple):
    """One JSON object with a text and its spans, and any other fields that it came with."""

    fields: dict[str, Any]
    key: str  # of the list of spans

    def written(self, text: str, placed: Mapping[int, LabelledSpan]) -> str:
        """Returns the record as a JSON line of the same shape, with a new text and spans.

        `placed` has the spans to keep, by their numbers in this record.
        """
        old = self.fields[self.key]
        record = {**_fresh(self.fields), "text": text}
        record[self.key] = [_moved(old[number], span, text) for number, span in placed.items()]
        if not all(isinstance(span, dict) for span in old):
            record["confidences"] = [round(span.confidence, 3) for span in placed.values()]
        return json.dumps(record, ensure_ascii=False)


def read_record(line: str) -> SpanRecord:
    """Parses a JSON line, and finds the key under which it lists its spans."""
    try:
        fields = json.loads(line)
        json.dumps(fields, ensure_ascii=False).encode()
    except (ValueError, RecursionError) as error:
        raise SmtflowError(f"this is not JSON: {error}") from None
    if not isinstance(fields, dict) or not isinstance(fields.get("text"), str):
        raise SmtflowError('expected an object with "text" and "spans"')
    key = next((key for key in _SPAN_KEYS if fields.get(key) is not None), _SPAN_KEYS[0])
    if not isinstance(spans := fields.get(key) or [], list):
        raise SmtflowError(f'"{key}" must be a list of spans')
    return SpanRecord({**fields, key: spans}, key)


def checked_spans(spans: Iterable[Any], text: str) -> list[LabelledSpan]:
    """Converts a user's spans to `LabelledSpan`s, and refuses any that covers nothing in the text.

    Each span is a sequence (start, end, label), or a mapping with those keys.
    """
    checked = []
    for span in spans:
        if isinstance(span, Mapping):
            span = span.get("start"), span.get("end"), span.get("label", "")
        if not (
            isinstance(span, Sequence)
            and len(span) >= 3
            and all(isinstance(edge, Integral) for edge in span[:2])
        ):
            raise SmtflowError("a span needs a start, an end and a label")
        if not 0 <= span[0] < span[1] <= len(text) or text[span[0] : span[1]].isspace():
            cause = f"marks nothing in a text of {len(text)} characters"
            raise SmtflowError(f"the span from {span[0]} to {span[1]} {cause}")
        checked.append(LabelledSpan(int(span[0]), int(span[1]), span[2]))
    return checked


def _fresh(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if key not in _STALE}


def _moved(old: Any, span: LabelledSpan, text: str) -> Any:
    if not isinstance(old, dict):
        return [span.start, span.end, *old[2:]]
    new = {"start": span.start, "end": span.end, "confidence": round(span.confidence, 3)}
    return _fresh(old) | new | ({"text": text[span.start : span.end]} if "text" in old else {})
