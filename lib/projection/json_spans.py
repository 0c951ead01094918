"""Reads and writes JSON records of a text with spans of its characters.

spaCy, Prodigy, doccano and Label Studio each nest and name the spans in their own way. So spans
are recognised by their shape, wherever they stand, and the record is written back around them.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple

from smtflow.lib.errors import SmtflowError
from smtflow.lib.projection.annotated import LabelledSpan, Passage
from smtflow.lib.projection.json_tokens import token_lists

# Whatever is listed under one of these keys is a span, with or without a label.
_SPAN_KEYS = ("spans", "entities", "ents", "labels", "label")
_OFFSET_KEYS = (("start", "end"), ("start_offset", "end_offset"), ("startOffset", "endOffset"))
_LABEL_KEYS = ("label", "labels", "type", "tag", "entity", "entity_group")
_TEXT_KEYS = ("text", "sentence", "content")
# These count the source's tokens, and would be wrong for the translation.
_TOKEN_KEYS = ("tokens", "token_start", "token_end")
# Prodigy hashes a task's text and spans, and skips a task whose hashes it has seen.
_HASH_KEYS = ("_input_hash", "_task_hash")
_DROPPED = object()


class SpanRecord(NamedTuple):
    """One JSON value with a text and its spans, and any other fields that it came with."""

    record: Any
    text: str
    items: list[Any]  # the objects or lists in the record that are its spans
    # Spans whose own text is not at their offsets. They are left out.
    mismatched: list[Any]

    def spans(self) -> list[LabelledSpan]:
        """Returns the spans to project."""
        return checked_spans(map(_as_triple, self.items), self.text)

    def rebuilt(self, target: Passage, placed: Mapping[int, LabelledSpan], lost: set[str]) -> Any:
        """Returns the record with the translation, and the spans that `placed` has by number.

        A field that holds other offsets into the source is left out, and named in `lost`.
        """
        new = {id(item): _DROPPED for item in (*self.items, *self.mismatched)}
        for number, span in placed.items():
            new[id(self.items[number])] = self._moved(self.items[number], span, target.text)
        gone = [item for item in (*self.items, *self.mismatched) if new[id(item)] is _DROPPED]
        gone_ids = [item["id"] for item in gone if isinstance(item, dict) and "id" in item]
        holder, key = place_of_text(self.record)

        def copied(node: Any) -> Any:
            if id(node) in new:
                return new[id(node)]
            if isinstance(node, dict):
                if (
                    node.get("from_id", _DROPPED) in gone_ids
                    or node.get("to_id", _DROPPED) in gone_ids
                ):
                    return _DROPPED  # A relation needs both its spans.
                stale = {
                    name for name in node if name in _TOKEN_KEYS or self._is_stale(node[name], new)
                }
                stale |= {name for name, v in token_lists(node).items() if id(v[0]) not in new}
                lost.update(stale - set(_TOKEN_KEYS))
                stale.update(_HASH_KEYS)
                result: Any = {name: copied(node[name]) for name in node if name not in stale}
                result = {name: value for name, value in result.items() if value is not _DROPPED}
            elif isinstance(node, list):
                result = [each for each in map(copied, node) if each is not _DROPPED]
            else:
                return node
            if node is holder:
                result[key] = target.text
            return result

        record = copied(self.record)
        if any(isinstance(item, list) for item in self.items) and isinstance(record, dict):
            record["confidences"] = [round(span.confidence, 3) for span in placed.values()]
        return record

    def _is_stale(self, field: Any, spans: Mapping[int, Any]) -> bool:
        """Tells whether a field holds offsets into the source, but none of the spans."""
        nodes = list(_nodes(field))
        edges = [_edges(node) for node in nodes if isinstance(node, dict)]
        is_inside = any(pair and 0 <= pair[0] < pair[1] <= len(self.text) for pair in edges)
        # SQuAD gives only a start.
        keys = (key for node in nodes if isinstance(node, dict) for key in node)
        return (is_inside or "answer_start" in keys) and not any(
            id(node) in spans for node in nodes
        )

    def _moved(self, old: Any, span: LabelledSpan, text: str) -> Any:
        if isinstance(old, list):
            return [span.start, span.end, *old[2:]]
        if _body(old) is not old:
            return {**old, "value": self._moved(old["value"], span, text)}
        start, end = next(keys for keys in _OFFSET_KEYS if keys[0] in old)
        marked = self.text[old[start] : old[end]]
        new = {key: value for key, value in old.items() if key not in _TOKEN_KEYS}
        for key, value in old.items():
            # A list under "text" is what somebody typed about the span, and stays as it is.
            if (key == "text" and isinstance(value, str)) or (
                value == marked and key not in (*_LABEL_KEYS, "id")
            ):
                new[key] = text[span.start : span.end]
        return new | {start: span.start, end: span.end, "confidence": round(span.confidence, 3)}


def place_of_text(record: Any) -> tuple[Any, Any]:
    """Returns the object or list in a record that holds its text, and the text's key there."""
    if isinstance(record, list) and record and isinstance(record[0], str):
        return record, 0
    if isinstance(record, dict):
        for holder in (record, record.get("data")):
            for key in (*_TEXT_KEYS, "data") if isinstance(holder, dict) else ():
                if isinstance(holder.get(key), str):  # type: ignore[union-attr]
                    return holder, key
        # Label Studio lets a project name its text.
        data = record.get("data")
        keys = [key for key in data if isinstance(data[key], str)] if isinstance(data, dict) else []
        if len(keys) == 1:
            return data, keys[0]
    raise SmtflowError('expected an object with "text", or with "tokens"')


def read_span_record(record: Any) -> SpanRecord:
    """Finds the text and the spans in a JSON value."""
    if isinstance(record, dict) and not any(_span_items(record)) and not record.keys() & _SPAN_KEYS:
        record = {**record, "spans": []}
    holder, key = place_of_text(record)
    text, items, mismatched = holder[key], list[Any](), list[Any]()
    for item in _span_items(record):
        if isinstance(item, str):
            raise SmtflowError(f'a tag such as "{item[:20]}" needs the tokens, under "words"')
        body, (start, end, _) = _body(item), _as_triple(item)
        claimed = body.get("text") if isinstance(body, dict) and _edges(body) else None
        is_wrong = isinstance(claimed, str) and _bare(claimed) != _bare(text[start:end])
        (mismatched if is_wrong else items).append(item)
    return SpanRecord(record, text, items, mismatched)


def checked_spans(spans: Iterable[Any], text: str) -> list[LabelledSpan]:
    """Converts a user's spans to `LabelledSpan`s, and refuses any that covers nothing in the text.

    Each span is a sequence (start, end, label), or a mapping with those keys.
    """
    checked = []
    for span in map(_as_triple, spans):
        if not all(isinstance(edge, Integral) for edge in span[:2]):
            raise SmtflowError("a span needs a start, an end and a label, with whole offsets")
        if not 0 <= span[0] < span[1] <= len(text) or text[span[0] : span[1]].isspace():
            cause = f"marks nothing in a text of {len(text)} characters"
            raise SmtflowError(f"the span from {span[0]} to {span[1]} {cause}")
        checked.append(LabelledSpan(int(span[0]), int(span[1]), span[2]))
    return checked


def _span_items(node: Any, key: str = "") -> Iterator[Any]:
    """Yields the spans in a JSON value that stands under `key`."""
    if isinstance(node, dict):
        for name, value in node.items():
            yield from () if name in _TOKEN_KEYS else _span_items(value, name)
    for item in node if isinstance(node, list) else ():
        body = _body(item)
        is_triple = isinstance(item, list) and [*map(type, item[:3])] == [int, int, str]
        # In Label Studio, a region's comment or choice repeats the region's offsets.
        is_labelled = _edges(body) and (body.keys() & _LABEL_KEYS or "from_name" in item)
        # A faulty span is yielded too, so that it is refused rather than copied.
        is_listed = key in _SPAN_KEYS[:3] or (key in _SPAN_KEYS and _edges(body))
        yield from [item] if is_triple or is_labelled or is_listed else _span_items(item)


def _body(item: Any) -> Any:
    """Returns the part of a span that has its offsets. Label Studio puts them under "value"."""
    return item["value"] if isinstance(item, dict) and isinstance(item.get("value"), dict) else item


def _edges(body: Any) -> tuple[Any, Any] | None:
    for start, end in _OFFSET_KEYS if isinstance(body, Mapping) else ():
        if isinstance(body.get(start), Integral) and isinstance(body.get(end), Integral):
            return body[start], body[end]
    return None


def _as_triple(item: Any) -> tuple[Any, Any, Any]:
    if edges := _edges(_body(item)):
        return *edges, _body(item).get("label", "")
    if isinstance(item, Sequence) and len(item) >= 3:
        return item[0], item[1], item[2]
    return None, None, None


def _nodes(node: Any) -> Iterator[Any]:
    """Yields a JSON value's objects and lists, at any depth."""
    if isinstance(node, dict | list):
        yield node
        for child in node.values() if isinstance(node, dict) else node:
            yield from _nodes(child)


def _bare(text: str) -> str:
    """Returns a text without white space, which some tools trim or escape."""
    return "".join(text.replace("\\n", "").split())
