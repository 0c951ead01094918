"""Judges sentence pairs, by thresholds that it sets on a sample of them."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from smtflow.lib import progress
from smtflow.lib.align.inputs.sampling import frozen
from smtflow.lib.align.models.model import AlignmentModel
from smtflow.lib.align.standalone import is_too_long
from smtflow.lib.align.supervised.trees import sigmoid
from smtflow.lib.corpus.encoded import TokenPair
from smtflow.lib.filtering.detector import Detector, fit_detector
from smtflow.lib.filtering.evidence import (
    Evidence,
    StemCounts,
    copied_share,
    count_stems,
    gather_evidence,
    join_evidence,
    select_evidence,
)
from smtflow.lib.filtering.faults import FAULTS, MISALIGNED, SWAPPED, Fault
from smtflow.lib.filtering.leave_one_out import was_trained_on, without_each
from smtflow.lib.runtime.executor import Threads
from smtflow.lib.structures.batching import batches

# A filter trains and sets its thresholds on this many pairs, unless it is told otherwise.
SAMPLE = 100_000
_FOLDS = 10
_NEGATIVES_PER_FOLD = 300
# With fewer synthetic negatives than this, no threshold can be learnt.
_LEAST_NEGATIVES = 30
_BATCH = 1024
_COPIED = 0.9


class Verdict(NamedTuple):
    """The filter's score for a pair, and its reason if it drops the pair."""

    score: float  # from 0 to 1; a pair is kept from 0.5 up
    reason: str  # why the pair is dropped, or empty

    @property
    def keep(self) -> bool:
        """Whether the pair passes the filter."""
        return not self.reason


class PairFilter:
    """A filter with a detector for each fault, trained on a sample and its synthetic negatives."""

    def __init__(
        self, model: AlignmentModel, sample: Sequence[TokenPair], threads: Threads
    ) -> None:
        """Trains the detectors on a sample: the model's training text, or text new to it."""
        self._model, self._threads = model, threads
        usable = [frozen(pair) for pair in sample if not plain_fault(pair)]
        folds = [usable[fold::_FOLDS] for fold in range(min(_FOLDS, len(usable)))]
        self._is_own = was_trained_on(model, [pair for pair in sample if not is_too_long(pair)])
        # A small sample says little of the languages, so the model's words are counted too.
        vocabularies = model.vocabularies
        words = [] if self._is_own else [(vocabularies[0].words(), vocabularies[1].words())]
        self._counts = count_stems(model, [*usable, *words])
        self._detectors: list[tuple[Fault, Detector]] = []
        self._ratio = 0.0
        self._judged: dict[TokenPair, Verdict] = {}
        if usable:
            real, *negatives = self._held_out_evidence(folds)
            self._ratio = float(np.median(join_evidence(real).lengths[:, 0]))
            self._calibrate(join_evidence(real), negatives)
            verdicts = self._verdicts(join_evidence(real))
            self._judged = dict(zip(itertools.chain(*folds), verdicts, strict=True))

    def judge(self, pairs: Iterable[TokenPair]) -> Iterator[Verdict]:
        """Yields a verdict for each pair, and holds only a few thousand at a time."""
        for verdicts in self._threads.map(PairFilter._judge_batch, self, batches(pairs, _BATCH)):
            yield from verdicts

    def _judge_batch(self, batch: list[TokenPair]) -> list[Verdict]:
        known = [self._judged.get(frozen(pair)) or plain_fault(pair) for pair in batch]
        new = [pair for pair, verdict in zip(batch, known, strict=True) if not verdict]
        found = iter(self._verdicts(gather_evidence(self._model, self._counts, new)) if new else ())
        return [verdict or next(found) for verdict in known]

    def _held_out_evidence(self, folds: list[list[TokenPair]]) -> list[list[Evidence]]:
        """Returns the evidence on the real pairs, then on each fault's negatives, in batches."""
        models = without_each(self._model, folds) if self._is_own else [self._model] * len(folds)
        found: list[list[Evidence]] = [[] for _ in range(1 + len(FAULTS))]
        work = progress.track(zip(folds, models, strict=True), "setting thresholds", len(folds))
        for fold, model in work:
            counts = self._counts.without(count_stems(model, fold))
            chosen = fold[:: -(-len(fold) // _NEGATIVES_PER_FOLD)]
            texts = [fold, *(fault.make_negatives(chosen) for fault in FAULTS)]
            jobs = [(n, part) for n, text in enumerate(texts) for part in batches(text, _BATCH)]
            results = self._threads.map(_gather, (model, counts), [part for _, part in jobs])
            for (number, _), evidence in zip(jobs, results, strict=True):
                found[number].append(evidence)
        return found

    def _calibrate(self, real: Evidence, negatives: list[list[Evidence]]) -> None:
        """Trains a detector for each fault, on the real pairs that the earlier detectors keep."""
        blind = []
        for fault, parts in zip(FAULTS, negatives, strict=True):
            features = fault.features(real, self._ratio)
            if min(len(real.words), sum(len(part.words) for part in parts)) >= _LEAST_NEGATIVES:
                detector = fit_detector(features, fault.features(join_evidence(parts), self._ratio))
            else:
                detector = self._rule_of_thumb(fault, real)
            if detector:
                self._detectors.append((fault, detector))
                real = select_evidence(real, detector.margins(features) >= 0)
            else:
                blind.append(fault.reason)
        if blind:
            progress.log.warning(
                "too few good pairs to learn from, so %s pairs may pass",
                " and ".join(dict.fromkeys(blind)),
            )

    def _rule_of_thumb(self, fault: Fault, real: Evidence) -> Detector | None:
        """Returns a fixed detector, if the fault has one, for a sample too small to train on.

        Misaligned pairs can then be found only by a model that learnt its words from other text.
        """
        if fault is SWAPPED:
            return Detector(np.array([10.0]), -3.0)
        if fault is MISALIGNED and not self._is_own:
            return Detector(20.0 * (np.arange(real.words.shape[1]) == 0), 3.0)
        return None

    def _verdicts(self, evidence: Evidence) -> list[Verdict]:
        lowest = np.full(len(evidence.words), np.inf)
        reasons = np.full(len(lowest), "", object)
        for fault, detector in reversed(self._detectors):
            margins = detector.margins(fault.features(evidence, self._ratio))
            lowest, reasons[margins < 0] = np.minimum(lowest, margins), fault.reason
        return list(map(Verdict, sigmoid(lowest / 2).tolist(), reasons.tolist()))


def judge_by_first(
    model: AlignmentModel, pairs: Iterator[TokenPair], threads: Threads
) -> Iterator[Verdict]:
    """Yields a verdict for each pair, by thresholds that are set on the first SAMPLE pairs.

    That way the pairs are read only once.
    """
    sample = list(map(frozen, itertools.islice(pairs, SAMPLE)))
    return PairFilter(model, sample, threads).judge(itertools.chain(sample, pairs))


def plain_fault(pair: TokenPair) -> Verdict | None:
    """Returns the verdict on an empty, over-long or copied pair, which needs no model, or None."""
    if not all(pair):
        return Verdict(0.0, "empty")
    if is_too_long(pair):
        return Verdict(0.0, "too long")
    return Verdict(0.0, "copied") if copied_share(pair) >= _COPIED else None


def report_dropped(reasons: Counter[str]) -> None:
    """Logs how many pairs were kept and dropped, given the count of each verdict's reason."""
    causes = ", ".join(f"{count} {reason}" for reason, count in reasons.most_common() if reason)
    progress.log.info(
        "kept %d of %d pairs; dropped: %s", reasons[""], reasons.total(), causes or "none"
    )


def _gather(known: tuple[AlignmentModel, StemCounts], text: list[TokenPair]) -> Evidence:
    return gather_evidence(*known, text)
