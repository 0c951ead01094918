"""Puts a background behind a decoder that was made from the user's own corpus."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array, extended
from smtflow.lib.corpus.joint_wording import BackgroundIds
from smtflow.lib.corpus.text_model import read_text_model
from smtflow.lib.lm.format1 import read_language_model
from smtflow.lib.phrases.format1 import read_phrase_table
from smtflow.lib.search.lookup import PhraseLayer
from smtflow.lib.search.mixing import Background
from smtflow.lib.search.phrase_based import PhraseDecoder
from smtflow.lib.search.scorers import NgramScorer
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.store.model_folder import BACKGROUND_LM, BACKGROUND_PHRASES, MIXTURE


class Mixture(NamedTuple):
    """The background's weights in the two mixtures. The user's own layer has the rest."""

    phrases: list[float]  # for each of the phrase table's scores
    lm: float


# These weights stand until a dev set has given better ones.
UNFITTED = Mixture([0.2] * 4, 0.2)


def mixture_of(parts: Mapping[str, Checkpoint]) -> Mixture:
    """Returns a model's fitted weights, or the default ones if it had no dev set."""
    return parts[MIXTURE].summary(Mixture) if MIXTURE in parts else UNFITTED


def layered(decoder: PhraseDecoder, parts: Mapping[str, Checkpoint]) -> PhraseDecoder:
    """Returns a decoder that also looks phrases and n-grams up in the background."""
    ids = parts["wording"].summary(BackgroundIds)
    mixture = mixture_of(parts)
    table = read_phrase_table(parts[BACKGROUND_PHRASES])
    lm = read_language_model(parts[BACKGROUND_LM])
    size, own = len(ids.source_ids), decoder.scorers

    usual = extended(decoder.word_translations, size, -1)
    theirs = background_translations(parts)
    # The background's model is estimated on its corpus alone, so its tokens are its word ids.
    tokens = np.where(ids.background_targets < 0, lm.ngrams.unknown, ids.background_targets)
    layer = PhraseLayer(table.phrases, ids.source_ids, ids.target_ids)
    return decoder._replace(
        table=decoder.table._replace(word_translations=np.where(usual < 0, theirs, usual)),
        scorers=own._replace(
            ngram_models=(_with_all_its_words(own.ngram_models[0], parts), own.ngram_models[1]),
            background=NgramScorer(lm.ngrams, tokens.astype(np.int32)),
            background_weight=mixture.lm,
        ),
        background=Background(layer, np.array(mixture.phrases), len(own.ngram_models[0].tokens)),
    )


def background_translations(parts: Mapping[str, Checkpoint]) -> Array:
    """Returns the background's usual translation of each source word, or -1, in joint ids."""
    ids = parts["wording"].summary(BackgroundIds)
    usual = read_phrase_table(parts[BACKGROUND_PHRASES]).word_translations
    return _through(ids.target_ids, _through(usual, ids.source_ids))


def _with_all_its_words(scorer: NgramScorer, parts: Mapping[str, Checkpoint]) -> NgramScorer:
    """Lets the user's language model score the background's words that --monolingual taught it."""
    if not (vocabulary := read_language_model(parts["lm"]).vocabulary):
        return scorer
    tokens = vocabulary.ids(read_text_model(parts["wording"]).target_vocabulary.words())
    tokens[tokens < 0] = scorer.ngrams.unknown
    return scorer._replace(tokens=tokens)


def _through(values: Array, ids: Array) -> Array:
    return np.where(ids < 0, -1, values[ids])
