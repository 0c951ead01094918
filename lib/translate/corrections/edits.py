"""Finds what a person changed in the translation of a longer text, so that only that is stored."""

from smtflow.lib.errors import SmtflowError
from smtflow.lib.text.protection.spans import message_lines
from smtflow.lib.text.sentences import split_sentences
from smtflow.lib.translate.corrections.teaching import require_acceptable, teach
from smtflow.lib.translate.corrections.vetting import refusal
from smtflow.lib.translate.system import System

# Two texts are alike if they share more than this part of their trigrams of characters.
_ALIKE, _NEARBY = 0.3, 5


def edited_pairs(system: System, source: str, target: str, shown: str) -> list[tuple[str, str]]:
    """Returns the corrections by which `source` will come back as `target`.

    `shown` is the translation that the person edited. Lines and sentences that are unchanged give
    no pair. It raises an error if the target could not come back.
    """
    require_acceptable(source, target)
    ours, theirs, before = (message_lines(text.strip())[::2] for text in (source, target, shown))
    is_parallel = [bool(line.strip()) for line in ours] == [bool(line.strip()) for line in theirs]
    pairs = [(source.strip(), target.strip())]
    before = before if len(before) == len(ours) else [""] * len(ours)
    # A text that is remembered whole would hide the corrections of its parts.
    if is_parallel and _correspond(ours, theirs, before) and not system.recall(source):
        lines = [[*map(str.strip, each)] for each in zip(ours, theirs, before, strict=True)]
        parts = [pair for each in lines if each[1] != each[2] for pair in _sentences(system, *each)]
        # A single line that is suggested as it stands is thereby approved.
        if (parts or len(ours) > 1) and not any(refusal(*pair) for pair in parts):
            pairs = parts
    for pair in pairs:
        _require_return(system, *pair)
    return pairs


def _sentences(system: System, source: str, target: str, shown: str) -> list[tuple[str, str]]:
    """Returns a line's edited sentences, or the whole line if they are not sure to correspond."""
    source_language, language = system.model.text_model.text.languages
    ours = split_sentences([source], source_language)
    theirs, before = (split_sentences([text], language) for text in (target, shown))
    edited = [(own, new) for own, new, old in zip(ours, theirs, before, strict=False) if new != old]
    is_sure = len(ours) == len(theirs) == len(before) > len(edited) > 0
    is_sure = is_sure and _correspond(ours, theirs, before)
    is_sure = is_sure and len(system.model.preprocess(source).sentences) == len(ours)
    return edited if is_sure and not system.recall(source) else [(source, target)]


def _correspond(sources: list[str], targets: list[str], shown: list[str]) -> bool:
    """Tells whether each of the edited lines or sentences still translates its own source.

    One that is more like what was shown nearby has moved. A source cannot have two translations.
    """
    old = [*map(_trigrams, shown)]
    for n, new in enumerate(map(_trigrams, targets)):
        shares = {
            m: 2 * len(new & old[m]) / (len(new) + len(old[m]) or 1)
            for m in range(max(n - _NEARBY, 0), min(n + _NEARBY + 1, len(old)))
        }
        if max(shares.values()) > max(shares[n], _ALIKE):
            return False
    return len({*zip(sources, targets, strict=True)}) == len({*sources})


def _trigrams(text: str) -> set[str]:
    return {text[n : n + 3].lower() for n in range(len(text) - 2)}


def _require_return(system: System, source: str, target: str) -> None:
    """Tries a correction on a system of its own, and refuses one that does not come back."""
    trial = System(system.model)
    teach(trial, source, target)
    found = trial.recall(source)
    if found and found.text == target:
        return
    cause = "it lacks a term of the glossary, or text that is protected"
    if "\n" in target and "\n" not in source:
        cause = "a text of one line must be translated as one line"
    raise SmtflowError(f"the correction is refused, as {cause}")
