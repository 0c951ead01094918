"""Finds each span's place in the translation."""

import bisect
from collections.abc import Iterator, Sequence

import numpy as np

from smtflow.lib.align.encoder_votes import Vote, certainties, encoder_votes
from smtflow.lib.align.linking import Linker
from smtflow.lib.align.settings import LinkSettings
from smtflow.lib.align.transfer import new_text
from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import TokenPair
from smtflow.lib.projection.annotated import AnnotatedPair, LabelledSpan, Passage
from smtflow.lib.projection.token_runs import TokenRun, confidence, project_spans

_EVERY_LINK = LinkSettings(link_threshold=0.01)
# A posterior can be high by position alone. So a link also counts by its words' translation
# probability, to this power.
_LEXICAL_POWER = 0.3
# The encoder hardly links the small words within a span. So its weights are raised, by a power this
# much below 1.
_SOFTENING = 0.15


def place_spans(linker: Linker, pairs: Sequence[AnnotatedPair]) -> list[list[LabelledSpan]]:
    """Returns each pair's spans in their order, moved onto the characters of the translation."""
    words = [pair.words() if pair.spans else ([], []) for pair in pairs]
    votes = encoder_votes(linker.model, linker.encoder, words)
    weights = _link_weights(linker, words, votes)
    return list(map(_placed, pairs, words, weights, certainties(linker.model, votes, len(words))))


def _link_weights(linker: Linker, text: Sequence[TokenPair], votes: list[Vote]) -> Iterator[Array]:
    """Yields each pair's [source token, target token] matrix of link weights, from 0 to 1."""
    pairs, words, model = new_text(linker.model, text)
    classifier = linker.classifier and linker.classifier.for_words(linker.model, words)
    links, weights, _ = Linker(model.ready(), _EVERY_LINK, classifier).link(pairs, votes)
    lexical = np.ones(len(weights))
    source, target = (
        side.words[side.offsets[links.pair_numbers] + positions]
        for side, positions in ((pairs.source, links.source), (pairs.target, links.target))
    )
    for lexicon in model.lexicons:
        entries = lexicon.find(lexicon.stems[0].of_word[source], lexicon.stems[1].of_word[target])
        both_ways = lexicon.probabilities[entries].prod(axis=1)
        lexical *= both_ways ** (_LEXICAL_POWER / 2 / len(model.lexicons))
    for number, pair in enumerate(text):
        matrix, own = np.zeros((len(pair[0]), len(pair[1]))), slice(*links.offsets[number:][:2])
        cells = links.source[own], links.target[own]
        matrix[cells] = weights[own] * lexical[own]
        if votes:
            # The lexicon judges only the aligner's share of a link, not the encoder's.
            share, power = votes[number].shares[cells], 1 - _SOFTENING * votes[number].familiarity
            matrix[cells] = (share * weights[own] + (1 - share) * matrix[cells]) ** power
        yield matrix


def _placed(
    pair: AnnotatedPair, words: TokenPair, links: Array, certainty: float
) -> list[LabelledSpan]:
    spans = [_tokens_of(span, pair.source) for span in pair.spans]
    runs: dict[int, TokenRun] = {}
    for layer in [range(len(spans))] if pair.parents else _layers(spans):
        found = project_spans([spans[n] for n in layer], _near_diagonal(links), words, pair.parents)
        runs |= zip(layer, found, strict=True)
    return [
        LabelledSpan(
            *_characters_of(runs[n], pair.target, pair.source.text, span),
            span.label,
            min(confidence(spans[n], runs[n], links), 1.0) * float(certainty),
        )
        for n, span in enumerate(pair.spans)
    ]


def _near_diagonal(links: Array) -> Array:
    """Adds a slight preference for the diagonal, so that a span without links stays in place."""
    rows, columns = ((np.arange(size) + 0.5) / size for size in links.shape)
    return links + 1e-4 * (1 - np.abs(rows[:, None] - columns))


def _layers(spans: list[TokenRun]) -> list[list[int]]:
    """Sorts spans that may cross into groups that nest, each span after those around it."""
    layers: list[list[int]] = []
    for number in sorted(range(len(spans)), key=lambda n: (spans[n].start, -spans[n].end)):
        start, end = spans[number]
        for layer in layers:
            if not any(start < spans[other].end < end for other in layer):
                layer.append(number)
                break
        else:
            layers.append([number])
    return layers


def _tokens_of(span: LabelledSpan, passage: Passage) -> TokenRun:
    start = bisect.bisect_right(passage.offsets, span.start, key=lambda token: token[1])
    end = bisect.bisect_left(passage.offsets, span.end, key=lambda token: token[0])
    return TokenRun(start, max(start, end))


def _characters_of(
    run: TokenRun, target: Passage, source: str, span: LabelledSpan
) -> tuple[int, int]:
    """Returns where a run of target tokens starts and ends, in characters.

    An empty run is put after the space that follows a word if its span in the source also follows a
    space.
    """
    if run.end > run.start:
        return target.offsets[run.start][0], target.offsets[run.end - 1][1]
    at = target.offsets[run.start - 1][1] if run.start else 0
    at += source[span.start - 1 : span.start].isspace() and target.text[at : at + 1].isspace()
    return at, at
