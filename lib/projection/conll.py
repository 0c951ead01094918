"""Reads and writes CoNLL and CoNLL-U files.

They have a token and its labels on each line, and a blank line after each sentence.
"""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple, TypeAlias

from smtflow.lib.align.inputs.splitting import joined
from smtflow.lib.errors import SmtflowError, bad_input
from smtflow.lib.progress import log
from smtflow.lib.projection.annotated import LabelledSpan, Passage
from smtflow.lib.projection.token_labels import (
    BLANK,
    LABEL,
    LabelColumns,
    label_columns,
    scheme_of,
)
from smtflow.lib.reading.lines import split_tokens
from smtflow.lib.text.tags import TAG

_Row: TypeAlias = tuple[int, list[str]]  # a line's number, and its cells without a token's number

_UNIVERSAL_ROW = re.compile(r"\d+([-.]\d+)?(\t[^\t]+){9}")
_PLAIN_LABEL = re.compile(r"[^a-z\s]{1,20}")
_PART_OF_SPEECH = "UPOS"


class SentenceLines(NamedTuple):
    """The lines of one sentence."""

    comments: list[str]
    rows: list[_Row]
    is_numbered: bool
    is_universal: bool  # CoNLL-U

    def tokens(self) -> list[str]:
        """Returns the sentence's tokens."""
        return [cells[0] for _, cells in self.rows]


class ConllLayout(NamedTuple):
    """Says where a file's labels are, and in which schemes."""

    schemes: list[str]  # of each column of labels
    # For CoNLL-U: each column's key in the MISC field, or UPOS.
    keys: list[str]
    has_prefixes: bool  # Without them, only the last column is known to hold labels.

    def labels(self, cells: list[str]) -> list[str]:
        """Returns a row's labels. It returns too few if the row lacks some."""
        if self.keys:
            fields = _universal_fields(cells)
            return [fields.get(key, BLANK) for key in self.keys]
        found = list(filter(LABEL.fullmatch, cells[1:])) if self.has_prefixes else cells[1:]
        return found[-len(self.schemes) :]


class ConllSentence(NamedTuple):
    """A labelled sentence, with all that is needed to write its translation alike."""

    passage: Passage
    columns: LabelColumns
    block: SentenceLines
    layout: ConllLayout

    def written(self, target: Passage, placed: Mapping[int, LabelledSpan], scores: bool) -> str:
        """Returns the translation's lines. With `scores`, each label's confidence is added."""
        lines = [each for each in self.block.comments if self.layout.keys and _is_identity(each)]
        lines += [f"# text = {target.text}"] * bool(self.layout.keys)
        rows = zip(target.tokens(), *self.columns.labels(placed, target.offsets), strict=True)
        for number, (token, *labelled) in enumerate(rows, 1):
            labels = [label for label, _ in labelled]
            values = [BLANK if value is None else f"{value:.3f}" for _, value in labelled] * scores
            if self.layout.keys:
                cells = [str(number), token, *self._universal_cells(labels, values)]
            else:
                numbered = self.block.is_numbered and len(labels) > 1
                cells = [*[str(number)] * numbered, token, *labels, *values]
            lines.append("\t".join(cells))
        return "\n".join(lines) + "\n\n"

    def _universal_cells(self, labels: list[str], values: list[str]) -> list[str]:
        fields = dict(zip(self.layout.keys, labels, strict=True))
        part_of_speech = fields.pop(_PART_OF_SPEECH, BLANK)
        fields |= {"Confidence": ",".join(values)} if set(values) - {BLANK} else {}
        notes = "|".join(f"{key}={value}" for key, value in fields.items())
        return [BLANK, part_of_speech, *[BLANK] * 5, notes or BLANK]


def is_row(line: str) -> bool:
    """Tells whether a line looks like a token with its labels."""
    cells = _cells(line)
    is_plain = len(cells) == 2 or ("\t" in line and " " not in line)
    has_label = is_plain and _PLAIN_LABEL.fullmatch(cells[-1]) and not TAG.search(line)
    return bool(has_label or _is_labelled(line) or _UNIVERSAL_ROW.fullmatch(line))


def read_blocks(lines: Iterable[str]) -> Iterator[SentenceLines]:
    """Yields the lines of each sentence, whether or not they have labels."""
    for filled, group in itertools.groupby(enumerate(lines, 1), lambda each: bool(each[1].strip())):
        block = list(group) if filled else []
        comments = [*itertools.takewhile(_is_comment, (line for _, line in block))]
        if not (block := block[len(comments) :]):
            continue
        rows = [(number, _cells(line)) for number, line in block]
        if is_universal := all(_UNIVERSAL_ROW.fullmatch(line) for _, line in block):
            # A range of words, or an empty node, is no token of its own.
            rows = [row for row in rows if row[1][0].isdecimal()]
        numbered = all(len(row) > 2 and row[0] == str(n) for n, (_, row) in enumerate(rows, 1))
        yield SentenceLines(
            comments, [(n, row[numbered:]) for n, row in rows], numbered, is_universal
        )


def layout_of(head: Iterable[str], file: str) -> ConllLayout:
    """Finds the columns of labels in a file's first lines."""
    blocks = list(read_blocks(head))
    rows = [cells for block in blocks for _, cells in block.rows]
    if blocks and blocks[0].is_universal:
        fields = (field for cells in rows for field in _universal_fields(cells).items())
        keys = [*dict.fromkeys(key for key, value in fields if LABEL.fullmatch(value))]
        layout = ConllLayout([], keys or [_PART_OF_SPEECH], False)
        log.warning(
            "%s: only %s is projected; the rest is left blank", file, ", ".join(layout.keys)
        )
    else:
        has_prefixes = any(
            LABEL.fullmatch(cell) and cell != "O" for row in rows for cell in row[1:]
        )
        counts = Counter(sum(map(bool, map(LABEL.fullmatch, cells[1:]))) for cells in rows)
        width = max(counts, key=counts.__getitem__) if has_prefixes else 1
        layout = ConllLayout([""] * max(width, 1), [], has_prefixes)
    width = len(layout.keys or layout.schemes)
    labels = [each for each in map(layout.labels, rows) if len(each) == width]
    return layout._replace(schemes=[scheme_of(row[n] for row in labels) for n in range(width)])


def read_conll(
    lines: Iterable[str], file: str, layout: ConllLayout
) -> Iterator[tuple[int, ConllSentence]]:
    """Yields each sentence, with the number of its first line."""
    for block in read_blocks(lines):
        labels = [layout.labels(cells) for _, cells in block.rows]
        for (number, cells), own in zip(block.rows, labels, strict=True):
            if len(own) < len(layout.schemes) or not (cells[0] and all(own)):
                wanted = "a label" if len(layout.schemes) == 1 else f"{len(layout.schemes)} labels"
                raise bad_input(file, f"expected a token and {wanted} such as O or B-PER", number)
        passage, line = Passage(*joined(block.tokens())), block.rows[0][0]
        try:
            columns = label_columns(zip(*labels, strict=True), passage.offsets, layout.schemes)
        except SmtflowError as error:
            raise bad_input(file, f"in this sentence, {error}", line) from None
        yield line, ConllSentence(passage, columns, block, layout)


def _universal_fields(cells: list[str]) -> dict[str, str]:
    notes = dict(note.split("=", 1) for note in cells[-1].split("|") if "=" in note)
    return {**notes, _PART_OF_SPEECH: cells[2]} if len(cells) > 2 else notes


def _is_identity(comment: str) -> bool:
    return bool(re.match(r"#\s*(sent_id|newdoc|newpar)\b", comment))


def _is_labelled(line: str) -> bool:
    return any(map(LABEL.fullmatch, _cells(line)[1:]))


def _is_comment(line: str) -> bool:
    """Tells whether a line is a comment or a document's start. A # with a label is a token."""
    is_token = _is_labelled(line) or (len(_cells(line)) == 2 and is_row(line))
    return line.startswith(("-DOCSTART-", "# text =")) or (line.startswith("#") and not is_token)


def _cells(line: str) -> list[str]:
    return [cell.strip(" ") for cell in line.split("\t")] if "\t" in line else split_tokens(line)
