"""The checkpoints of a dev or test set, and of its translations."""

from pathlib import Path
from typing import NamedTuple

from smtflow.lib.corpus.readers import readers
from smtflow.lib.corpus.settings import TextSettings
from smtflow.lib.reading.chunks import TextChunk
from smtflow.lib.store.checkpoint import Checkpoint, write_checkpoint


class Example(NamedTuple):
    """A source line of a dev or test set, with its reference translations.

    The tokens are only for counting. A model tokenises the source itself, as it did in training.
    """

    source: str
    references: list[str]
    tokens: tuple[str, ...] = ()


def prepare_examples(text: Checkpoint, settings: TextSettings, out: Path) -> None:
    """Writes a dev or test set as a checkpoint, without dropping any line.

    Its chunks are lists of `Example`, and its summary is the settings.
    """
    tokens = readers(settings)[0].tokens
    with write_checkpoint(out, "examples") as writer:
        for chunk in text.read(TextChunk):
            rows = zip(chunk.source, *chunk.references, strict=True)
            writer.add([Example(line, rest, (*tokens(line).texts,)) for line, *rest in rows])
        writer.summary = settings


def read_examples(examples: Checkpoint) -> list[Example]:
    """Returns all the examples of a dev or test set's checkpoint, in order."""
    return [example for chunk in examples.read(list[Example]) for example in chunk]


def read_translations(translations: Checkpoint) -> list[str]:
    """Returns all the lines of a checkpoint of translations, in order."""
    return [line for chunk in translations.chunks for line in chunk.value()]
