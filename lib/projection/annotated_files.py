"""Reads an annotated file beside its translation, and writes the translation in the same format."""

import contextlib
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from smtflow.lib.align.inputs.splitting import Splitters
from smtflow.lib.errors import SmtflowError, bad_input
from smtflow.lib.projection.conll import is_labelled, labels_of, read_conll
from smtflow.lib.projection.inline_tags import Markup
from smtflow.lib.projection.json_spans import SpanRecord, read_record
from smtflow.lib.projection.projecting import (
    Placed,
    Request,
    with_labels,
    with_spans,
    with_tags,
)

_JSON_OBJECT = re.compile(r'\s*\{\s*"')


class NamedLines(NamedTuple):
    """The lines of an input, with its name for error messages."""

    name: str
    lines: Iterable[str]


def format_of(head: list[str]) -> str:
    """Returns "jsonl", "conll" or "tags": the format that a file's first lines show."""
    lines = [line for line in head if line.strip() and not line.startswith("#")]
    if lines and _JSON_OBJECT.match(lines[0]):
        return "jsonl"
    return "conll" if 2 * sum(map(is_labelled, lines)) > len(lines) else "tags"


def read_requests(
    source: NamedLines, target: NamedLines, kind: str, splitters: Splitters
) -> Iterator[Request]:
    """Yields a request for each annotated sentence of the source, with its translation.

    `kind` is the source's format. The translation has a sentence on each line.
    """
    sentences: Iterable[tuple[Any, ...]] = enumerate(source.lines, 1)
    if kind == "conll":
        sentences = read_conll(source.lines, source.name)
    elif kind == "jsonl":
        sentences = (each for each in sentences if each[1].strip())
    for count, (sentence, line) in enumerate(itertools.zip_longest(sentences, target.lines)):
        if sentence is None or line is None:
            if not "".join(line if sentence is None else sentence[1]).strip():
                continue
            short, long = (source, target) if sentence is None else (target, source)
            raise bad_input(short.name, f"it has {count} sentences, but {long.name} has more")
        if kind == "conll" and not splitters.target(line):
            raise bad_input(target.name, "CoNLL cannot hold an empty translation", count + 1)
        with _blaming(source.name, sentence[0]):
            request = _request(kind, sentence, line, splitters)
        yield request


def _request(kind: str, sentence: tuple[Any, ...], line: str, splitters: Splitters) -> Request:
    if kind == "conll":
        return with_labels(sentence[1], sentence[2], splitters.target(line))
    if kind == "tags":
        return with_tags(sentence[1], line, splitters)
    record = read_record(sentence[1])
    request = with_spans(record.fields["text"], record.fields[record.key], line, splitters)
    return request._replace(origin=record)


@contextlib.contextmanager
def _blaming(file: str, line: int) -> Iterator[None]:
    try:
        yield
    except SmtflowError as error:
        raise bad_input(file, str(error), line) from None


def written(placed: Placed, scores: bool) -> str:
    """Returns a sentence's lines. With `scores`, confidences follow a tab; JSON always has them."""
    origin, target = placed.request.origin, placed.request.pair.target
    spans = list(placed.spans.values())
    if isinstance(origin, SpanRecord):
        return origin.written(target.text, placed.spans) + "\n"
    if isinstance(origin, Markup):
        confidences = "\t" + " ".join(f"{span.confidence:.3f}" for span in spans)
        return origin.written(target.text, spans) + confidences * scores + "\n"
    rows = zip(target.tokens(), labels_of(spans, target.offsets), strict=True)
    lines = (
        f"{token}\t{label}" + ("\t_" if value is None else f"\t{value:.3f}") * scores + "\n"
        for token, (label, value) in rows
    )
    return "".join(lines) + "\n"
