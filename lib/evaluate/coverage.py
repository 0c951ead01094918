"""Counts what BLEU cannot see: unknown words, and protected text that was lost."""

import collections
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from smtflow.lib.corpus.held_out import Example
from smtflow.lib.corpus.readers import readers
from smtflow.lib.corpus.settings import TextSettings
from smtflow.lib.corpus.text_model import TextModel
from smtflow.lib.progress import log
from smtflow.lib.text.languages import language_of
from smtflow.lib.text.protection.accelerators import split_accelerator
from smtflow.lib.text.protection.spans import SpanFinder
from smtflow.lib.text.tokens import is_word

_SHOWN = 20
# Even a small corpus of a language with long words knows more than half of a test set.
_MOSTLY = 50


class UnknownWords(NamedTuple):
    """The share of a test set's running words that the model does not know, and the commonest."""

    percent: float
    commonest: list[tuple[str, int]]


class ProtectedSpans(NamedTuple):
    """How many protected spans a test set has, how many came through, and some that did not."""

    total: int
    intact: int
    lost: list[str]


def unknown_words(examples: Sequence[Example], unknown: Sequence[Sequence[str]]) -> UnknownWords:
    """Counts the words of a test set that the model copied as unknown, given for each line."""
    words = [[word for word in each.tokens if is_word(word)] for each in examples]
    counts = collections.Counter(
        word for own, copied in zip(words, unknown, strict=True) for word in own if word in copied
    )
    percent = 100 * counts.total() / max(sum(map(len, words)), 1)
    return UnknownWords(percent, counts.most_common(_SHOWN))


def warn_of_other_language(examples: Sequence[Example], text_model: TextModel) -> None:
    """Warns of a test set that is mostly unknown, or that fits the other direction better."""
    sources, languages = [each.source for each in examples], text_model.text.languages
    percent = _percent_unseen(sources, text_model, 0)
    if percent > _MOSTLY / 2 and _percent_unseen(sources, text_model, 1) < percent / 2:
        message = "the test set looks swapped: its source side has the words of %s, not of %s"
        log.warning(message, *reversed(languages))
    elif percent > _MOSTLY:
        message = "%.0f%% of the test set's words never occur in training; is it really in %s?"
        log.warning(message, percent, languages[0])


def _percent_unseen(lines: Iterable[str], text_model: TextModel, side: int) -> float:
    reader, truecaser = readers(text_model.text)[side], text_model.truecasers[side]
    words = [w for line in lines for w in reader.truecased(line, truecaser) if reader.is_word(w)]
    vocabulary = text_model.target_vocabulary if side else text_model.source_vocabulary
    return 100 * int((vocabulary.ids(words) < 0).sum()) / max(len(words), 1)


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
