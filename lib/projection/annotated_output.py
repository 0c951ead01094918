"""Writes annotated translations in the format that their sources came in."""

import json
from collections.abc import Iterable, Iterator

from smtflow.lib.progress import log
from smtflow.lib.projection.conll import ConllSentence
from smtflow.lib.projection.inline_tags import TaggedText
from smtflow.lib.projection.projecting import Placed


def written(sentences: Iterable[Placed], scores: bool, as_array: bool) -> Iterator[str]:
    """Yields the output's text. With `scores`, confidences follow a tab; JSON always has them."""
    lost: set[str] = set()
    before = "[\n"
    for (pair, origin), placed in sentences:
        if isinstance(origin, TaggedText):
            spans = list(placed.values())
            confidences = "\t" + " ".join(f"{span.confidence:.3f}" for span in spans)
            yield origin.written(pair.target.text, spans) + confidences * scores + "\n"
        elif isinstance(origin, ConllSentence):
            yield origin.written(pair.target, placed, scores)
        elif origin:
            record = json.dumps(origin.rebuilt(pair.target, placed, lost), ensure_ascii=False)
            yield before + record if as_array else record + "\n"
            before = ",\n"
    if as_array:
        yield "\n]\n" if before == ",\n" else "[]\n"
    if lost:
        names = ", ".join(f'"{name}"' for name in sorted(lost))
        log.warning("these fields point into the source's text, and are left out: %s", names)
