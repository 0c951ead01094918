"""Puts a background behind the decoder of the user's own corpus, and an update's top on it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array, extended
from smtflow.lib.corpus.joint_wording import BackgroundIds
from smtflow.lib.corpus.text_model import TextModel, read_text_model
from smtflow.lib.lm.format1 import read_language_model
from smtflow.lib.lm.top_ngrams import TopNgrams
from smtflow.lib.neural.joint_model.network import RARE
from smtflow.lib.phrases.format1 import read_phrase_table
from smtflow.lib.phrases.table import PhraseTable
from smtflow.lib.phrases.word_links import WordLinks, rows_at
from smtflow.lib.progress import log
from smtflow.lib.search.lookup import PhraseLayer
from smtflow.lib.search.merging import Shares, TopPhrases
from smtflow.lib.search.mixing import Background
from smtflow.lib.search.phrase_based import PhraseDecoder
from smtflow.lib.search.scorers import NgramScorer
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.store.model_folder import (
    BACKGROUND_LM,
    BACKGROUND_PHRASES,
    MIXTURE,
    TOP,
    TOP_WORDING,
)


class Mixture(NamedTuple):
    """The background's weights in the two mixtures. The user's own layer has the rest."""

    phrases: list[float]  # for each of the phrase table's scores
    lm: float


# These weights stand until a dev set has given better ones.
UNFITTED = Mixture([0.2] * 4, 0.2)


class Top(NamedTuple):
    """The tables of the pairs that were added to a base. They may have yielded no phrase."""

    table: PhraseTable | None
    source_shares: Shares
    target_shares: Shares
    ngrams: TopNgrams
    classes: Array = np.zeros(0, np.int32)  # of the target words that the base lacks


def text_model_of(parts: Mapping[str, Checkpoint]) -> TextModel:
    """Reads the text model that has the words of all of a model's layers."""
    return read_text_model(parts.get(TOP_WORDING, parts["wording"]))


def mixture_of(parts: Mapping[str, Checkpoint]) -> Mixture:
    """Returns a model's fitted weights, or the default ones if it had no dev set."""
    return parts[MIXTURE].summary(Mixture) if MIXTURE in parts else UNFITTED


def table_of(parts: Mapping[str, Checkpoint], words: TextModel) -> PhraseTable:
    """Reads the first layer's phrase table, with what all the layers know of single words."""
    table, size = read_phrase_table(parts["phrases"]), words.source_vocabulary.size
    others = []
    if TOP in parts and (top := parts[TOP].summary(Top).table):
        others.append((top.word_translations, top.word_links))
    if BACKGROUND_PHRASES in parts:
        others.append((background_translations(parts), _background_links(parts)))
    usual, links = table.word_translations, table.word_links
    usual = extended(usual, size, -1) if len(usual) < size else usual
    for theirs, their_links in others:
        usual = np.where(usual < 0, extended(theirs, size, -1), usual)
        links = links.filled_from(their_links)
    return table._replace(word_translations=usual, word_links=links)


def layered(
    decoder: PhraseDecoder, parts: Mapping[str, Checkpoint], words: TextModel
) -> PhraseDecoder:
    """Returns a decoder that also has the layers among `parts`. `words` are those of them all."""
    scorer, classes = decoder.scorers.ngram_models
    first_word = len(scorer.tokens)
    if vocabulary := read_language_model(parts["lm"]).vocabulary:
        # --monolingual may have taught the language model some of the other layers' words.
        tokens = vocabulary.ids(words.target_vocabulary.words())
        scorer = scorer._replace(tokens=np.where(tokens < 0, scorer.ngrams.unknown, tokens))
    decoder = decoder._replace(scorers=decoder.scorers._replace(ngram_models=(scorer, classes)))
    if TOP in parts:
        decoder = _with_top(decoder, parts[TOP].summary(Top))
    return _with_background(decoder, parts, first_word) if BACKGROUND_PHRASES in parts else decoder


def _with_background(
    decoder: PhraseDecoder, parts: Mapping[str, Checkpoint], first_word: int
) -> PhraseDecoder:
    """Returns a decoder that also looks phrases and n-grams up in the background."""
    ids = parts["wording"].summary(BackgroundIds)
    mixture = mixture_of(parts)
    table = read_phrase_table(parts[BACKGROUND_PHRASES])
    lm = read_language_model(parts[BACKGROUND_LM])
    size = len(decoder.word_translations)
    # The background's model is estimated on its corpus alone, so its tokens are its word ids.
    tokens = np.where(ids.background_targets < 0, lm.ngrams.unknown, ids.background_targets)
    layer = PhraseLayer(table.phrases, extended(ids.source_ids, size, -1), ids.target_ids)
    return decoder._replace(
        scorers=decoder.scorers._replace(
            background=NgramScorer(lm.ngrams, tokens.astype(np.int32)),
            background_weight=mixture.lm,
        ),
        background=Background(layer, np.array(mixture.phrases), first_word),
    )


def _with_top(decoder: PhraseDecoder, top: Top) -> PhraseDecoder:
    """Returns a decoder that merges an update's phrases and n-grams with those of its base."""
    size = len(decoder.word_translations)
    words, classes = decoder.scorers.ngram_models
    neural = decoder.scorers.neural
    if len(neural.source_ids):
        neural = neural._replace(source_ids=extended(neural.source_ids, size, RARE))
    if len(classes.tokens):
        classes = classes._replace(
            tokens=np.append(classes.tokens, top.classes).astype(classes.tokens.dtype)
        )
    scorers = decoder.scorers._replace(ngram_models=(words, classes), neural=neural, top=top.ngrams)
    if top.table:
        layer = TopPhrases(PhraseLayer(top.table.phrases), top.source_shares, top.target_shares)
        decoder = decoder._replace(top=layer)
    return decoder._replace(scorers=scorers)


def warn_of_base_alone(what: str) -> None:
    """Warns that something cannot use a top layer."""
    log.warning(
        "this model is an update, and %s has only its base, without the pairs that were added "
        "since; train it with --update false to have them all",
        what,
    )


def background_translations(parts: Mapping[str, Checkpoint]) -> Array:
    """Returns the background's usual translation of each source word, or -1, in joint ids."""
    ids = parts["wording"].summary(BackgroundIds)
    usual = read_phrase_table(parts[BACKGROUND_PHRASES]).word_translations
    return _through(ids.target_ids, _through(usual, ids.source_ids))


def _background_links(parts: Mapping[str, Checkpoint]) -> WordLinks:
    """Returns the background's counts of each word's links, in joint ids."""
    ids = parts["wording"].summary(BackgroundIds)
    source, target = read_phrase_table(parts[BACKGROUND_PHRASES]).word_links
    return WordLinks(rows_at(source, ids.source_ids), rows_at(target, ids.background_targets))


def _through(values: Array, ids: Array) -> Array:
    return np.where(ids < 0, -1, values[ids])
