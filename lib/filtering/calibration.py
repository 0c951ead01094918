"""Trains a detector for each fault, on a sample of the pairs and its synthetic negatives."""

from collections.abc import Sequence

import numpy as np

from smtflow.lib import progress
from smtflow.lib.align.models.model import AlignmentModel
from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import TokenPair
from smtflow.lib.filtering.detector import Detector, fit_detector
from smtflow.lib.filtering.evidence import (
    PairEvidence,
    TextCounts,
    count_text,
    gather_evidence,
    join_evidence,
    select_evidence,
)
from smtflow.lib.filtering.faults import FAULTS, MISALIGNED, SWAPPED, Fault
from smtflow.lib.filtering.fluency import plain_words, typical_rows
from smtflow.lib.filtering.leave_one_out import without_each
from smtflow.lib.filtering.repeats import Families
from smtflow.lib.runtime.executor import Threads
from smtflow.lib.structures.batching import batches

_FOLDS = 10
_NEGATIVES_PER_FOLD = 300
# With fewer synthetic negatives than this, no threshold can be learnt.
_LEAST_NEGATIVES = 30
_BATCH = 1024


class Detectors:
    """The trained detectors of all the `FAULTS`."""

    def __init__(
        self, model: AlignmentModel, sample: Sequence[TokenPair], is_own: bool, threads: Threads
    ) -> None:
        """`is_own` says that the model was trained on the sample, which has only usable pairs."""
        self._model, self._is_own, self._threads = model, is_own, threads
        self._sample, self._families = sample, Families(sample)
        # Near-repeats share a fold, so that they cannot vouch for each other.
        families = np.unique(self._families.of_pair, return_inverse=True)[1]
        rows = [np.flatnonzero(families % _FOLDS == fold) for fold in range(_FOLDS)]
        typical = [typical_rows([plain_words(pair, side) for pair in sample]) for side in (0, 1)]
        self._typical = np.column_stack(typical)
        # A small sample says little of the languages, so the model's words are counted too.
        words = [] if is_own else [(model.vocabularies[0].words(), model.vocabularies[1].words())]
        self._counts = count_text(model, sample, self._typical, words)
        self._detectors: dict[Fault, Detector] = {}
        self._ratio = 0.0
        self._held_out: dict[TokenPair, Array] = {}
        if sample:
            distinct, real, negatives = self._held_out_evidence(
                [each for each in rows if len(each)]
            )
            self._ratio = float(np.median(real.lengths[:, 0]))
            self._calibrate(real, negatives)
            self._held_out = dict(zip(distinct, self._margins(real), strict=True))

    def margins(self, pairs: Sequence[TokenPair]) -> Array:
        """Returns each pair's log odds against each fault, or infinity where that is not judged."""
        margins, new = np.empty((len(pairs), len(FAULTS))), []
        for number, pair in enumerate(pairs):
            if pair in self._held_out:
                margins[number] = self._held_out[pair]
            else:
                new.append(number)
        if new:
            text = [pairs[number] for number in new]
            margins[new] = self._margins(gather_evidence(self._model, self._counts, text))
        # The model has learnt the sample's misaligned pairs by heart, and so their near-repeats.
        column = FAULTS.index(MISALIGNED)
        for number in new if self._is_own else ():
            if (family := self._families.find(pairs[number])) is not None:
                first = self._held_out[self._sample[family]][column]
                margins[number, column] = min(
                    margins[number, column], first if first < 0 else np.inf
                )
        return margins

    def sample_margins(self) -> Array:
        """Returns the `margins` of the sample's distinct pairs."""
        return np.array(list(self._held_out.values())).reshape(-1, len(FAULTS))

    def _margins(self, evidence: PairEvidence) -> Array:
        margins = np.full((len(evidence.words), len(FAULTS)), np.inf)
        for fault, detector in self._detectors.items():
            found = detector.margins(fault.features(evidence, self._ratio))
            margins[:, FAULTS.index(fault)] = np.nan_to_num(found, nan=np.inf)
        return margins

    def _held_out_evidence(
        self, rows: list[Array]
    ) -> tuple[list[TokenPair], PairEvidence, list[list[PairEvidence]]]:
        """Returns the distinct pairs with their evidence, and that on each fault's negatives."""
        folds = [[self._sample[row] for row in own.tolist()] for own in rows]
        models = without_each(self._model, folds) if self._is_own else [self._model] * len(folds)
        found: list[list[PairEvidence]] = [[] for _ in range(1 + len(FAULTS))]
        distinct: list[TokenPair] = []
        work = zip(rows, folds, models, strict=True)
        for own, fold, model in progress.track(work, "setting thresholds", len(folds)):
            counts = self._counts.without(count_text(model, fold, self._typical[own]))
            distinct += (fold := list(dict.fromkeys(fold)))
            chosen = fold[:: -(-len(fold) // _NEGATIVES_PER_FOLD)]
            texts = [fold, *(fault.make_negatives(chosen) for fault in FAULTS)]
            jobs = [(n, part) for n, text in enumerate(texts) for part in batches(text, _BATCH)]
            results = self._threads.map(_gather, (model, counts), [part for _, part in jobs])
            for (number, _), evidence in zip(jobs, results, strict=True):
                found[number].append(evidence)
        return distinct, join_evidence(found[0]), found[1:]

    def _calibrate(self, real: PairEvidence, negatives: list[list[PairEvidence]]) -> None:
        """Trains a detector for each fault, on the real pairs that the earlier detectors keep."""
        blind = []
        for fault, parts in zip(FAULTS, negatives, strict=True):
            features = fault.features(real, self._ratio)
            bad = fault.features(join_evidence(parts), self._ratio) if parts else features[:0]
            judged = [rows[np.isfinite(rows).all(axis=1)] for rows in (features, bad)]
            if min(map(len, judged)) >= _LEAST_NEGATIVES:
                detector = fit_detector(judged[0], judged[1], fault.is_rare)
            else:
                detector = self._rule_of_thumb(fault, real)
            if detector:
                self._detectors[fault] = detector
                real = select_evidence(real, ~(detector.margins(features) < 0))
            elif len(judged[0]) and fault.reason not in {each.reason for each in self._detectors}:
                blind.append(fault.reason)
        if blind:
            progress.log.warning(
                "too few good pairs to learn from, so these faults may pass: %s",
                ", ".join(dict.fromkeys(blind)),
            )

    def _rule_of_thumb(self, fault: Fault, real: PairEvidence) -> Detector | None:
        """Returns a fixed detector, if the fault has one, for a sample too small to train on.

        Misaligned pairs can then be found only by a model that learnt its words from other text.
        """
        if fault is SWAPPED:
            return Detector(np.array([10.0]), -3.0)
        if fault is MISALIGNED and not self._is_own:
            return Detector(20.0 * (np.arange(real.words.shape[1]) == 0), 3.0)
        return None


def _gather(known: tuple[AlignmentModel, TextCounts], text: list[TokenPair]) -> PairEvidence:
    return gather_evidence(*known, text)
