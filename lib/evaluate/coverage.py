"""Counts what BLEU cannot see: unknown words, and protected text that was lost."""

import collections
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from smtflow.lib.corpus.held_out import Example
from smtflow.lib.corpus.preparation import TrainingSummary
from smtflow.lib.corpus.readers import readers
from smtflow.lib.corpus.settings import TextSettings
from smtflow.lib.progress import log
from smtflow.lib.text.languages import language_of
from smtflow.lib.text.protection.accelerators import split_accelerator
from smtflow.lib.text.protection.spans import SpanFinder

_SHOWN = 20
# Even a small corpus of a language with long words knows more than half of a test set.
_MOSTLY = 50


class UnknownWords(NamedTuple):
    """The share of a test set's running words that training never saw, and the commonest."""

    percent: float
    commonest: list[tuple[str, int]]


class ProtectedSpans(NamedTuple):
    """How many protected spans a test set has, how many came through, and some that did not."""

    total: int
    intact: int
    lost: list[str]


def unknown_words(examples: Sequence[Example], corpus: TrainingSummary) -> UnknownWords:
    """Counts the source words of a test set that are not in the training vocabulary.

    It warns of a test set that is mostly unknown, or that fits the other direction better.
    """
    sources = [each.source for each in examples]
    found = _unknown(sources, corpus, 0)
    if found.percent > _MOSTLY / 2 and _unknown(sources, corpus, 1).percent < found.percent / 2:
        log.warning(
            "the test set looks swapped: its source side has the words of %s, not of %s",
            *reversed(corpus.text.languages),
        )
    elif found.percent > _MOSTLY:
        log.warning(
            "%.0f%% of the test set's words never occur in training; is it really in %s?",
            found.percent,
            corpus.text.source_lang,
        )
    return found


def _unknown(lines: Iterable[str], corpus: TrainingSummary, side: int) -> UnknownWords:
    reader, truecaser = readers(corpus.text)[side], corpus.truecasers[side]
    counts = collections.Counter(
        word for line in lines for word in reader.truecased(line, truecaser)
    )
    words = [(word, count) for word, count in counts.most_common() if reader.is_word(word)]
    vocabulary = corpus.target_vocabulary if side else corpus.source_vocabulary
    ids = vocabulary.ids(word for word, _ in words)
    unknown = [each for each, number in zip(words, ids, strict=True) if number < 0]
    share = sum(count for _, count in unknown) / max(sum(count for _, count in words), 1)
    return UnknownWords(100 * share, unknown[:_SHOWN])


def protected_spans(
    examples: Sequence[Example], translations: Sequence[str], settings: TextSettings
) -> ProtectedSpans:
    """Counts the source's protected spans that stand in the translation, whatever the tokeniser."""
    find_spans = SpanFinder(language_of(settings.source_lang), settings.protect)
    total, lost = 0, collections.Counter[str]()
    for example, translation in zip(examples, translations, strict=True):
        line = split_accelerator(example.source, find_spans)[0]
        spans = collections.Counter(line[start:end] for start, end, _ in find_spans(line))
        total += spans.total()
        lost += spans - collections.Counter({text: translation.count(text) for text in spans})
    return ProtectedSpans(total, total - lost.total(), list(lost)[:_SHOWN])
