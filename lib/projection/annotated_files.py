"""Reads an annotated file beside its translation, in whichever formats the two have."""

import contextlib
import itertools
import json
import re
from collections.abc import Iterator
from typing import Any

from smtflow.lib.align.inputs.splitting import Splitters
from smtflow.lib.errors import SmtflowError, bad_input
from smtflow.lib.formats.tables.json_records import ARRAY_START, json_values
from smtflow.lib.progress import log
from smtflow.lib.projection.conll import (
    ConllSentence,
    is_row,
    layout_of,
    read_blocks,
    read_conll,
)
from smtflow.lib.projection.inline_tags import TaggedText
from smtflow.lib.projection.json_spans import place_of_text, read_span_record
from smtflow.lib.projection.json_tokens import key_of_tokens, label_schemes, read_token_record
from smtflow.lib.projection.projecting import Request, with_spans, with_tags, with_token_spans
from smtflow.lib.reading.lines import split_lines, split_tokens
from smtflow.lib.reading.streams import peek

_HEAD_CHARACTERS, _HEAD_RECORDS = 1 << 16, 200
_JSON_START = re.compile(r'\s*(\[\s*)?(\{\s*"|\[\s*"(\\.|[^"\\\n])*+",\s*\{)')


class InputFile:
    """A file of annotations or of translations, whose start shows its format."""

    def __init__(self, name: str, blocks: Iterator[str]) -> None:
        self.name = name
        self._head, self._blocks = peek(blocks, "", lambda head: len(head) > _HEAD_CHARACTERS)
        lines = re.split(r"\r\n?|\n", self._head)
        # The last line may be cut short.
        self.first_lines = lines[:-1] if len(self._head) > _HEAD_CHARACTERS else lines
        self.is_json = bool(_JSON_START.match(self._head))
        self.is_array = bool(ARRAY_START.match(self._head))

    def format(self) -> str:
        """Returns "jsonl", "conll" or "tags", for a file of annotations."""
        lines = [line for line in self.first_lines if line.strip() and not line.startswith("#")]
        if self.is_json:
            return "jsonl"
        return "conll" if 2 * sum(map(is_row, lines)) > len(lines) else "tags"

    def has_token_lines(self, beside: "InputFile") -> bool:
        """Tells whether this file of translations has a token to a line, as CoNLL does."""
        blocks = list(read_blocks(self.first_lines))
        lines = [self.first_lines[number - 1] for block in blocks for number, _ in block.rows]
        if self.is_json or not all(len(split_tokens(each)) == 1 or is_row(each) for each in lines):
            return False
        # Without a blank line, the file could as well hold sentences of one word.
        sources = (
            filter(str.strip, beside.first_lines)
            if beside.is_json
            else read_blocks(beside.first_lines)
        )
        is_one = len(list(sources)) == 1 and not beside.is_array
        return len(blocks) > 1 or (is_one and len(lines) > 1)

    def lines(self) -> Iterator[str]:
        """Yields the lines, exactly as they are spelt."""
        return split_lines(self._blocks, self.name, normalize=False)

    def records(self) -> Iterator[tuple[int, Any]]:
        """Yields each JSON record with its line number."""
        found = json_values(self._blocks, self.name, json.JSONDecoder(), normalize=False)
        for line, record in found:
            try:
                json.dumps(record, ensure_ascii=False).encode()
            except UnicodeEncodeError:
                raise bad_input(self.name, "this holds half of a surrogate pair", line) from None
            if record is not None:
                yield line, record


def read_requests(
    source: InputFile, target: InputFile, kind: str, splitters: Splitters
) -> Iterator[Request]:
    """Yields a request for each annotated sentence of the source, with its translation.

    `kind` is the source's format.
    """
    sentences: Iterator[tuple[int, Any]]
    schemes: dict[str, str] = {}
    if kind == "conll":
        layout = layout_of(source.first_lines, source.name)
        sentences = read_conll(source.lines(), source.name, layout)
    elif kind == "jsonl":
        head = list(itertools.islice(sentences := source.records(), _HEAD_RECORDS))
        schemes = label_schemes(record for _, record in head)
        sentences = itertools.chain(head, sentences)
    else:
        sentences = enumerate(source.lines(), 1)
    doubts: dict[str, list[int]] = {}
    both = itertools.zip_longest(sentences, _translations(target, source, kind))
    for count, (sentence, translation) in enumerate(both):
        if sentence is None or translation is None:
            if isinstance(rest := (sentence or translation)[1], str) and not rest.strip():
                continue
            short, long = (source, target) if sentence is None else (target, source)
            raise bad_input(short.name, f"it has {count} sentences, but {long.name} has more")
        with _blaming(source.name, sentence[0]):
            request = _request(kind, sentence[1], translation[1], splitters, schemes)
        if kind == "conll" and not request.pair.target.offsets:
            raise bad_input(target.name, "CoNLL cannot hold an empty translation", translation[0])
        if doubt := _doubt(request):
            doubts.setdefault(doubt, [sentence[0], 0])[1] += 1
        yield request
    for doubt, (line, count) in doubts.items():
        log.warning("%s, line %d (%d in all): %s", source.name, line, count, doubt)


def _translations(
    target: InputFile, source: InputFile, kind: str
) -> Iterator[tuple[int, str | list[str]]]:
    """Yields each translation, as a text or as tokens, with its line number."""
    if kind != "tags" and target.is_json:
        for line, record in target.records():
            with _blaming(target.name, line):
                yield line, _translation_in(record)
    elif kind != "tags" and target.has_token_lines(source):
        yield from ((block.rows[0][0], block.tokens()) for block in read_blocks(target.lines()))
    else:
        yield from enumerate(target.lines(), 1)


def _translation_in(record: Any) -> str | list[str]:
    if (key := key_of_tokens(record)) and "text" not in record:
        return record[key]
    holder, place = place_of_text(record)
    return holder[place]


def _request(
    kind: str, sentence: Any, target: str | list[str], splitters: Splitters, schemes: dict[str, str]
) -> Request:
    text = target if isinstance(target, str) else " ".join(target)
    if kind == "tags":
        return with_tags(sentence, text, splitters)
    if kind == "jsonl" and not schemes and not (key_of_tokens(sentence) and "text" not in sentence):
        record = read_span_record(sentence)
        return with_spans(record.text, record.spans(), text, splitters)._replace(origin=record)
    is_conll = isinstance(sentence, ConllSentence)
    labelled = sentence if is_conll else read_token_record(sentence, schemes, text)
    tokens = splitters.target(target) if isinstance(target, str) else target
    request = with_token_spans(labelled.passage, labelled.columns.all_spans(), tokens)
    return request._replace(origin=labelled)


def _doubt(request: Request) -> str | None:
    """Returns what the user should know about how a sentence was read, if anything."""
    if isinstance(request.origin, TaggedText) and request.origin.unclosed:
        return "a tag that is never closed, as in `Press <Enter>`, is taken as text"
    if getattr(request.origin, "mismatched", None):
        return (
            "a span's text and its offsets disagree, so it is left out; offsets must count "
            "Unicode code points, not UTF-16 units or bytes"
        )
    return None


@contextlib.contextmanager
def _blaming(file: str, line: int) -> Iterator[None]:
    try:
        yield
    except SmtflowError as error:
        raise bad_input(file, str(error), line) from None
    except RecursionError:
        raise bad_input(file, "this record is nested too deeply", line) from None
