"""Shows any checkpoint as readable text."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from smtflow.lib.corpus.vocabulary import Vocabulary
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.store.framing import read_header

_WIDEST = 160


def outline(checkpoint: Checkpoint, items: int) -> Iterator[str]:
    """Yields lines that show a checkpoint's header, its summary and its first chunk.

    Of each list or array, only the first `items` values are shown.
    """
    version = read_header(checkpoint.path)["version"]
    yield f"{checkpoint.kind}, format {version}, {checkpoint.path.stat().st_size:,} bytes"
    yield f"digest: {checkpoint.digest}"
    yield from _lines("summary", checkpoint.value(-1), items, "")
    if chunks := checkpoint.chunks:
        yield from _lines(f"chunk 1 of {len(chunks)}", chunks[0].value(), items, "")


def _lines(name: str, value: Any, items: int, indent: str) -> Iterator[str]:
    head, deeper = f"{indent}{name}:", indent + "  "
    if isinstance(value, dict) and tuple(value) == Vocabulary._fields:
        vocabulary = Vocabulary(**value)
        first: list[Any] = [vocabulary.word(n) for n in range(min(items, vocabulary.size))]
        yield f"{head} {vocabulary.size:,} words, {_brief(first, vocabulary.size)}"
    elif isinstance(value, dict):
        yield head
        for key, item in value.items():
            yield from _lines(str(key), item, items, deeper)
    elif isinstance(value, np.ndarray):
        first = [
            float(f"{x:.4g}") if isinstance(x, float) else x for x in value.ravel()[:items].tolist()
        ]
        yield f"{head} {value.dtype} {list(value.shape)}, {_brief(first, value.size)}"
    elif isinstance(value, list) and any(isinstance(x, dict | list | np.ndarray) for x in value):
        yield f"{head} {len(value):,} items"
        for number, item in enumerate(value[:items]):
            yield from _lines(str(number), item, items, deeper)
    elif isinstance(value, list):
        yield f"{head} {_brief(value[:items], len(value))}"
    else:
        yield f"{head} {_brief([value], 1)}"


def _brief(first: list[Any], count: int) -> str:
    texts = [text if len(text) <= _WIDEST else text[:_WIDEST] + "…" for text in map(repr, first)]
    return " ".join(texts + ["…"] * (count > len(first)))
