"""Keeps the history of a nightly series, and judges each night's model.

A night is compared with the accepted model, and with the best model so far on each test set. The
second comparison catches small drops that add up. These models translate tonight's test sets anew,
so no verdict rests on a stored score.

A night without changes must cost almost nothing, so all that scores is imported on demand.
"""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from smtflow.lib.errors import SmtflowError
from smtflow.lib.evaluate.nightly import provenance
from smtflow.lib.evaluate.nightly.accepted_models import AcceptedModels
from smtflow.lib.evaluate.nightly.provenance import Provenance, differences
from smtflow.lib.evaluate.settings import NightlySettings
from smtflow.lib.store.fingerprint import fingerprint
from smtflow.lib.store.framing import read_footer
from smtflow.lib.store.results import read_document, write_document

if TYPE_CHECKING:
    from smtflow.lib.runtime.environment import Runtime

# These are the verdicts on a night.
ACCEPTED, UNCHANGED, REGRESSION = "accepted", "unchanged", "regression"
ACCEPTED_ANYWAY, FAILED, UNFINISHED = "accepted despite a drop", "failed", "unfinished"
# These are the verdicts on one test set, beside UNCHANGED.
FIRST, BETTER, SIMILAR = "first model", "better", "no significant change"
WORSE, DRIFTED = "worse", "worse than the best model"
DROPS = (WORSE, DRIFTED)

# A provenance can list thousands of files, and only the night after it needs it.
_PROVENANCES_KEPT = 3
_UNCOMPARED = dict.fromkeys(
    ("baseline_bleu", "baseline_chrf", "p_value", "best_bleu", "best_chrf", "best_p_value")
)

NightRecord: TypeAlias = dict[str, Any]
TestResult: TypeAlias = dict[str, Any]
RuntimeMaker: TypeAlias = Callable[[], AbstractContextManager["Runtime"]]


class TestSet(NamedTuple):
    """The checkpoints of a test set and of the night's translations of it."""

    examples: Path
    translations: Path

    @property
    def digests(self) -> list[str]:
        """The content digests of the test set and of its translations."""
        return [read_footer(path)[1] for path in self]


class Night(NamedTuple):
    """One night's run: its model, its translations of the test sets, and what went into it."""

    settings: NightlySettings
    metric: str
    model: str
    languages: Sequence[str]
    text_model: Path
    tests: dict[str, TestSet]
    provenance: Provenance

    def is_in(self, record: NightRecord) -> bool:
        """Tells whether a record has this night's model, metric, test sets and translations."""
        recorded = {name: test["digests"] for name, test in record["tests"].items()}
        current = {name: test.digests for name, test in self.tests.items()}
        metrics = {metric_of(test) for test in record["tests"].values()}
        return record["model"] == self.model and recorded == current and metrics == {self.metric}


class Series:
    """The stored history of a nightly series, with its accepted model and its best models.

    A caller that changes a series must hold its lock from before the series is read.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.file = folder / "history.json"
        self.models = AcceptedModels(folder)
        document = read_document(self.file) if self.file.exists() else {}
        self.history: list[NightRecord] = document.get("nights", [])
        self.accepted: str | None = document.get("accepted")
        self.best: dict[str, str] = document.get("best", {})
        self.languages: list[str] | None = document.get("languages")

    def record(self, date: str) -> NightRecord:
        """Returns the record of the night with this date, or an empty dict."""
        return next((record for record in self.history if record["date"] == date), {})

    def has(self, night: Night) -> bool:
        """Tells whether the night is recorded without an error, and `accepted` is up to date."""
        failed = "error" in self.record(night.settings.date)
        return self._is_recorded(night) and not failed and self.models.offers(self.accepted or "")

    def _is_recorded(self, night: Night) -> bool:
        """Tells whether the night has a verdict that stands. --accept overrules a regression."""
        record = self.record(night.settings.date)
        overruled = night.settings.accept and record.get("verdict") == REGRESSION
        return bool(record) and night.is_in(record) and not overruled

    def require_languages(self, languages: Sequence[str]) -> None:
        """Refuses languages that are not those which the series translates, in that direction."""
        if not self.accepted:
            return
        known = self.languages or provenance.languages_of(self.models.path(self.accepted))
        if not provenance.same_direction(known, languages):
            raise SmtflowError(
                f"the series in {self.folder} translates {' to '.join(known)}, not "
                f"{' to '.join(languages)}; give a new series its own --name"
            )

    def _require_sides(self, night: Night) -> None:
        """Refuses training data whose sides are swapped, compared with the accepted model."""
        if self.accepted in (None, night.model):
            return
        if provenance.sides_are_swapped(self.models.path(self.accepted), night.text_model):
            raise SmtflowError(
                "the training data's source and target are swapped, compared with the model in "
                f"{self.models.accepted}; mend the data, or give a new series its own --name"
            )

    def begin(self, date: str) -> None:
        """Records the night as unfinished before it starts, since a killed process cannot.

        A night that already has scores keeps its record.
        """
        if not self.record(date).get("tests"):
            self._write(self._unscored(date, UNFINISHED))

    def fail(self, date: str, error: str) -> None:
        """Records the error of a failed night, and keeps the scores of an earlier run that day."""
        record = self.record(date)
        if not record.get("tests"):
            record = self._unscored(date, FAILED)
        self._write({**record, "error": error})

    def _unscored(self, date: str, verdict: str) -> NightRecord:
        identity = {"date": date, "model": None, "baseline": self.accepted}
        return {**identity, "verdict": verdict, "tests": {}}

    def add(
        self,
        night: Night,
        write_model: Callable[[Path], None],
        runtime: RuntimeMaker,
        scratch: Path,
    ) -> None:
        """Judges a night and records it, and accepts its model unless that is a regression.

        The atomic write of the history is the one step that accepts a model. The link `accepted` is
        moved afterwards to follow it.
        """
        self.require_languages(night.languages)
        self._require_sides(night)
        if self._is_recorded(night):
            record = self.record(night.settings.date)
            record.pop("error", None)
        else:
            record = self._judge(night, runtime)
            if record["verdict"] != REGRESSION:
                self.models.add(night.model, write_model, scratch)
                self.best = {name: self._next_best(name, record) for name in night.tests}
                self.accepted, self.languages = night.model, list(night.languages)
        self._write(record)
        if self.accepted and not self.models.offers(self.accepted):
            self.models.offer(self.accepted, self.best.values(), scratch)

    def _write(self, record: NightRecord) -> None:
        others = [each for each in self.history if each["date"] != record["date"]]
        self.history = sorted([*others, record], key=lambda each: each["date"])
        for old in [each for each in self.history if "provenance" in each][:-_PROVENANCES_KEPT]:
            del old["provenance"]
        state = {"accepted": self.accepted, "best": self.best, "languages": self.languages}
        self.folder.mkdir(parents=True, exist_ok=True)
        write_document(self.file, {**state, "nights": self.history})

    def _judge(self, night: Night, runtime: RuntimeMaker) -> NightRecord:
        date, tests = night.settings.date, {}
        verdict = UNCHANGED if night.model == self.accepted else ACCEPTED
        for name in night.tests:
            result = self._score(night, name, runtime)
            own = verdict_on_test(result, verdict, night.settings.significance)
            tests[name] = {**result, "verdict": own}
        if any(result["verdict"] in DROPS for result in tests.values()):
            verdict = ACCEPTED_ANYWAY if night.settings.accept else REGRESSION
        earlier = [each for each in self.history if each["date"] < date and each["tests"]]
        before = earlier[-1].get("provenance") if earlier else None
        return {
            "date": date,
            "model": night.model,
            "baseline": self.accepted,
            "verdict": verdict,
            "changed": differences(before, night.provenance) if before else None,
            "tests": tests,
            "provenance": night.provenance,
        }

    def _best_on(self, test: str) -> str | None:
        """Returns the best model on a test set. A new or renamed set takes that of another."""
        return self.best.get(test) or next(iter(self.best.values()), self.accepted)

    def _next_best(self, test: str, record: NightRecord) -> str:
        """Returns the best model on a test set once this night is counted.

        A drop that the user accepts is a new start. A tie goes to the newer model.
        """
        result = record["tests"][test]
        if record["verdict"] == UNCHANGED:
            return self._best_on(test) or record["model"]
        if result["verdict"] in DROPS:
            return record["model"]
        models = record["model"], record["baseline"], result["best"]
        scored = zip(models, judged_scores(result), strict=True)
        return max((each for each in scored if each[0]), key=lambda each: each[1])[0]

    def _score(self, night: Night, name: str, runtime: RuntimeMaker) -> TestResult:
        """Scores the night on one test set, or reuses an earlier result of the same comparison."""
        test = night.tests[name]
        baseline = None if self.accepted == night.model else self.accepted
        best = self._best_on(name) if baseline else None
        best = None if best in (baseline, night.model) else best
        scorer = fingerprint("smtflow.lib.evaluate.nightly.comparison")[:16]
        known = {"digests": test.digests, "scorer": scorer, "best": best, "metric": night.metric}
        for record in self.history:
            for earlier in record["tests"].values():
                if (earlier["digests"], earlier.get("scorer")) != (known["digests"], scorer):
                    continue
                if baseline is None:
                    return {**earlier, **known, **_UNCOMPARED, "changes": []}
                compared = record["model"], record["baseline"], earlier["best"], metric_of(earlier)
                if compared == (night.model, baseline, best, night.metric):
                    return earlier
        from smtflow.lib.evaluate.nightly.comparison import score_test_set

        baseline_model, best_model = (self.models.path(m) if m else None for m in (baseline, best))
        return {
            **known,
            **_UNCOMPARED,
            **score_test_set(*test, baseline_model, best_model, night.metric, runtime),
        }


def metric_of(result: TestResult) -> str:
    """Returns the metric by which a result was judged. Format 1 names none, and used BLEU."""
    return result.get("metric", "bleu")


def judged_scores(result: TestResult) -> list[Any]:
    """Returns the scores of the night's, the accepted and the best model, by `metric_of`."""
    return [result.get(role + metric_of(result)) for role in ("", "baseline_", "best_")]


def verdict_on_test(result: TestResult, night_verdict: str, significance: float) -> str:
    """Returns the verdict on one test set, from its scores and their p-values."""
    score, baseline, best = judged_scores(result)
    if baseline is None:
        return UNCHANGED if night_verdict == UNCHANGED else FIRST
    differs = result["p_value"] < significance
    if differs and score < baseline:
        return WORSE
    below_best = result.get("best") and score < best
    if below_best and result["best_p_value"] < significance:
        return DRIFTED
    return BETTER if differs else SIMILAR
