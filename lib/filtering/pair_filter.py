"""Judges sentence pairs, by thresholds that it sets on a sample of them."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from smtflow.lib import progress
from smtflow.lib.align.inputs.sampling import frozen
from smtflow.lib.align.linking import Linker
from smtflow.lib.align.standalone import is_too_long
from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import TokenPair
from smtflow.lib.encoder.model_files import EncoderId
from smtflow.lib.encoder.vectors import open_encoder
from smtflow.lib.filtering.calibration import Detectors
from smtflow.lib.filtering.evidence import copied_share
from smtflow.lib.filtering.faults import FAULTS, MISALIGNED, SWAPPED, WRONG_LANGUAGE
from smtflow.lib.filtering.fluency import main_script, own_words, usual_scripts
from smtflow.lib.filtering.leave_one_out import was_trained_on
from smtflow.lib.filtering.repeats import SeenPairs
from smtflow.lib.filtering.settings import FilterSettings
from smtflow.lib.filtering.surface import has_mojibake, has_other_address
from smtflow.lib.filtering.symptoms import Symptoms, fit_weights, symptoms_of
from smtflow.lib.runtime.executor import Threads
from smtflow.lib.structures.batching import batches
from smtflow.lib.structures.logistic import sigmoid

# A filter trains and sets its thresholds on this many pairs, unless it is told otherwise.
SAMPLE = 100_000
# So many pairs are enough to weigh the symptoms, and take the encoder little time.
_SYMPTOM_SAMPLE = 1000
_BATCH, _ENCODER_BATCH = 1024, 64
_COPIED = 0.9
# Where too little text left no detector, the words are taken to give a pair this margin.
_USUAL_MARGIN = 5.0
# That a pair is clear of the other faults says little of its quality, so those margins are
# stretched, and seldom decide the score of a good pair.
_STRETCH = 4
_OF_MEANING = np.array([fault.is_of_meaning for fault in FAULTS])


class Candidate(NamedTuple):
    """A pair to judge, as two lines and as their tokens."""

    lines: tuple[str, str]
    tokens: TokenPair


def candidate(lines: Sequence[str], tokens: TokenPair) -> Candidate:
    """Returns the pair in a form that can be a key."""
    return Candidate((lines[0], lines[1]), frozen(tokens))


class Verdict(NamedTuple):
    """The filter's score for a pair, and its reason if it drops the pair."""

    score: float  # from 0 to 1; by default a pair is kept from 0.5 up
    reason: str  # why the pair is dropped, or empty

    @property
    def keep(self) -> bool:
        """Whether the pair passes the filter."""
        return not self.reason


class PairFilter:
    """A filter that joins rules, detectors trained on synthetic negatives, and any encoder."""

    def __init__(self, linker: Linker, sample: Sequence[Candidate], threads: Threads) -> None:
        """Trains the detectors on a sample: the model's training text, or text new to it."""
        self._encoder, self._threads = linker.encoder, threads
        text = [pair.tokens for pair in sample if not is_too_long(pair.tokens)]
        with_repeats = [pair for pair in sample if not _plain_fault(pair.tokens)]
        usable = list(dict.fromkeys(with_repeats))
        self._scripts = [
            usual_scripts([own_words(pair.tokens, side) for pair in usable]) for side in (0, 1)
        ]
        tokens = [pair.tokens for pair in with_repeats]
        self._detectors = Detectors(
            linker.model, tokens, was_trained_on(linker.model, text), threads
        )
        chosen = [pair.lines for pair in usable[:: len(usable) // _SYMPTOM_SAMPLE + 1]]
        parts = list(batches(chosen, _ENCODER_BATCH)) or [[]]
        found = progress.track(threads.map(_symptoms, self._encoder, parts), "sampling", len(parts))
        symptoms = Symptoms(*map(np.concatenate, zip(*found, strict=True)))
        usual = np.median(_of_meaning(self._detectors.sample_margins())) if tokens else 0
        self._weights = fit_weights(symptoms, float(usual))

    def judge(self, pairs: Iterable[Candidate], settings: FilterSettings) -> Iterator[Verdict]:
        """Yields a verdict for each pair, and holds only a few thousand at a time."""
        seen, done = SeenPairs(settings.repeats == "drop-near"), 0
        parts = batches(pairs, _ENCODER_BATCH if self._encoder else _BATCH)
        for batch in self._threads.map(PairFilter._judge_batch, self, parts):
            for pair, (score, reason) in batch:
                if score >= settings.strictness:
                    is_repeat = settings.repeats != "keep" and seen.is_repeat(pair.lines)
                    reason = "repeated" * is_repeat
                yield Verdict(score, reason)
            progress.report("judging", done := done + len(batch))

    def _judge_batch(self, batch: list[Candidate]) -> list[tuple[Candidate, Verdict]]:
        """Returns each pair with its score, and its likeliest fault even if it is to be kept."""
        plain = [_plain_fault(pair.tokens) for pair in batch]
        found = iter(
            self._scored([pair for pair, bad in zip(batch, plain, strict=True) if not bad])
        )
        verdicts = (Verdict(0.0, reason) if reason else next(found) for reason in plain)
        return list(zip(batch, verdicts, strict=True))

    def _scored(self, pairs: list[Candidate]) -> Iterator[Verdict]:
        margins = self._detectors.margins([pair.tokens for pair in pairs])
        symptoms = _symptoms(self._encoder, [pair.lines for pair in pairs])
        meaning = self._weights.applied(_of_meaning(margins), symptoms)
        numbers, unrelated = (
            self._weights.other_numbers(symptoms),
            self._weights.is_unrelated(symptoms),
        )
        meaning = np.where(numbers | unrelated, np.minimum(meaning, -1), meaning)
        others = np.where(_OF_MEANING, np.inf, np.maximum(margins, margins * _STRETCH))
        scores = sigmoid(np.minimum(meaning, others.min(axis=1)) / 2).tolist()
        for n, pair in enumerate(pairs):
            failed = [FAULTS[column].reason for column in np.flatnonzero(margins[n] < 0)]
            weakest = MISALIGNED if meaning[n] <= others[n].min() else FAULTS[others[n].argmin()]
            if failed[:1] != [SWAPPED.reason] and (rule := self._broken_rule(pair)):
                yield Verdict(0.0, rule)
            else:
                yield Verdict(scores[n], [*failed, "numbers" if numbers[n] else weakest.reason][0])

    def _broken_rule(self, pair: Candidate) -> str:
        """Returns the name of a fault that is sure from the pair's spelling alone, or ""."""
        if any(map(has_mojibake, pair.lines)):
            return "mojibake"
        if any(main_script(own_words(pair.tokens, n)) not in self._scripts[n] for n in (0, 1)):
            return WRONG_LANGUAGE
        return "addresses" * has_other_address(pair.lines)


def judge_by_first(
    linker: Linker, pairs: Iterator[Candidate], settings: FilterSettings, threads: Threads
) -> Iterator[Verdict]:
    """Yields a verdict for each pair, by thresholds that are set on the first SAMPLE pairs.

    That way the pairs are read only once.
    """
    sample = list(itertools.islice(pairs, SAMPLE))
    return PairFilter(linker, sample, threads).judge(itertools.chain(sample, pairs), settings)


def report_dropped(reasons: Counter[str]) -> None:
    """Logs how many pairs were kept and dropped, given the count of each verdict's reason."""
    causes = ", ".join(f"{count} {reason}" for reason, count in reasons.most_common() if reason)
    progress.log.info(
        "kept %d of %d pairs; dropped: %s", reasons[""], reasons.total(), causes or "none"
    )


def _of_meaning(margins: Array) -> Array:
    """Returns each pair's least margin against the faults of meaning."""
    return np.nan_to_num(margins[:, _OF_MEANING].min(axis=1), posinf=_USUAL_MARGIN)


def _plain_fault(pair: TokenPair) -> str:
    """Returns the name of the fault of an empty, over-long or copied pair, or ""."""
    if not all(pair):
        return "empty"
    if is_too_long(pair):
        return "too long"
    return "copied" * (copied_share(pair) >= _COPIED)


def _symptoms(encoder: EncoderId | None, lines: list[tuple[str, str]]) -> Symptoms:
    return symptoms_of(lines, open_encoder(encoder) if encoder and lines else None)
