"""Gives a translation system its corrections: from a corpus, one by one, or for a single file."""

import threading
from collections.abc import Iterable

from smtflow.lib.errors import SmtflowError
from smtflow.lib.phrases.word_links import LINKS
from smtflow.lib.progress import log
from smtflow.lib.search.phrase_based import PhraseDecoder
from smtflow.lib.translate.corrections.learning import Corrections
from smtflow.lib.translate.corrections.vetting import refusal
from smtflow.lib.translate.corrections.words import WordKnowledge
from smtflow.lib.translate.model import Model
from smtflow.lib.translate.system import System

_WARNINGS_SHOWN = 10
_FIRST_CORRECTION = threading.Lock()


def _empty(model: Model) -> Corrections:
    decoder = model.decoder
    target_uses = model.word_links.target[:, LINKS]
    lexicon = WordKnowledge(model.text_model, model.words, decoder.word_translations, target_uses)
    longest = decoder.table.phrases.longest if isinstance(decoder, PhraseDecoder) else 1
    weight, spellings = model.weights["word_lm"], model.postprocess.learnt_words
    return Corrections(model.text_model, model.preprocess, lexicon, longest, weight, spellings)


def teach_all(system: System, pairs: Iterable[tuple[str, str]], name: str) -> None:
    """Adds corrections to a system's, and warns of those that it refuses or doubts."""
    corrections, sound, refused = _corrections_of(system), [], []
    for source, target in pairs:
        if cause := refusal(source, target):
            refused += [f"{source[:60]!r} is ignored, as {cause}"] * bool((source + target).strip())
        else:
            sound.append((source, target))
    doubts = [
        (pair[0], each) for pair, each in zip(sound, corrections.learn(sound), strict=True) if each
    ]
    for warning in refused[:_WARNINGS_SHOWN]:
        log.warning("%s: the correction of %s", name, warning)
    if refused[_WARNINGS_SHOWN:]:
        log.warning("%s: %d more corrections are ignored", name, len(refused) - _WARNINGS_SHOWN)
    if doubts:
        message = "%s: some corrections count for their own sentences alone (%d), such as %r: %s"
        log.warning(message, name, len(doubts), doubts[0][0][:60], doubts[0][1])


def _corrections_of(system: System) -> Corrections:
    with _FIRST_CORRECTION:
        system.corrections = system.corrections or _empty(system.model)
    return system.corrections


def require_acceptable(source: str, target: str) -> None:
    """Raises an error for a correction that may not be used at all, not even for its own source."""
    if cause := refusal(source, target):
        raise SmtflowError(f"the correction is refused, as {cause}")


def teach(system: System, source: str, target: str) -> str:
    """Adds a correction. Returns the reason why it may not teach other sentences, or ""."""
    require_acceptable(source, target)
    return _corrections_of(system).learn([*line_pairs(source, target), (source, target)])[-1]


def line_pairs(source: str, target: str) -> list[tuple[str, str]]:
    """Pairs the lines of a correction that has several, if both sides have equally many.

    A text is translated line by line, so each pair of lines is a correction in its own right.
    """
    sides = [[line for line in text.splitlines() if line.strip()] for text in (source, target)]
    pairs = list(zip(*sides, strict=False))
    is_parallel = len(sides[0]) == len(sides[1]) > 1
    return pairs if is_parallel and not any(refusal(*pair) for pair in pairs) else []


def with_examples(system: System, pairs: Iterable[tuple[str, str]]) -> System:
    """Returns a system that has learnt these pairs as examples. Pairs that it knows are skipped."""
    memories, corrections = system.model.memory.memories[:1], system.corrections
    new = [
        (source, target)
        for source, target in pairs
        if not any(each.exact(source.strip()) == target.strip() for each in memories)
        if not (corrections and corrections.exact(source.strip())) and not refusal(source, target)
    ]
    if not new:
        return system
    corrections = corrections.copy() if corrections else _empty(system.model)
    corrections.learn(new, are_examples=True)
    return System(system.model, corrections)
