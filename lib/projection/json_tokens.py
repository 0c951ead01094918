"""Reads and writes JSON records of tokens with lists of labels, as on Hugging Face."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from smtflow.lib.align.inputs.splitting import joined
from smtflow.lib.errors import SmtflowError
from smtflow.lib.projection.annotated import LabelledSpan, Passage
from smtflow.lib.projection.token_labels import BILUO, LabelColumns, label_columns, scheme_of

_TOKEN_KEYS = "tokens", "words"
_LABEL_KEY_ENDS = "tags", "tag", "labels", "label", "ner", "pos", "entities"


class TokenRecord(NamedTuple):
    """One JSON object with tokens and their labels, and any other fields that it came with."""

    record: dict[str, Any]
    passage: Passage
    keys: list[str]  # of the lists of labels
    columns: LabelColumns
    is_listed: bool  # whether it came as spaCy's [text, record]
    translation: str  # as it was written, before it was cut into tokens

    def rebuilt(self, target: Passage, placed: Mapping[int, LabelledSpan], lost: set[str]) -> Any:
        """Returns the record with the translation's tokens and labels.

        Other lists of the tokens or their spans are left out, and named in `lost`.
        """
        new: dict[str, Any] = {"text": self.translation} if "text" in self.record else {}
        new[str(key_of_tokens(self.record))] = target.tokens()
        for key, labels in zip(self.keys, self.columns.labels(placed, target.offsets), strict=True):
            new[key] = [label for label, _ in labels]
        stale = {*token_lists(self.record), *self.record.keys() & {"spans"}} - new.keys()
        lost.update(stale)
        kept = {key: value for key, value in self.record.items() if key not in stale}
        if self.is_listed:
            return [self.translation, kept | new]
        return kept | new | {"confidences": [round(span.confidence, 3) for span in placed.values()]}


def _unlisted(record: Any) -> Any:
    """Returns the record within spaCy's [text, record], and any other value as it is."""
    is_listed = isinstance(record, list) and [*map(type, record)] == [str, dict]
    return record[1] if is_listed else record


def key_of_tokens(record: Any) -> str | None:
    """Returns the key under which a record lists its tokens as strings, if it does."""
    for key in _TOKEN_KEYS if isinstance(record, dict) else ():
        if isinstance(record.get(key), list) and all(isinstance(each, str) for each in record[key]):
            return key
    return None


def label_schemes(records: Iterable[Any]) -> dict[str, str]:
    """Returns the scheme of each list of labels in a file's first records, by its key."""
    labels: dict[str, set[str]] = {}
    for record in filter(key_of_tokens, map(_unlisted, records)):
        for key, items in token_lists(record).items():
            if key.endswith(_LABEL_KEY_ENDS) and {*map(type, items)} == {str}:
                labels.setdefault(key, set()).update(items)
    # Under "entities", spaCy reads no other scheme.
    return {key: BILUO if key == "entities" else scheme_of(each) for key, each in labels.items()}


def read_token_record(record: Any, schemes: dict[str, str], translation: str) -> TokenRecord:
    """Reads a record's tokens, and the lists of labels that `schemes` names."""
    is_listed, record = isinstance(record, list), _unlisted(record)
    if not (key := key_of_tokens(record)):
        raise SmtflowError('expected an object with "tokens", a list of strings')
    if not schemes:
        raise SmtflowError(
            'expected a label such as "B-PER" for each token, under a key such as "ner_tags"; '
            "if the labels are numbers, write their names instead"
        )
    if missing := [name for name in schemes if not isinstance(record.get(name), list)]:
        raise SmtflowError(f'"{missing[0]}" must be a list of labels')
    passage = Passage(*joined(record[key]))
    columns = label_columns(map(record.get, schemes), passage.offsets, list(schemes.values()))
    return TokenRecord(record, passage, list(schemes), columns, is_listed, translation)


def token_lists(record: dict[str, Any]) -> dict[str, list[Any]]:
    """Returns the record's tokens, and its other lists of that length, by their keys."""
    length = len(record[key]) if (key := key_of_tokens(record)) else 0
    return {key: v for key, v in record.items() if isinstance(v, list) and len(v) == length > 0}
