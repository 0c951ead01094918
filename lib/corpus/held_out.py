"""The checkpoints of a dev or test set, and of its translations."""

from pathlib import Path
from typing import NamedTuple

from smtflow.lib.corpus.readers import readers
from smtflow.lib.corpus.settings import TextSettings
from smtflow.lib.reading.chunks import TextChunk
from smtflow.lib.store.checkpoint import Checkpoint, write_checkpoint


class Example(NamedTuple):
    """The tokens are for counting. A model reads the source itself, as it was trained to."""

    source: str
    references: list[str]
    tokens: tuple[str, ...] = ()


def prepare_examples(text: Checkpoint, settings: TextSettings, out: Path) -> None:
    """Writes chunks that are lists of `Example`, and the settings. No line is dropped."""
    tokens = readers(settings)[0].tokens
    with write_checkpoint(out, "examples") as writer:
        for chunk in text.read(TextChunk):
            rows = zip(chunk.source, *chunk.references, strict=True)
            writer.add([Example(line, rest, (*tokens(line).texts,)) for line, *rest in rows])
        writer.summary = settings


def read_examples(examples: Checkpoint) -> list[Example]:
    return [example for chunk in examples.read(list[Example]) for example in chunk]


def read_translations(translations: Checkpoint) -> list[str]:
    return [line for chunk in translations.chunks for line in chunk.value()]
