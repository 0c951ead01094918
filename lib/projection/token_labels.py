"""Converts between spans and the labels of tokens, in the schemes that annotators use."""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from smtflow.lib.align.inputs.splitting import Offsets
from smtflow.lib.errors import SmtflowError
from smtflow.lib.projection.annotated import LabelledSpan

# The labels are those of IOB2, or of its variants with letters for a span's middle (M), for its
# last token (E, L) and for a span of one token (S, U).
LABEL = re.compile(r"O|[BIMELSU]-.+")
BLANK = "_"
# The schemes that are written: B-PER I-PER O; B-PER E-PER O; B I O; PER PER O; and PROPN VERB.
IOB2, BMES, BARE, IO, EVERY_TOKEN = "IOB2", "BMES", "bare", "IO", "a label for every token"
BILUO = "BILUO"
# These schemes have letters for a span of one token, for a span's middle, and for its last token.
_LETTERS = {BMES: ("S", "M", "E"), BILUO: ("U", "I", "L")}


def scheme_of(labels: Iterable[str]) -> str:
    """Returns the scheme in which to write the labels of a column, given a sample of them.

    >>> scheme_of(["S-PER", "O"]), scheme_of(["PER", "O"]), scheme_of(["B", "I"])
    ('IOB2', 'IO', 'bare')
    """
    kinds = set(labels) - {BLANK}
    if kinds <= {"O"} or any(map(LABEL.fullmatch, kinds - {"O"})):
        return BMES if any(label.startswith("M-") for label in kinds) else IOB2
    if kinds <= set("BIMESO"):
        return BARE
    return IO if "O" in kinds else EVERY_TOKEN


def spans_of(labels: Sequence[str], offsets: Offsets, scheme: str = IOB2) -> list[LabelledSpan]:
    """Turns the tokens' labels into spans of characters.

    An I- label that continues nothing starts a span, as in IOB1.

    >>> spans_of(["B-PER", "I-PER", "O"], [(0, 3), (4, 12), (13, 18)])
    [LabelledSpan(start=0, end=12, label='PER', confidence=1.0)]
    """
    if len(labels) != len(offsets):
        raise SmtflowError(f"there are {len(offsets)} tokens but {len(labels)} labels")
    form = {BARE: "{}-_", IO: "I-{}", EVERY_TOKEN: "S-{}"}.get(scheme, "{}")
    spans: list[LabelledSpan] = []
    previous = "O"
    for written, (start, end) in zip(labels, offsets, strict=True):
        label = "O" if written in ("O", BLANK) else form.format(written)
        if not isinstance(written, str) or not LABEL.fullmatch(label):
            raise SmtflowError(f"expected a label such as O, B-PER or I-PER, not {written!r}")
        if label[0] in "IMEL" and previous[0] in "BIM" and previous[2:] == label[2:]:
            spans[-1] = spans[-1]._replace(end=end)
        elif label != "O":
            spans.append(LabelledSpan(start, end, label[2:]))
        previous = label
    return spans


def labels_of(
    spans: Iterable[LabelledSpan], offsets: Offsets, scheme: str = IOB2
) -> list[tuple[str, float | None]]:
    """Returns each token's label, and its span's confidence."""
    outside = BLANK if scheme == EVERY_TOKEN else "O"
    form = {BARE: "{0}", IO: "{1}", EVERY_TOKEN: "{1}"}.get(scheme, "{0}-{1}")
    labels: list[tuple[str, float | None]] = [(outside, None)] * len(offsets)
    for span in spans:
        inside = [n for n, (start, _) in enumerate(offsets) if span.start <= start < span.end]
        letters = "B" + "I" * len(inside)
        if scheme in _LETTERS:
            single, middle, last = _LETTERS[scheme]
            letters = single if len(inside) == 1 else "B" + middle * (len(inside) - 2) + last
        for n, letter in zip(inside, letters, strict=False):
            labels[n] = form.format(letter, span.label), span.confidence
    return labels


class LabelColumns(NamedTuple):
    """The spans of a sentence's columns of labels, with the scheme of each column."""

    schemes: Sequence[str]
    spans: list[list[LabelledSpan]]

    def all_spans(self) -> list[LabelledSpan]:
        """Returns the spans of the first column, then those of the second, and so on."""
        return list(itertools.chain(*self.spans))

    def labels(
        self, placed: Mapping[int, LabelledSpan], offsets: Offsets
    ) -> list[list[tuple[str, float | None]]]:
        """Returns each column's `labels_of`, given the new places of `all_spans` by number."""
        numbers, columns = itertools.count(), []
        for scheme, spans in zip(self.schemes, self.spans, strict=True):
            own = [placed[n] for n in itertools.islice(numbers, len(spans)) if n in placed]
            columns.append(labels_of(own, offsets, scheme))
        return columns


def label_columns(
    columns: Iterable[Sequence[str]], offsets: Offsets, schemes: Sequence[str]
) -> LabelColumns:
    """Reads the spans in each column of labels."""
    pairs = zip(columns, schemes, strict=True)
    return LabelColumns(schemes, [spans_of(labels, offsets, scheme) for labels, scheme in pairs])
