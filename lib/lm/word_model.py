"""Builds the language model over target words."""

import functools

import numpy as np

from smtflow.lib import progress
from smtflow.lib.corpus.encoded import Sentences, join_sentences
from smtflow.lib.corpus.preparation import TrainingSummary, prepare_monolingual
from smtflow.lib.corpus.vocabulary import Numbering, build_vocabulary
from smtflow.lib.lm.arpa import read_arpa
from smtflow.lib.lm.building import LanguageModel, estimate_ngrams, target_text
from smtflow.lib.lm.kneser_ney import FALLBACK_DISCOUNTS
from smtflow.lib.lm.settings import LanguageModelSettings
from smtflow.lib.reading.lines import read_lines
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.structures.batching import batches
from smtflow.lib.structures.counting import CHUNKS_PER_RUN
from smtflow.lib.structures.stashing import Stashed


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
    numbering, text = Numbering(target_words), target_text(corpus)
    for path in settings.monolingual:
        chunks = prepare_monolingual(
            read_lines(path, settings.encoding), summary, numbering, runtime
        )
        for group in batches(chunks, CHUNKS_PER_RUN):
            stashed = Stashed.write(join_sentences(group), runtime.scratch_file("monolingual"))
            text.append(functools.partial(stashed.load, Sentences))
    model = estimate_ngrams(
        text, len(numbering), settings.lm_order, runtime, settings.lm_size, step=settings.score_step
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
