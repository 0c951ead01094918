"""Reads CoNLL files, and converts between token labels and spans.

CoNLL has a token and its label on each line, and a blank line after each sentence.
"""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence

from smtflow.lib.align.inputs.splitting import Offsets
from smtflow.lib.errors import SmtflowError, bad_input
from smtflow.lib.projection.annotated import LabelledSpan
from smtflow.lib.reading.lines import split_tokens

# The labels are those of IOB2, or of its variants with letters for a span's last token (E, L) and
# for a span of one token (S, U).
_LABEL = re.compile(r"O|[BIELSU]-.+")


def is_labelled(line: str) -> bool:
    """Tells whether a column after the line's first holds a label such as O or B-PER."""
    return any(map(_LABEL.fullmatch, _columns(line)[1:]))


def read_conll(lines: Iterable[str], file: str) -> Iterator[tuple[int, list[str], list[str]]]:
    """Yields each sentence's first line number, tokens and labels.

    The token is in the first column, or after its number. The last column with labels counts.
    """
    for filled, group in itertools.groupby(enumerate(lines, 1), lambda each: bool(each[1].strip())):
        kept = itertools.dropwhile(lambda each: _is_comment(each[1]), group)
        if not filled or not (rows := [(number, _columns(line)) for number, line in kept]):
            continue
        numbered = all(len(row) > 2 and row[0] == str(n) for n, (_, row) in enumerate(rows, 1))
        tokens, labels = [], []
        for number, row in rows:
            label = next(filter(_LABEL.fullmatch, reversed(row[numbered + 1 :])), None)
            if not label or not row[numbered]:
                raise bad_input(
                    file, "expected a token and a label such as O, B-PER or I-PER", number
                )
            tokens.append(row[numbered])
            labels.append(label)
        yield rows[0][0], tokens, labels


def _is_comment(line: str) -> bool:
    """Tells whether a line is a comment or a document's start. A # with a label is a token."""
    return line.startswith("-DOCSTART-") or (line.startswith("#") and not is_labelled(line))


def _columns(line: str) -> list[str]:
    return [cell.strip(" ") for cell in line.split("\t")] if "\t" in line else split_tokens(line)


def spans_of(labels: Sequence[str], offsets: Offsets) -> list[LabelledSpan]:
    """Turns the tokens' labels into spans of characters.

    An I- label that continues nothing starts a span, as in IOB1.

    >>> spans_of(["B-PER", "I-PER", "O"], [(0, 3), (4, 12), (13, 18)])
    [LabelledSpan(start=0, end=12, label='PER', confidence=1.0)]
    """
    if len(labels) != len(offsets):
        raise SmtflowError(f"there are {len(offsets)} tokens but {len(labels)} labels")
    spans: list[LabelledSpan] = []
    previous = "O"
    for label, (start, end) in zip(labels, offsets, strict=True):
        if not isinstance(label, str) or not _LABEL.fullmatch(label):
            raise SmtflowError(f"expected a label such as O, B-PER or I-PER, not {label!r}")
        if label[0] in "IEL" and previous[0] in "BI" and previous[2:] == label[2:]:
            spans[-1] = spans[-1]._replace(end=end)
        elif label != "O":
            spans.append(LabelledSpan(start, end, label[2:]))
        previous = label
    return spans


def labels_of(spans: Iterable[LabelledSpan], offsets: Offsets) -> list[tuple[str, float | None]]:
    """Returns each token's label in IOB2, and its span's confidence."""
    labels: list[tuple[str, float | None]] = [("O", None)] * len(offsets)
    for span in spans:
        inside = (n for n, (start, _) in enumerate(offsets) if span.start <= start < span.end)
        for count, n in enumerate(inside):
            labels[n] = f"{'I' if count else 'B'}-{span.label}", span.confidence
    return labels
