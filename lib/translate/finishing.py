"""The translator's one exit: it writes a line's hypotheses as text, and applies the check."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from smtflow.lib.corpus.readers import readers
from smtflow.lib.search.decoder import Hypothesis, best_combinations, totals_of
from smtflow.lib.text.protection.quoting import Message
from smtflow.lib.translate.checking import fault_if_unchanged, fault_in
from smtflow.lib.translate.confidence import evidence_of
from smtflow.lib.translate.doubts import ADDED, DROPPED, doubts_of
from smtflow.lib.translate.matching import Match
from smtflow.lib.translate.model import Model
from smtflow.lib.translate.preprocessing import Line
from smtflow.lib.translate.repair import translated_between
from smtflow.lib.translate.translation import Found, Translation

# If the best translation fails the check, this many others are tried.
_CANDIDATES = 20
_ROUNDING = 1e-3
# chrF hardly sees a word that is dropped or added, though it may turn the meaning round.
_IF_UNFAITHFUL = 0.6


class Finisher(NamedTuple):
    """A callable that turns what was found for a line into translations that pass the check."""

    model: Model
    decode: Callable[[Sequence[Found], int], list[Found]]  # searches again, for a repair
    in_detail: bool = True  # whether to work out scores, links and confidence

    def __call__(self, found: Found, wanted: int) -> list[Translation]:
        """Returns up to `wanted` distinct translations, with a match from the memory first.

        If none passes the check, it returns one repaired translation, or the source with a fault.
        """
        matches = [self.matched(found.line, found.match)] if found.match else []
        if matches and wanted == 1:
            return matches
        translations: dict[str, Translation] = {}
        for translation in [*matches, *self._sound(found, wanted)]:
            translations.setdefault(translation.text, translation)
        return list(translations.values())[:wanted] or [self._repaired(found)]

    def matched(self, line: Line, match: Match) -> Translation:
        """Returns a match from the translation memory as a `Translation`."""
        if not self.in_detail:
            return Translation(match.text)
        model = self.model
        tokens, links = model.memory.align(line, match)
        confidence = model.confidence.of_match if model.confidence else None
        features, source = dict.fromkeys(model.weights, 0.0), line.tokens.texts
        return Translation(
            match.text, 0.0, features, source, tokens, links, None, confidence, match.kind
        )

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

    def _written(self, line: Line, hypotheses: Sequence[Hypothesis]) -> Translation:
        """Returns the `Translation` made of one hypothesis for each sentence."""
        model = self.model
        written = model.postprocess(line, hypotheses)
        if not self.in_detail:
            return Translation(written.text)
        score, features = totals_of(hypotheses, model.weights)
        if not hypotheses:
            features = dict.fromkeys(model.weights, 0.0)
        bonus = 0.0
        if features and any(len(each.extras) for each in line.sentences):
            bonus = score - sum(model.weights[name] * value for name, value in features.items())
        errors = [each.beam_error for each in hypotheses if each.beam_error is not None]
        beam_error = sum(errors) if errors and len(errors) == len(hypotheses) else None
        confidence, doubts = None, doubts_of(line, hypotheses, model)
        if model.confidence:
            totals, frequencies = (score - bonus, features), model.text_model.source_frequencies
            evidence = evidence_of(line, written.text, totals, frequencies)
            confidence = model.confidence.estimate(evidence) if hypotheses else 1.0
        if confidence and (DROPPED in doubts or ADDED in doubts):
            confidence *= _IF_UNFAITHFUL
        features |= {"corrections": bonus} if abs(bonus) > _ROUNDING else {}
        text, source = written.text, line.tokens.texts
        return Translation(
            text,
            score,
            features,
            source,
            written.tokens,
            written.links,
            beam_error,
            confidence,
            doubts=doubts,
        )

    def _fault(self, found: Found, translation: str) -> str:
        """Checks a translation, but for the glossary's terms, which may be anything."""
        source, line = found.message.text, found.line
        if terms := [each for sentence in line.sentences for each in sentence.terms.items()]:
            texts = list(line.tokens.texts)
            for tokens, term in terms:
                texts[tokens.start : tokens.stop] = ["term"] * len(tokens)
                translation = re.sub(re.escape(term), "term", translation, count=1, flags=re.I)
            source = line.tokens._replace(texts=texts).line()
        return fault_in(source, translation, self.model.text_model.votes or {})

    def _repaired(self, found: Found) -> Translation:
        """Returns the next candidate that passes, or else a translation between the notation."""
        model, found = self.model, found._replace(match=None)
        if sound := next(self._sound(self.decode([found], _CANDIDATES)[0], _CANDIDATES), None):
            return sound

        def translate(stretches: list[str]) -> list[str]:
            parts = [
                Found(text, Message(text), model.preprocess(text), None, []) for text in stretches
            ]
            lists = (self._sound(part, _CANDIDATES) for part in self.decode(parts, _CANDIDATES))
            return [next((each.text for each in sound), "") for sound in lists]

        failed = self._written(found.line, found.best)
        text, accelerator = found.message.text, found.line.accelerator
        protected = [
            (start, end)
            for start, end, _ in model.preprocess.reader.find_spans(text)
            if not (accelerator and start <= accelerator.offset < end)
        ]
        repaired = translated_between(text, protected, translate)
        if repaired is not None and not self._fault(found, repaired):
            tokens = readers(model.text_model.text)[1].tokens(repaired).texts
            return replace(failed, text=found.message.quoted(repaired), tokens=tokens, links=[])
        tokens, features = failed.source_tokens, dict.fromkeys(model.weights, 0.0)
        links, fault = [(n, n) for n in range(len(tokens))], self._fault(found, failed.text)
        return Translation(found.text, 0.0, features, tokens, tokens, links, None, 0.0, "", fault)
