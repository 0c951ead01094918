"""Decides whether a correction is refused, and whether it may teach other sentences."""

import re
from collections.abc import Mapping

from smtflow.lib.text.protection.directives import keeps_placeholders
from smtflow.lib.translate.checking import fault_in
from smtflow.lib.translate.corrections.words import Pair

_ENTITY = re.compile(r"&#?\w+;")
_MOST_WORDS = 100
# The model knows a word well after _WELL_KNOWN uses. A translation of the word is plausible if its
# probability is above _PLAUSIBLE.
_WELL_KNOWN, _PLAUSIBLE = 3, 0.02


def refusal(source: str, target: str) -> str:
    """Returns the reason why a correction may not be used at all, or "" if it may."""
    if not source.strip() or not target.strip():
        return "a side of it is empty"
    if not keeps_placeholders(source.strip(), target.strip()):
        return "the translation does not keep its placeholders"
    fault = fault_in(source, target, {})
    # A translator may spell a number out, or translate what only looks like notation.
    return fault if "pair of tags" in fault or "internal" in fault else ""


def doubt(source: str, target: str, pair: Pair, votes: Mapping[str, bool]) -> str:
    """Returns why a pair's words and phrases must not be used in other sentences, or ""."""
    shorter, longer = sorted(map(len, pair[:2]))
    if longer > _MOST_WORDS:
        return f"a side has more than {_MOST_WORDS} words"
    if longer > 3 * shorter + 3:
        return "its sides differ too much in length"
    # An entity may become a character, or the target language's own quotation mark.
    if fault := fault_in(_ENTITY.sub(" ", source), _ENTITY.sub(" ", target), votes):
        return fault
    known = [
        n for n, word in enumerate(pair.source) if word.is_content and word.uses >= _WELL_KNOWN
    ]
    if source.strip() == target.strip() and len(known) > 2:
        return "the translation is a copy of the source"
    # A short pair may well be nothing but a new term.
    columns = [n for n, word in enumerate(pair.target) if word.is_content]
    if len(known) > 1 and len(pair.target) > 2:
        rows = [n for n, word in enumerate(pair.source) if word.is_content]
        explained = (pair.lexicon[rows][:, columns].max(axis=1, initial=0) > _PLAUSIBLE).sum()
        if explained <= len(known) // 10:
            return "the translation seems unrelated to the source"
    return ""
