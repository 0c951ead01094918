"""Finds what a person changed in the translation of a longer text, so that only that is stored."""

from smtflow.lib.errors import SmtflowError
from smtflow.lib.text.protection.spans import message_lines
from smtflow.lib.text.sentences import split_sentences
from smtflow.lib.translate.corrections.teaching import require_acceptable, teach
from smtflow.lib.translate.corrections.vetting import refusal
from smtflow.lib.translate.system import System


def edited_pairs(system: System, source: str, target: str, shown: str) -> list[tuple[str, str]]:
    """Returns the corrections by which `source` will come back as `target`.

    `shown` is the translation that the person edited. Lines and sentences that are unchanged give
    no pair. It raises an error if the target could not come back.
    """
    require_acceptable(source, target)
    ours, theirs, before = (message_lines(text.strip())[::2] for text in (source, target, shown))
    is_parallel = [bool(line.strip()) for line in ours] == [bool(line.strip()) for line in theirs]
    pairs = [(source.strip(), target.strip())]
    # A text that is remembered whole would hide the corrections of its parts.
    if is_parallel and not system.recall(source):
        before = before if len(before) == len(ours) else [""] * len(ours)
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
    is_sure = is_sure and len(system.model.preprocess(source).sentences) == len(ours)
    return edited if is_sure and not system.recall(source) else [(source, target)]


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
