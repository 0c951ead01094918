"""The verdicts on a night and on each of its test sets, and the rules that give them."""

from typing import Any, TypeAlias

NightRecord: TypeAlias = dict[str, Any]
TestResult: TypeAlias = dict[str, Any]

# These are the verdicts on a night.
ACCEPTED, UNCHANGED, REGRESSION = "accepted", "unchanged", "regression"
ACCEPTED_ANYWAY, FAILED, UNFINISHED = "accepted despite a drop", "failed", "unfinished"
UNJUDGED, HELD_BACK = "cannot be judged", "held back"
REFUSALS = (REGRESSION, UNJUDGED)
NOT_ACCEPTED = (*REFUSALS, HELD_BACK)
# These are the verdicts on one test set, beside UNCHANGED.
FIRST, BETTER, SIMILAR = "first model", "better", "no significant change"
WITHIN_NOISE = "within the noise of training"
WORSE, DRIFTED = "worse", "worse than the best model"
TRAINED_ON, DOUBTFUL = "trained on", "references in doubt"
FOREIGN = "new lines in another language"
DROPS = (WORSE, DRIFTED, FOREIGN)
UNDECIDED = (TRAINED_ON, DOUBTFUL)
# Models that differ only in their seed differ by up to about half as many points. The bootstrap
# cannot see that, as it takes the two models as given.
TRAINING_NOISE = 1.0


def metric_of(result: TestResult) -> str:
    """Returns the metric by which a result was judged. Format 1 names none, and used BLEU."""
    return result.get("metric", "bleu")


def judged_scores(result: TestResult) -> list[Any]:
    """Returns the scores of the night's, the accepted and the best model, by `metric_of`.

    They are those of the lines that none of these models was trained on.
    """
    metric = metric_of(result)
    own = result.get(f"judged_{metric}", result[metric])
    return [own, result.get(f"baseline_{metric}"), result.get(f"best_{metric}")]


def verdict_on_test(
    result: TestResult, night_verdict: str, significance: float, noise: float = TRAINING_NOISE
) -> str:
    """Returns the verdict on one test set, from its scores and their p-values.

    A drop must be significant, and more than `noise` or than a tenth of the other model's score.
    """
    score, baseline, best = judged_scores(result)
    if baseline is None:
        return UNCHANGED if night_verdict == UNCHANGED else FIRST
    if not result.get("is_decisive", True):
        return TRAINED_ON
    rivals = [(WORSE, baseline, result["p_value"])]
    rivals += [(DRIFTED, best, result["best_p_value"])] if result.get("best") else []
    for verdict, other, p_value in rivals:
        if p_value < significance and other - score > min(noise, other / 10):
            return verdict
    if result["p_value"] >= significance:
        return SIMILAR
    return BETTER if score > baseline else WITHIN_NOISE
