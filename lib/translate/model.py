"""A trained model, whose parts are loaded from their checkpoints and made ready to use."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeVar, cast

import numpy as np

from smtflow.lib import progress
from smtflow.lib.arrays import extended
from smtflow.lib.errors import SmtflowError
from smtflow.lib.lm.format1 import read_language_model
from smtflow.lib.lm.top_ngrams import no_top_ngrams
from smtflow.lib.neural.attention.attention_scores import AttentionModel
from smtflow.lib.neural.joint_model.network import common_shares
from smtflow.lib.neural.joint_model.stored import read_neural_model
from smtflow.lib.phrases.table import PhraseTable
from smtflow.lib.phrases.word_links import NO_WORD_LINKS, omission_costs
from smtflow.lib.search.decoder import Decoder
from smtflow.lib.search.features import (
    ALL_NAMES,
    DEFAULT_WEIGHTS,
    OF_BACKGROUND,
    named,
    weight_vector,
)
from smtflow.lib.search.fidelity import OmissionCosts
from smtflow.lib.search.options import TargetWords
from smtflow.lib.search.phrase_based import PhraseDecoder
from smtflow.lib.search.rescoring import Rescorer
from smtflow.lib.search.scorers import build_scorers
from smtflow.lib.search.settings import WORD_DECODERS, DecodeSettings
from smtflow.lib.search.word_based.word_table import MOST_CANDIDATES, read_word_table
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.store.model_folder import (
    BACKGROUND_PHRASES,
    HELD_OUT_MEMORY,
    MEMORY_CHANGES,
    TOP,
    TOP_WORDING,
)
from smtflow.lib.translate.confidence import Confidence
from smtflow.lib.translate.habits import Habits
from smtflow.lib.translate.layering import layered, table_of, text_model_of, warn_of_base_alone
from smtflow.lib.translate.matching import Matcher
from smtflow.lib.translate.memory import Memory, MemoryChanges
from smtflow.lib.translate.names import NameFinder
from smtflow.lib.translate.negation import NegationCheck
from smtflow.lib.translate.postprocessing import Postprocessor
from smtflow.lib.translate.preprocessing import Preprocessor

T = TypeVar("T")


class Weights(NamedTuple):
    """The tuned feature weights, which are the first fields of the Tune stage's record."""

    weights: dict[str, float]
    rescoring_weights: dict[str, float] | None = None


class Model:
    """A text model, a decoder and, optionally, a translation memory and a confidence model.

    `parts` are named as the files of a model folder. Only "wording" (the text model) and "lm" are
    always there. `terms` are those of the glossary.
    """

    def __init__(
        self,
        parts: Mapping[str, Checkpoint],
        settings: DecodeSettings,
        terms: Iterable[tuple[str, str]] = (),
    ) -> None:
        if BACKGROUND_PHRASES in parts:
            settings.require_layers()
        if TOP in parts and settings.decoder in WORD_DECODERS:
            warn_of_base_alone(f"--decoder {settings.decoder}")
            parts = {name: part for name, part in parts.items() if name not in (TOP, TOP_WORDING)}
        self.text_model = text_model_of(parts)
        self.settings = settings
        self.digest = ""  # of the model folder, if the model comes from one
        tuned = _part(parts, "weights", Weights) or Weights(DEFAULT_WEIGHTS)
        # A* proves the search's own best translation, which rescoring would then discard.
        rescoring = settings.rescore and settings.decoder == "stack" and tuned.rescoring_weights
        self.weights = rescoring or named(weight_vector(tuned.weights))
        attention = _part(parts, "attention", AttentionModel) if settings.rescore else None
        self.attention = attention.with_precision(np.float32) if attention else None
        rescorer = None
        if rescoring and self.attention:
            rescorer = Rescorer(self.attention, weight_vector(rescoring, ALL_NAMES))
        self.words = read_word_table(parts["words"]) if "words" in parts else None
        by_phrases = "phrases" in parts and settings.decoder not in WORD_DECODERS
        table = table_of(parts, self.text_model) if by_phrases else None
        self.word_links = table.word_links if table else NO_WORD_LINKS
        self.costs = OmissionCosts(*map(omission_costs, self.word_links))
        self.decoder = self._choose_decoder(parts, table, tuned.weights, rescorer)
        if BACKGROUND_PHRASES in parts or TOP in parts:
            self._add_layers(parts)
        if settings.decoder == "astar":
            self._add_astar()
        if BACKGROUND_PHRASES not in parts:
            self.weights = {n: w for n, w in self.weights.items() if n not in OF_BACKGROUND}
        habits = _part(parts, "habits", Habits) or Habits()
        names = (
            NameFinder(self.text_model, self.word_links.source, habits.names, habits.honorifics)
            if table and habits.names
            else None
        )
        self.preprocess = Preprocessor(
            self.text_model, settings, terms, self.decoder.word_translations, habits, names
        )
        self.flips = habits.negations and NegationCheck(habits.negations, self.text_model)
        self.postprocess = Postprocessor(self.text_model, self.preprocess)
        self.confidence = _part(parts, "confidence", Confidence)
        used = ("memory", HELD_OUT_MEMORY) if settings.translation_memory else ()
        memories = [parts[name].summary(Memory) for name in used if name in parts]
        if memories and MEMORY_CHANGES in parts:
            added, dropped = parts[MEMORY_CHANGES].summary(MemoryChanges)
            memories[:1] = added, memories[0].without(dropped)
        self.memory = Matcher(memories, self.text_model, self.words, settings.protect)

    def _add_layers(self, parts: Mapping[str, Checkpoint]) -> None:
        self.decoder = layered(cast(PhraseDecoder, self.decoder), parts, self.text_model)
        if self.words:
            sources, targets = self.text_model.source_vocabulary, self.text_model.target_vocabulary
            self.words = self.words._replace(
                source_stems=extended(self.words.source_stems, sources.size, -1),
                target_stems=extended(self.words.target_stems, targets.size, -1),
            )

    def _add_astar(self) -> None:
        from smtflow.lib.search.astar import AStar

        decoder = cast(PhraseDecoder, self.decoder)
        # The bounds of A* know nothing of a top layer's n-grams.
        scorers = decoder.scorers._replace(top=no_top_ngrams())
        self.decoder = decoder._replace(scorers=scorers, astar=AStar(scorers, self.settings))

    def _choose_decoder(
        self,
        parts: Mapping[str, Checkpoint],
        table: PhraseTable | None,
        weights: dict[str, float],
        rescorer: Rescorer | None,
    ) -> Decoder:
        settings, keep_hashes = self.settings, self.text_model.verbatim_marks
        models = [read_language_model(parts[n]) if n in parts else None for n in ("lm", "class-lm")]
        by_words = settings.decoder in WORD_DECODERS
        neural = read_neural_model(parts["neural"]) if "neural" in parts and not by_words else None
        scorers = build_scorers(models, neural, weight_vector(weights))
        if by_words and self.words:
            if settings.word_candidates > MOST_CANDIDATES:
                progress.log.warning(
                    "--word-candidates is capped at %d, as many as a model keeps", MOST_CANDIDATES
                )
            from smtflow.lib.search.word_based.word_decoder import WordDecoder

            return WordDecoder(self.words, keep_hashes, scorers.ngram_models[0], settings)
        if table:
            vocabulary = self.text_model.target_vocabulary
            letters = vocabulary.letter_counts() * (keep_hashes == 0)
            target = TargetWords(keep_hashes, vocabulary.lengths(), letters)
            shares = common_shares(scorers.neural.words), common_shares(scorers.neural.jumps)
            return PhraseDecoder(
                table, target, scorers, shares, self.costs, settings, rescorer=rescorer
            )
        raise SmtflowError(f"this model was not trained for --decoder {settings.decoder}")


def _part(parts: Mapping[str, Checkpoint], name: str, kind: type[T]) -> T | None:
    return parts[name].summary(kind) if name in parts else None
