"""Fits the confidence of translations to the dev set."""

from smtflow.lib.corpus.held_out import Example
from smtflow.lib.evaluate.scores import sentence_chrfs
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.search.decoder import totals_of
from smtflow.lib.structures.batching import batches
from smtflow.lib.translate.confidence import Confidence, evidence_of, fit_confidence
from smtflow.lib.translate.system import System
from smtflow.lib.translate.test_sets import BATCH

# A few dozen coefficients need no more lines than this.
_MOST_LINES = 600


def calibrate(system: System, dev: list[Example], runtime: Runtime) -> Confidence:
    """Translates a sample of the dev set, and fits the confidence to the translations' chrF."""
    usable = [each for each in dev if each.tokens and any(each.references)]
    count = min(len(usable), _MOST_LINES)
    sample = [usable[n * len(usable) // count] for n in range(count)]
    groups = runtime.map(_translate, system, list(batches(sample, BATCH)), "translating")
    found = [each for group in groups for each in group]
    chrfs = sentence_chrfs([text for text, _ in found], [each.references for each in sample])
    rows = [(evidence, chrf / 100) for (_, evidence), chrf in zip(found, chrfs, strict=True)]
    return fit_confidence(
        [evidence for evidence, _ in rows if evidence],
        [quality for evidence, quality in rows if evidence],
        [quality for evidence, quality in rows if not evidence],
    )


def _translate(system: System, examples: list[Example]) -> list[tuple[str, dict[str, float]]]:
    """Returns each line's translation, and the evidence for its confidence.

    A match from the translation memory has no evidence.
    """
    return [
        (
            system.best(found)[0],
            {} if found.match else evidence_of(found.line, *totals_of(found.best)),
        )
        for found in system.search([example.source for example in examples])
    ]
