"""Judges a night's model.

It is compared with the accepted model, and with the best model so far on each test set, which
catches small drops that add up. The models translate tonight's test sets and those that were kept
with the accepted model, whose references tonight's data cannot have spoilt.

A night without changes must cost almost nothing, so all that scores is imported on demand.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from smtflow.lib.evaluate.nightly import provenance, verdicts
from smtflow.lib.evaluate.nightly.evidence import KeptTest
from smtflow.lib.evaluate.nightly.history import Series
from smtflow.lib.evaluate.nightly.night import Night
from smtflow.lib.evaluate.nightly.verdicts import NightRecord, TestResult, judged_scores, metric_of
from smtflow.lib.store.fingerprint import fingerprint
from smtflow.lib.store.framing import read_footer

if TYPE_CHECKING:
    from smtflow.lib.evaluate.nightly.contestants import Contestant
    from smtflow.lib.runtime.environment import Runtime

RuntimeMaker: TypeAlias = Callable[[], AbstractContextManager["Runtime"]]

# The references are in doubt if the accepted model keeps less than this share of its score.
_COLLAPSE = 0.5
_UNCOMPARED = dict.fromkeys(
    ("baseline_bleu", "baseline_chrf", "p_value", "best_bleu", "best_chrf", "best_p_value")
)


class Gate:
    """Judges one night of a series. `draft` returns a folder with the night's model."""

    def __init__(
        self, series: Series, night: Night, draft: Callable[[], Path], runtime: RuntimeMaker
    ) -> None:
        self._series, self._night, self._draft, self._runtime = series, night, draft, runtime
        self._models, accepted = series.models, series.accepted
        self._is_new = night.model != accepted
        is_comparable = accepted and self._is_new and not self._models.damage(accepted)
        self._baseline = accepted if is_comparable else None
        self._kept = self._models.evidence(accepted).tests if accepted else {}

    def judge(self) -> NightRecord:
        """Returns the night's record, with its verdict."""
        night, series = self._night, self._series
        self._models.evidence(night.model).note_training(night.seen[0], night.seen[1:])
        tests = {
            name: self._score(name, test.examples, test.digests, test.translations)
            for name, test in night.tests.items()
        }
        warnings = [*self._doubt_references(tests)]
        known = {result["text_digest"] for result in tests.values()}
        kept = {
            name: self._score(name, test.examples, [read_footer(test.examples)[1], night.model])
            for name, test in self._kept.items()
            if self._baseline and test.text_digest not in known
        }
        warnings += [*_overlaps(tests, ""), *_overlaps(kept, "the accepted night's ")]
        verdict = self._verdict({each["verdict"] for each in [*tests.values(), *kept.values()]})
        if not any(each.get("new_lines") for each in tests.values()) and self._adds_foreign_pairs():
            warnings.append(
                "the pairs that were added seem to have another language on their "
                f"{night.languages[1]} side; no test set has such lines, so they decide no verdict"
            )
        if self._baseline and not self._kept:
            warnings.append(
                "the accepted night's test sets are lost, so only tonight's were scored"
            )
        if provenance.names_no_data(night.provenance):
            warnings.append("no training data is named, so this series is of the built-in corpus")
        if verdict == verdicts.HELD_BACK:
            warnings.append("a rollback holds this model back; --accept releases it")
        if verdict == verdicts.UNJUDGED:
            warnings.append(
                "no test set can tell whether the model is better; mend the data, give a --test "
                "that was not trained on, or give --accept"
            )
        earlier = [e for e in series.history if e["date"] < night.settings.date and e["tests"]]
        before = earlier[-1].get("provenance") if earlier else None
        return {
            "date": night.settings.date,
            "model": night.model,
            "baseline": series.accepted,
            "verdict": verdict,
            "accept": night.settings.accept,
            "changed": provenance.differences(before, night.provenance) if before else None,
            "pairs": self._pairs(),
            "recipe": night.recipe,
            "build": night.build,
            "warnings": [*warnings, *night.warnings],
            "tests": tests,
            "kept_tests": kept,
            "provenance": night.provenance,
        }

    def tests_to_keep(self, record: NightRecord) -> dict[str, KeptTest]:
        """Returns the test sets to keep with the night's model, once it is the accepted one.

        A set whose references are in doubt never takes the place of a sound one, unless the user
        vouches for it with --accept.
        """
        tests = {}
        for name, result in record["tests"].items():
            is_sound = result["verdict"] not in verdicts.UNDECIDED
            if is_sound or self._night.settings.accept or name not in self._kept:
                tests[name] = KeptTest.of(self._night.tests[name].examples, result)
            else:
                tests[name] = self._kept[name]
        if not self._is_new and not self._night.settings.accept:
            return tests | self._kept
        return tests

    def _verdict(self, on_tests: set[str]) -> str:
        night = self._night
        if not self._is_new:
            return verdicts.UNCHANGED
        if self._series.holds_back(night) and not night.settings.accept:
            return verdicts.HELD_BACK
        if on_tests.intersection(verdicts.DROPS):
            return verdicts.ACCEPTED_ANYWAY if night.settings.accept else verdicts.REGRESSION
        if self._baseline and on_tests.issubset(verdicts.UNDECIDED) and not night.settings.accept:
            return verdicts.UNJUDGED
        return verdicts.ACCEPTED

    def _doubt_references(self, tests: dict[str, TestResult]) -> Iterator[str]:
        """Marks the results where the accepted model's score has collapsed, and warns of each."""
        for name, result in tests.items():
            now = judged_scores(result)[self._is_new]
            before = self._accepted_score(name)
            new = result.get("new_lines") if self._baseline else None
            if now is not None and now < _COLLAPSE * before:
                result["verdict"] = verdicts.DOUBTFUL
                yield (
                    f"the accepted model's score on test set {name} fell from {before:.1f} to "
                    f"{now:.1f}, so tonight's references may be spoilt: look for shifted lines or "
                    "a wrong language. Only if you changed them on purpose, run once with --accept"
                )
            elif new and new["bleu"] < _COLLAPSE * self._kept[name].scores["bleu"]:
                if new["is_foreign"]:
                    result["verdict"] = verdicts.FOREIGN
                yield (
                    f"the accepted model gets only {new['bleu']:.1f} BLEU on the {new['lines']} "
                    f"new lines of test set {name}, so the new data may be spoilt, or of a new kind"
                )

    def _adds_foreign_pairs(self) -> bool:
        """Tells whether the training pairs new to the accepted model are in another language."""
        baseline, night = self._baseline, self._night
        if not (baseline and self._kept and self._models.evidence(baseline).pairs):
            return False
        from smtflow.lib.evaluate.nightly.comparison import adds_foreign_pairs

        keys, [test, *_] = self._models.evidence(baseline).training_keys, self._kept.values()
        model = self._contestant(baseline)
        return adds_foreign_pairs(night.training_text, night.seen[0], model, keys, test.examples)

    def _accepted_score(self, name: str) -> float:
        """Returns the accepted model's known score on the test set of this name, or 0."""
        if name in self._kept:
            return self._kept[name].scores[self._night.metric]
        # A series of an earlier release may have lost its test sets, but it has their scores.
        records = [each for each in self._series.runs if each["model"] == self._series.accepted]
        results = (each["tests"][name] for each in records if name in each["tests"])
        return next((each[self._night.metric] for each in results), 0.0)

    def _pairs(self) -> dict[str, Any]:
        """Counts the training pairs, and those that differ from the accepted model's."""
        own = self._models.evidence(self._night.model)
        counts = {"train": own.pairs}
        if self._baseline and (old := self._models.evidence(self._baseline)).pairs is not None:
            from smtflow.lib.evaluate.nightly.training_keys import pairs_changed

            counts |= pairs_changed(old.training_keys, own.training_keys)
        return counts

    def _score(
        self, name: str, examples: Path, digests: list[str], translations: Path | None = None
    ) -> TestResult:
        """Scores the night on one test set, and gives the verdict on it."""
        night, baseline = self._night, self._baseline
        best = self._series.best_on(name) if baseline else None
        if not best or best in (baseline, night.model) or self._models.damage(best):
            best = None
        scorer = fingerprint("smtflow.lib.evaluate.nightly.comparison")[:16]
        known = {"digests": digests, "scorer": scorer, "best": best, "metric": night.metric}
        if not (result := self._earlier_result(known)):
            from smtflow.lib.evaluate.nightly.comparison import score_test_set

            roles = {"baseline": baseline, "best": best}
            rivals = {role: self._contestant(model) for role, model in roles.items() if model}
            compared = (self._models.evidence(m) for m in (night.model, baseline, best) if m)
            keys = [each.training_keys for each in compared if each.pairs is not None]
            earlier = self._kept[name].examples if translations and name in self._kept else None
            scores = score_test_set(
                examples,
                self._contestant(night.model),
                translations,
                rivals,
                keys,
                night.metric,
                earlier,
            )
            result = {**known, **_UNCOMPARED, **scores}
        so_far = verdicts.ACCEPTED if self._is_new else verdicts.UNCHANGED
        verdict = verdicts.verdict_on_test(result, so_far, night.settings.significance)
        return {**result, "verdict": verdict}

    def _contestant(self, model: str) -> "Contestant":
        from smtflow.lib.evaluate.nightly.contestants import Contestant

        folder = self._draft if model == self._night.model else lambda: self._models.path(model)
        return Contestant(folder, self._models.evidence(model).translations, self._runtime)

    def _earlier_result(self, known: dict[str, Any]) -> TestResult | None:
        """Returns the result of the same comparison from the history, if there is one."""
        wanted = self._night.model, self._baseline, known["best"], known["metric"]
        for record in self._series.runs:
            for earlier in [*record["tests"].values(), *record.get("kept_tests", {}).values()]:
                if any(earlier.get(field) != known[field] for field in ("digests", "scorer")):
                    continue
                if self._baseline is None:
                    return {**earlier, **known, **_UNCOMPARED, "changes": []}
                compared = record["model"], record["baseline"], earlier["best"], metric_of(earlier)
                if compared == wanted and earlier["baseline_bleu"] is not None:
                    return earlier
        return None


def _overlaps(results: dict[str, TestResult], whose: str) -> Iterator[str]:
    for name, result in results.items():
        if result["trained_on"]:
            yield (
                f"{result['trained_on']:,} of the {result['lines']:,} lines of {whose}test set "
                f"{name} were trained on, and decide no verdict"
            )
