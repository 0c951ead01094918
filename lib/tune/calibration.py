"""Fits the confidence of translations to the dev set."""

from smtflow.lib.corpus.held_out import Example
from smtflow.lib.evaluate.scores import sentence_chrfs
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.search.decoder import totals_of
from smtflow.lib.structures.batching import batches
from smtflow.lib.translate.confidence import Confidence, evidence_of, fit_confidence
from smtflow.lib.translate.system import System
from smtflow.lib.translate.test_sets import BATCH

# The sample has at least so many lines, and more if they are short, as those cost little.
_LEAST_LINES, _WORDS = 600, 9000


def calibrate(system: System, dev: list[Example], runtime: Runtime) -> Confidence:
    """Translates a sample of the dev set, and fits the confidence to the translations' chrF."""
    usable = [each for each in dev if each.tokens and any(each.references)]
    words = sum(len(each.tokens) for each in usable)
    count = min(len(usable), max(_LEAST_LINES, _WORDS * len(usable) // max(words, 1)))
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
    rows, frequencies = [], system.model.text_model.source_frequencies
    for found in system.decode([system.read(example.source) for example in examples]):
        text = system.finish(found, in_detail=False)[0].text
        totals = totals_of(found.best, system.model.weights)
        rows.append(
            (text, {} if found.match else evidence_of(found.line, text, totals, frequencies))
        )
    return rows
