"""Projects annotations of any format: builds a request for each sentence, and places its spans."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from smtflow.lib import progress
from smtflow.lib.align import encoder_votes
from smtflow.lib.align.inputs.splitting import Splitters, joined
from smtflow.lib.align.linking import Linker
from smtflow.lib.progress import log
from smtflow.lib.projection.annotated import (
    AnnotatedPair,
    LabelledSpan,
    Passage,
    raw_passage,
    within_limits,
)
from smtflow.lib.projection.conll import ConllSentence
from smtflow.lib.projection.inline_tags import TaggedText, read_markup
from smtflow.lib.projection.json_spans import SpanRecord, checked_spans
from smtflow.lib.projection.json_tokens import TokenRecord
from smtflow.lib.projection.placement import place_spans
from smtflow.lib.projection.token_labels import labels_of, spans_of
from smtflow.lib.runtime.executor import Threads
from smtflow.lib.structures.batching import batches

_PAIRS_PER_TASK = 256


class Request(NamedTuple):
    """An annotated pair to project, with the markup, record or lines that it came from."""

    pair: AnnotatedPair
    # The result must be written like this.
    origin: TaggedText | SpanRecord | TokenRecord | ConllSentence | None = None


class Projection(NamedTuple):
    """Holds a translation with its annotations."""

    text: str  # with its tags, if the source had any
    spans: list[LabelledSpan]  # by the characters of the text without tags
    tokens: list[str]
    labels: list[str]  # of the tokens, in IOB2; where spans overlap, the later one counts


class Placed(NamedTuple):
    """A request with the places that its spans have been given in the translation."""

    request: Request
    spans: dict[int, LabelledSpan]  # those that are kept, by their numbers in the source

    def projection(self) -> Projection:
        """Returns the translation with its tags put in, or else with a label for each token."""
        (_, target, *_), origin = self.request
        spans = list(self.spans.values())
        if isinstance(origin, TaggedText):
            return Projection(origin.written(target.text, spans), spans, target.tokens(), [])
        labels = [label for label, _ in labels_of(spans, target.offsets)]
        return Projection(target.text, spans, target.tokens(), labels)


def with_tags(source: str, target: str, splitters: Splitters) -> Request:
    """Builds a request from a source line with inline tags, and its plain translation."""
    markup = read_markup(source)
    return Request(within_limits(markup.pair(target, splitters)), markup)


def with_spans(source: str, spans: Iterable[Any], target: str, splitters: Splitters) -> Request:
    """Builds a request from a raw source text with character spans, and its translation."""
    checked = checked_spans(spans, source)
    sides = raw_passage(source, splitters.source, checked), raw_passage(target, splitters.target)
    return Request(within_limits(AnnotatedPair(*sides, checked)))


def with_labels(source: Sequence[str], labels: Sequence[str], target: Sequence[str]) -> Request:
    """Builds a request from source tokens with a label each, and the translation's tokens."""
    passage = Passage(*joined(source))
    return with_token_spans(passage, spans_of(labels, passage.offsets), target)


def with_token_spans(source: Passage, spans: list[LabelledSpan], target: Sequence[str]) -> Request:
    """Builds a request from a tokenised source with spans, and the translation's tokens."""
    return Request(within_limits(AnnotatedPair(source, Passage(*joined(target)), spans)))


def project(
    linker: Linker, requests: Iterable[Request], least_confidence: float, threads: Threads
) -> Iterator[Placed]:
    """Yields each request with its spans placed in the translation, and warns of any left out.

    Every tag is kept. A label is kept if it gets a target word, and at least `least_confidence`.
    """
    total = homeless = doubtful = 0
    size = encoder_votes.PAIRS_PER_TASK if linker.encoder else _PAIRS_PER_TASK
    for number, batch in enumerate(threads.map(_place, linker, batches(requests, size))):
        progress.report("projecting", number * size + len(batch))
        for request, spans in batch:
            kept = dict(enumerate(spans))
            if not isinstance(request.origin, TaggedText):
                housed = {n: span for n, span in kept.items() if span.end > span.start}
                kept = {
                    n: span for n, span in housed.items() if span.confidence >= least_confidence
                }
                homeless += len(spans) - len(housed)
                doubtful += len(housed) - len(kept)
            total += len(spans)
            yield Placed(request, kept)
    if not total:
        log.warning("found no labels or tags to project")
    if homeless:
        log.warning(
            "%d of %d spans are left out: the translation had no word left", homeless, total
        )
    if doubtful:
        message = "%d of %d spans are left out for low confidence; --min-confidence 0 keeps them"
        log.warning(message, doubtful, total)


def _place(linker: Linker, batch: list[Request]) -> list[tuple[Request, list[LabelledSpan]]]:
    return list(zip(batch, place_spans(linker, [each.pair for each in batch]), strict=True))
