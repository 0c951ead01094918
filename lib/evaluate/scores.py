"""Translation scores, all from sacrebleu. References come as a list for each line."""

import logging
from collections.abc import Sequence
from typing import Any, TypeAlias

from sacrebleu.metrics import BLEU, CHRF, TER
from sacrebleu.significance import PairedTest

References: TypeAlias = Sequence[Sequence[str]]

_RESAMPLES = 1000

logging.getLogger("sacrebleu").setLevel(logging.ERROR)


def _streams(references: References) -> list[list[str]]:
    return [list(stream) for stream in zip(*references, strict=True)]


def corpus_bleu(translations: Sequence[str], references: References) -> float:
    return BLEU().corpus_score(list(translations), _streams(references)).score


def sentence_bleus(translations: Sequence[str], references: References) -> list[float]:
    metric = BLEU(effective_order=True)
    pairs = zip(translations, references, strict=True)
    return [metric.sentence_score(line, list(wanted)).score for line, wanted in pairs]


def corpus_scores(
    translations: Sequence[str],
    references: References,
    names: Sequence[str],
) -> dict[str, dict[str, Any]]:
    """Each metric's score, the half-width of its 95% bootstrap interval, and its signature."""
    scores = {}
    for name in names:
        metric = {"bleu": BLEU, "chrf": CHRF, "ter": TER}[name](references=_streams(references))
        signature = str(metric.get_signature())
        # corpus_score's own bootstrap fails when a resample scores 0.
        [result] = _bootstrap(metric, translations)
        scores[name] = {"score": result.score, "interval": float(result.ci), "signature": signature}
    return scores


def brief_scores(translations: Sequence[str], references: References) -> dict[str, Any]:
    """BLEU with its interval and signature, and chrF."""
    bleu = corpus_scores(translations, references, ["bleu"])["bleu"]
    chrf = CHRF().corpus_score(list(translations), _streams(references)).score
    return {"bleu": bleu.pop("score"), **bleu, "chrf": chrf}


def paired_bootstrap(
    baseline: Sequence[str], system: Sequence[str], references: References
) -> dict[str, float]:
    """Both systems' BLEU, and the p-value of their difference."""
    before, after = _bootstrap(BLEU(references=_streams(references)), baseline, system)
    # sacrebleu calls a difference of exactly 0 significant.
    p_value = 1.0 if before.score == after.score else float(after.p_value)
    return {"baseline": before.score, "system": after.score, "p_value": p_value}


def _bootstrap(metric: Any, *systems: Sequence[str]) -> list[Any]:
    named = [(str(number), list(lines)) for number, lines in enumerate(systems)]
    _, results = PairedTest(named, {"metric": metric}, None, "bs", _RESAMPLES)()[1].values()
    return results
