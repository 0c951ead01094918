"""Text to translate: tokens, with what it takes to write their translation as text again."""

from pathlib import Path
from typing import NamedTuple

from smtflow.lib.corpus.preparation import tokenizers
from smtflow.lib.corpus.settings import TextSettings
from smtflow.lib.corpus.tokenizer import Spacing
from smtflow.lib.reading.chunks import TextChunk
from smtflow.lib.store.checkpoint import Checkpoint, write_checkpoint


class Segment(NamedTuple):
    tokens: list[str]
    spacing: dict[int, Spacing]


class Example(NamedTuple):
    """A line of a dev or test set."""

    source: str
    segment: Segment
    references: list[str]


def segment(line: str, settings: TextSettings) -> Segment:
    return Segment(*tokenizers(settings)[0].with_spacing(line))


def prepare_examples(text: Checkpoint, settings: TextSettings, out: Path) -> None:
    """Writes chunks that are lists of `Example`. No line is dropped."""
    with write_checkpoint(out, "examples") as writer:
        for chunk in text.read(TextChunk):
            rows = zip(chunk.source, *chunk.references, strict=True)
            writer.add([Example(line, segment(line, settings), rest) for line, *rest in rows])


def read_examples(examples: Checkpoint) -> list[Example]:
    return [example for chunk in examples.read(list[Example]) for example in chunk]


def read_translations(translations: Checkpoint) -> list[str]:
    return [line for chunk in translations.chunks for line in chunk.value()]
