"""A whole translation system, which loads a model's parts and takes lines through them."""

import itertools
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeVar

import numpy as np

from smtflow.lib import progress
from smtflow.lib.corpus.readers import readers
from smtflow.lib.corpus.text_model import read_text_model
from smtflow.lib.errors import SmtflowError
from smtflow.lib.formats.settings import ReadingSettings
from smtflow.lib.lm.format1 import read_language_model
from smtflow.lib.neural.attention.attention_scores import AttentionModel
from smtflow.lib.neural.joint_model.network import common_shares
from smtflow.lib.neural.joint_model.stored import read_neural_model
from smtflow.lib.phrases.format1 import read_phrase_table
from smtflow.lib.search.decoder import Decoder, Hypothesis, best_combinations, totals_of
from smtflow.lib.search.features import ALL_NAMES, DEFAULT_WEIGHTS, named, weight_vector
from smtflow.lib.search.options import TargetWords
from smtflow.lib.search.phrase_based import PhraseDecoder
from smtflow.lib.search.rescoring import Rescorer
from smtflow.lib.search.scorers import build_scorers
from smtflow.lib.search.settings import WORD_DECODERS, DecodeSettings
from smtflow.lib.search.word_based.word_table import MOST_CANDIDATES, read_word_table
from smtflow.lib.settings import overridden
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.store.digests import value_digest
from smtflow.lib.store.model_folder import HELD_OUT_MEMORY, read_model
from smtflow.lib.text.protection.directives import keeps_placeholders
from smtflow.lib.text.protection.quoting import Message, dialect_of, unquoted
from smtflow.lib.text.protection.spans import message_lines
from smtflow.lib.translate.checking import fault_if_unchanged, fault_in
from smtflow.lib.translate.confidence import Confidence, evidence_of
from smtflow.lib.translate.glossary import read_glossary
from smtflow.lib.translate.matching import EXACT, Match, Matcher
from smtflow.lib.translate.memory import Memory
from smtflow.lib.translate.postprocessing import Postprocessor
from smtflow.lib.translate.preprocessing import Line, Preprocessor, Sentence
from smtflow.lib.translate.repair import translated_between

if TYPE_CHECKING:
    from smtflow.lib.translate.corrections.learning import Corrections

T = TypeVar("T")

# If the best translation fails the check, this many others are tried.
_CANDIDATES = 20
_ROUNDING = 1e-3


@dataclass(frozen=True)
class Translation:
    """One translation of a line. `links` are (source, target) positions in the two token lists."""

    text: str
    score: float = 0.0
    features: dict[str, float] = field(default_factory=dict)
    source_tokens: list[str] = field(default_factory=list)
    tokens: list[str] = field(default_factory=list)
    links: list[tuple[int, int]] = field(default_factory=list)
    # If A* finished, `score` is the best possible, and the beam search fell short by this much.
    beam_error: float | None = None
    # This is the expected chrF, from 0 to 1. It is None if the model has no estimate.
    confidence: float | None = None
    # This is "exact" or "placeables" for a match in the translation memory. The score and the
    # features of a match are 0.
    match: str = ""
    # If no translation passed the check, `text` is the source, and this says what went wrong.
    fault: str = ""


class Found(NamedTuple):
    """What the translation memory and the decoder found for a line, before it is written."""

    text: str
    message: Message  # the text without MessageFormat's quoting
    line: Line
    match: Match | None
    lists: list[list[Hypothesis]]  # each sentence's n-best list; none if a match made them needless

    @property
    def best(self) -> list[Hypothesis]:
        """The best hypothesis of each sentence."""
        return [hypotheses[0] for hypotheses in self.lists]


class Weights(NamedTuple):
    """The tuned feature weights, which are the first fields of the Tune stage's record."""

    weights: dict[str, float]
    rescoring_weights: dict[str, float] | None = None


class System:
    """A translator made of a text model, a decoder and, optionally, a translation memory.

    `parts` are named as the files of a model folder. Only "wording" (the text model) and "lm" are
    always there.
    """

    def __init__(
        self,
        parts: Mapping[str, Checkpoint],
        settings: DecodeSettings,
        terms: Iterable[tuple[str, str]] = (),
    ) -> None:
        self.text_model = read_text_model(parts["wording"])
        self.settings = settings
        self.digest = ""  # of the model folder, if the system comes from one
        self._votes = self.text_model.votes or {}
        tuned = _part(parts, "weights", Weights) or Weights(DEFAULT_WEIGHTS)
        # A* proves the search's own best translation, which rescoring would then discard.
        rescoring = settings.rescore and settings.decoder == "stack" and tuned.rescoring_weights
        self.weights = rescoring or named(weight_vector(tuned.weights))
        attention = _part(parts, "attention", AttentionModel) if settings.rescore else None
        self.attention = attention.with_precision(np.float32) if attention else None
        rescorer = None
        if rescoring and self.attention:
            rescorer = Rescorer(self.attention, weight_vector(rescoring, ALL_NAMES))
        self.decoder = self._choose_decoder(parts, tuned.weights, rescorer)
        terms = [*terms, *read_glossary(settings, self.text_model.text)]
        self.preprocess = Preprocessor(
            self.text_model, settings, terms, self.decoder.word_translations
        )
        self.postprocess = Postprocessor(self.text_model, self.preprocess)
        self._confidence = _part(parts, "confidence", Confidence)
        names = ("memory", HELD_OUT_MEMORY) if settings.translation_memory else ()
        memories = [parts[name].summary(Memory) for name in names if name in parts]
        words = read_word_table(parts["words"]) if "words" in parts else None
        self.memory = Matcher(memories, self.text_model, words, settings.protect)
        self.corrections: Corrections | None = None

    @property
    def reading(self) -> ReadingSettings:
        """The settings by which a file of pairs is read for this model."""
        source, target = self.text_model.text.languages
        return ReadingSettings(
            source_lang=source, target_lang=target, encoding=self.settings.encoding
        )

    def _choose_decoder(
        self, parts: Mapping[str, Checkpoint], weights: dict[str, float], rescorer: Rescorer | None
    ) -> Decoder:
        settings, keep_hashes = self.settings, self.text_model.verbatim_marks
        models = [read_language_model(parts[n]) if n in parts else None for n in ("lm", "class-lm")]
        by_words = settings.decoder in WORD_DECODERS
        neural = read_neural_model(parts["neural"]) if "neural" in parts and not by_words else None
        scorers = build_scorers(models, neural, weight_vector(weights))
        if by_words and "words" in parts:
            if settings.word_candidates > MOST_CANDIDATES:
                progress.log.warning(
                    "--word-candidates is capped at %d, as many as a model keeps", MOST_CANDIDATES
                )
            from smtflow.lib.search.word_based.word_decoder import WordDecoder

            words = read_word_table(parts["words"])
            return WordDecoder(words, keep_hashes, scorers.ngram_models[0], settings)
        if not by_words and "phrases" in parts:
            table = read_phrase_table(parts["phrases"])
            vocabulary = self.text_model.target_vocabulary
            letters = vocabulary.letter_counts() * (keep_hashes == 0)
            target = TargetWords(keep_hashes, vocabulary.lengths(), letters)
            astar = None
            if settings.decoder == "astar":
                from smtflow.lib.search.astar import AStar

                astar = AStar(scorers, settings)
            shares = common_shares(scorers.neural.words), common_shares(scorers.neural.jumps)
            return PhraseDecoder(table, target, scorers, shares, settings, astar, rescorer)
        raise SmtflowError(f"this model was not trained for --decoder {settings.decoder}")

    @classmethod
    def load(
        cls,
        folder: Path,
        given: Mapping[str, Any],
        terms: Iterable[tuple[str, str]] = (),
        for_scoring: bool = False,
        copied: bool = False,
    ) -> Self:
        """Opens a model folder. `given` overrides the settings that it was saved with.

        A model that is opened `for_scoring` does not remember the pairs that were held out. One
        that is `copied` into memory outlives any change to its files.
        """
        paths, description = read_model(folder)
        parts = {
            name: Checkpoint(path, verified=True, copied=copied) for name, path in paths.items()
        }
        if any(part.digest != description["parts"][name] for name, part in parts.items()):
            raise SmtflowError(f"{folder} was replaced while it was opened; try again")
        if for_scoring:
            parts.pop(HELD_OUT_MEMORY, None)
        settings = DecodeSettings.pick(overridden(description["settings"], given, DecodeSettings))
        system = cls(parts, settings, [*description["glossary"], *terms])
        system.digest = value_digest(description)
        if given.get("rescore") and "attention_forward" not in system.weights:
            progress.log.warning("--rescore needs the stack decoder, and a model tuned with it")
        if given.get("translation_memory") and "memory" not in parts:
            progress.log.warning("--translation-memory has no effect: this model has no memory")
        return system

    def translate(self, text: str, wanted: int = 1) -> list[Translation]:
        """Returns up to `wanted` distinct translations of a line, best first.

        A match from the translation memory comes before all others.
        """
        return self.translate_all([text], wanted)[0]

    def translate_all(self, texts: Sequence[str], wanted: int = 1) -> list[list[Translation]]:
        """Translates each line as `translate` does, and sooner than one at a time."""
        return [self.ranked(found, wanted) for found in self.search(texts, wanted)]

    def search(self, texts: Sequence[str], wanted: int = 1) -> list[Found]:
        """Reads and decodes the lines, for up to `wanted` hypotheses of each sentence."""
        return self.decode([*map(self.read, texts)], wanted)

    def read(self, text: str) -> Found:
        """Preprocesses a line and looks it up in the translation memory.

        Unlike the search that follows, this step holds the GIL.
        """
        typography = self.text_model.typography
        message = unquoted(
            text, dialect_of(text, bool(typography and typography.doubles_apostrophes))
        )
        line = self.preprocess(message.text)
        match = next(filter(self._passes(text), self._matches(text, line)), None)
        return Found(
            text, message, self.corrections.offered(line) if self.corrections else line, match, []
        )

    def _matchers(self) -> list[Matcher]:
        """Returns the corrections, if any, and then the translation memory, if there is one."""
        corrected = [self.memory._replace(memories=[self.corrections])] if self.corrections else []
        return corrected + [self.memory] * bool(self.memory.memories)

    def _matches(self, text: str, line: Line, context: str = "") -> Iterator[Match]:
        return (match for each in self._matchers() for match in each.find(text, line, context))

    def _passes(self, text: str) -> Callable[[Match], bool]:
        """Returns the check for matches. What was approved need only keep its placeholders."""
        return lambda match: (
            keeps_placeholders(text, match.text)
            if match.kind == EXACT
            else not fault_in(text, match.text, self._votes)
        )

    def recall(self, text: str, context: str = "") -> Translation | None:
        """Returns the translation memory's match for a whole segment, line breaks and all.

        With a `context`, it is the translation that was approved for this very entry, as it is.
        """
        text = unicodedata.normalize("NFC", text)
        if self.corrections and self.corrections.exact(text.strip()):
            context = ""
        if not any(each.holds(text, context) for each in self._matchers()):
            return None
        line = self.preprocess(text)
        matches = self._matches(text, line, context)
        match = next(matches if context else filter(self._passes(text), matches), None)
        return match and self._matched(line, match)

    def lines_of(self, text: str) -> list[str]:
        """Cuts a text as `message_lines` does, unless the translation memory has it whole."""
        lines = message_lines(text)
        return [text] if len(lines) > 1 and self.recall(text) else lines

    def decode(self, batch: Sequence[Found], wanted: int = 1) -> list[Found]:
        """Searches the sentences of lines that were read, and returns them with their hypotheses.

        A line with a match is not searched if only one translation is wanted.
        """
        groups = [[] if found.match and wanted == 1 else found.line.sentences for found in batch]
        lists = iter(self._searched([*itertools.chain(*groups)], wanted))
        return [
            found._replace(lists=[next(lists) for _ in group])
            for found, group in zip(batch, groups, strict=True)
        ]

    def _searched(self, sentences: list[Sentence], wanted: int) -> list[list[Hypothesis]]:
        """Searches with the corrections' language model those sentences that are like them."""
        decoder = self.decoder
        # The bounds of A* know nothing of that model.
        if not self.corrections or not isinstance(decoder, PhraseDecoder) or decoder.astar:
            return decoder.search(sentences, wanted)
        scorers = decoder.scorers._replace(cache_model=self.corrections.language_model.table)
        lists = [
            iter(each.search([s for s in sentences if s.is_like_corrections == is_like], wanted))
            for is_like, each in enumerate((decoder, decoder._replace(scorers=scorers)))
        ]
        return [next(lists[each.is_like_corrections]) for each in sentences]

    def best(self, found: Found) -> tuple[str, str]:
        """Returns the text and the fault of the best translation, sooner than `ranked` does."""
        if found.match:
            return found.match.text, ""
        text = self.postprocess(found.line, found.best).text
        if not self._fault(found, text):
            return found.message.quoted(text), fault_if_unchanged(found.message.text, text)
        repaired = self._repaired(found)
        return repaired.text, repaired.fault

    def ranked(self, found: Found, wanted: int) -> list[Translation]:
        """Returns up to `wanted` distinct translations that pass the check, best first.

        If there are none, it returns one repaired translation, or the source with a fault. This
        method and `best` are the only ways by which a machine translation leaves the system.
        """
        matches = [self._matched(found.line, found.match)] if found.match else []
        if matches and wanted == 1:
            return matches
        translations: dict[str, Translation] = {}
        for translation in [*matches, *self._sound(found, wanted)]:
            translations.setdefault(translation.text, translation)
        return list(translations.values())[:wanted] or [self._repaired(found)]

    def _sound(self, found: Found, wanted: int) -> Iterator[Translation]:
        """Yields those of the `wanted` best translations that pass the check."""
        choices = [found.best]
        if wanted > 1:
            scores = [np.array([each.score for each in hypotheses]) for hypotheses in found.lists]
            ranks = best_combinations(scores, wanted).tolist()
            choices = [[*map(list.__getitem__, found.lists, each)] for each in ranks]
        for hypotheses in choices:
            translation = self._written(found.line, hypotheses)
            if not self._fault(found, translation.text):
                text = found.message.quoted(translation.text)
                if fault := fault_if_unchanged(found.message.text, translation.text):
                    translation = replace(translation, confidence=0.0, fault=fault)
                yield translation if text == translation.text else replace(translation, text=text)

    def _fault(self, found: Found, translation: str) -> str:
        """Checks a translation, but for the glossary's terms, which may be anything."""
        source, line = found.message.text, found.line
        if terms := [each for sentence in line.sentences for each in sentence.terms.items()]:
            texts = list(line.tokens.texts)
            for tokens, term in terms:
                texts[tokens.start : tokens.stop] = ["term"] * len(tokens)
                translation = re.sub(re.escape(term), "term", translation, count=1, flags=re.I)
            source = line.tokens._replace(texts=texts).line()
        return fault_in(source, translation, self._votes)

    def _repaired(self, found: Found) -> Translation:
        """Returns the next candidate that passes, or else a translation between the notation."""
        found = found._replace(match=None)
        if sound := next(self._sound(self.decode([found], _CANDIDATES)[0], _CANDIDATES), None):
            return sound

        def translate(stretches: list[str]) -> list[str]:
            parts = [
                Found(each, Message(each), self.preprocess(each), None, []) for each in stretches
            ]
            return [
                next((each.text for each in self._sound(part, _CANDIDATES)), "")
                for part in self.decode(parts, _CANDIDATES)
            ]

        failed = self._written(found.line, found.best)
        text, accelerator = found.message.text, found.line.accelerator
        protected = [
            (start, end)
            for start, end, _ in self.preprocess.reader.find_spans(text)
            if not (accelerator and start <= accelerator.offset < end)
        ]
        repaired = translated_between(text, protected, translate)
        if repaired is not None and not self._fault(found, repaired):
            tokens = readers(self.text_model.text)[1].tokens(repaired).texts
            return replace(failed, text=found.message.quoted(repaired), tokens=tokens, links=[])
        tokens, features = failed.source_tokens, dict.fromkeys(self.weights, 0.0)
        links, fault = [(n, n) for n in range(len(tokens))], self._fault(found, failed.text)
        return Translation(found.text, 0.0, features, tokens, tokens, links, None, 0.0, "", fault)

    def _matched(self, line: Line, match: Match) -> Translation:
        """Returns a match from the translation memory as a `Translation`."""
        tokens, links = self.memory.align(line, match)
        confidence = self._confidence.of_match if self._confidence else None
        features, source = dict.fromkeys(self.weights, 0.0), line.tokens.texts
        return Translation(
            match.text, 0.0, features, source, tokens, links, None, confidence, match.kind
        )

    def _written(self, line: Line, hypotheses: Sequence[Hypothesis]) -> Translation:
        """Returns the `Translation` made of one hypothesis for each sentence."""
        written = self.postprocess(line, hypotheses)
        score, features = totals_of(hypotheses)
        if not hypotheses:
            features = dict.fromkeys(self.weights, 0.0)
        bonus = 0.0
        if features and any(len(each.extras) for each in line.sentences):
            bonus = score - sum(self.weights[name] * value for name, value in features.items())
        errors = [each.beam_error for each in hypotheses if each.beam_error is not None]
        beam_error = sum(errors) if errors and len(errors) == len(hypotheses) else None
        confidence = None
        if self._confidence:
            evidence = evidence_of(
                line, written.text, (score - bonus, features), self.text_model.source_frequencies
            )
            confidence = self._confidence.estimate(evidence) if hypotheses else 1.0
        features |= {"corrections": bonus} if abs(bonus) > _ROUNDING else {}
        text, source = written.text, line.tokens.texts
        return Translation(
            text, score, features, source, written.tokens, written.links, beam_error, confidence
        )


def _part(parts: Mapping[str, Checkpoint], name: str, kind: type[T]) -> T | None:
    return parts[name].summary(kind) if name in parts else None
