"""Builds the language model over target words."""

from collections.abc import Iterator

import numpy as np

from smtflow.lib import progress
from smtflow.lib.corpus.encoded import Pairs, Sentences
from smtflow.lib.corpus.preparation import TrainingSummary, prepare_monolingual
from smtflow.lib.corpus.vocabulary import Numbering, build_vocabulary
from smtflow.lib.lm.arpa import read_arpa
from smtflow.lib.lm.building import LanguageModel, estimate_ngrams
from smtflow.lib.lm.kneser_ney import FALLBACK_DISCOUNTS
from smtflow.lib.lm.settings import LanguageModelSettings
from smtflow.lib.reading.lines import read_lines
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.checkpoint import Checkpoint


def build_word_model(
    corpus: Checkpoint, settings: LanguageModelSettings, runtime: Runtime
) -> LanguageModel:
    """Estimates the model on the target text and any monolingual text, or reads --lm-arpa."""
    summary = corpus.summary(TrainingSummary)
    target_words = summary.target_vocabulary.words()
    if settings.lm_arpa:
        if settings.monolingual:
            progress.log.warning("--monolingual is ignored, as --lm-arpa gives a finished model")
        ngrams, vocabulary = read_arpa(settings.lm_arpa, settings.encoding, settings.score_step)
        tokens = vocabulary.ids(target_words)
        tokens[tokens < 0] = ngrams.unknown
        return LanguageModel(ngrams, [], tokens, vocabulary)
    numbering = Numbering(target_words)

    def text() -> Iterator[Sentences]:
        yield from (pairs.target for pairs in corpus.read(Pairs))
        for path in settings.monolingual:
            lines = read_lines(path, settings.encoding)
            yield from prepare_monolingual(lines, summary, numbering, runtime)

    model = estimate_ngrams(
        text(), settings.lm_order, runtime, settings.lm_size, step=settings.score_step
    )
    if orders := [str(n) for n, each in enumerate(model.discounts, 1) if each.fell_back]:
        progress.log.warning(
            "too little text to estimate the language model's discounts for order %s; "
            "falling back to %s",
            ", ".join(orders),
            FALLBACK_DISCOUNTS,
        )
    tokens = np.arange(len(target_words), dtype=np.int32)
    own = build_vocabulary(numbering) if len(numbering) > len(target_words) else None
    return model._replace(tokens=tokens, vocabulary=own)
