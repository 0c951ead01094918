"""Joins the text model of the user's own corpus with that of a background."""

import unicodedata
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array, extended
from smtflow.lib.corpus.text_model import TextModel
from smtflow.lib.corpus.truecasing import Truecaser
from smtflow.lib.corpus.vocabulary import Numbering, build_vocabulary
from smtflow.lib.text.case import CAPITAL_NOUNS, lower
from smtflow.lib.text.languages import language_of
from smtflow.lib.text.tokens import QUOTES, SINGLE_QUOTES, is_opening, shape, with_role


class BackgroundIds(NamedTuple):
    """The ids that lead from a joint text model's words to those of the background, and back."""

    source_ids: Array  # the background's id for each joint source word, or -1
    target_ids: Array  # the joint id for each target word of the background
    background_targets: Array  # the background's id for each joint target word, or -1


def join_text_models(own: TextModel, background: TextModel) -> tuple[TextModel, BackgroundIds]:
    """Returns a text model in which the user's text decides, and the background fills the gaps.

    The user's words keep their ids, so the parts that were trained on them need no change.
    """
    sources = Numbering(own.source_vocabulary.words())
    sources.ids(background.source_vocabulary.words())
    source_ids = background.source_vocabulary.ids(sources)
    missing, words = np.flatnonzero(source_ids < 0), list(sources)
    usual = background.truecasers[0].usual_forms([words[n] for n in missing.tolist()])
    source_ids[missing] = background.source_vocabulary.ids(usual)

    targets = Numbering(own.target_vocabulary.words())
    target_ids = targets.ids(_respelt(background.target_vocabulary.words(), own))
    background_targets = background.target_vocabulary.ids(_with_quotes_of(background, [*targets]))
    marks = np.zeros(len(targets), np.int64)
    marks[target_ids] = background.verbatim_marks
    marks[: len(own.verbatim_marks)] = own.verbatim_marks

    # A word of the background alone counts as seen once, so that guesses prefer the user's words.
    frequencies = extended(own.source_frequencies, len(sources), 1)
    source_case, target_case = map(Truecaser.filled_from, own.truecasers, background.truecasers)
    joint = own._replace(
        truecasers=(source_case, target_case),
        source_vocabulary=build_vocabulary(sources),
        target_vocabulary=build_vocabulary(targets),
        source_frequencies=frequencies,
        verbatim_marks=marks,
        votes=(background.votes or {}) | (own.votes or {}),
    )
    return joint, BackgroundIds(source_ids, target_ids, background_targets)


def _respelt(words: list[str], own: TextModel) -> list[str]:
    """Returns target words as the user writes them.

    A word that the user's text has only in lower case, or only in an equivalent form such as "…"
    for "...", takes that form.
    """
    language = language_of(own.text.target_lang)
    known = dict.fromkeys(own.target_vocabulary.words())
    forms = {unicodedata.normalize("NFKC", word): word for word in known}

    def respelt(word: str) -> str:
        plain = word if language in CAPITAL_NOUNS or word.isupper() else lower(word, language)
        return word if word in known else forms.get(unicodedata.normalize("NFKC", plain), word)

    return [*map(respelt, _with_quotes_of(own, words))]


def _with_quotes_of(model: TextModel, words: list[str]) -> list[str]:
    """Returns the words, with a model's usual quotation marks in place of any others."""
    typography = model.typography

    def requoted(word: str) -> str:
        mark = shape(with_role(word)) if len(word) == 2 else word
        if not typography or mark == word or mark not in QUOTES:
            return word
        opening = typography.opening_quote(single=mark in SINGLE_QUOTES)
        is_first = is_opening(with_role(word))
        return word.replace(mark, opening if is_first else typography.partner(opening))

    return [*map(requoted, words)]
