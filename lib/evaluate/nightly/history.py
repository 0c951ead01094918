"""Keeps the history of a nightly series, and which of its models is accepted."""

from collections.abc import Sequence
from pathlib import Path

from smtflow.lib.errors import SmtflowError
from smtflow.lib.evaluate.nightly import provenance, verdicts
from smtflow.lib.evaluate.nightly.accepted_models import AcceptedModels
from smtflow.lib.evaluate.nightly.night import Night
from smtflow.lib.evaluate.nightly.verdicts import FAILED, UNFINISHED, NightRecord
from smtflow.lib.store.results import read_document, write_document

# A provenance can list thousands of files, and only the night after it needs it.
_PROVENANCES_KEPT = 3
_ACCEPTING = (verdicts.ACCEPTED, verdicts.ACCEPTED_ANYWAY)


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
        # These are the models that were accepted and are still kept, the latest first.
        self.kept: list[str] = document.get("kept") or self._accepted_before()
        self.withdrawn: list[str] = document.get("withdrawn", [])
        self.is_held: bool = document.get("held", False)
        self.uses_builtin: bool = document.get("builtin", self._used_builtin())

    @property
    def runs(self) -> list[NightRecord]:
        """The record of every run in order, with those that a later run on their date followed."""
        return [run for each in self.history for run in (*each.get("earlier_runs", ()), each)]

    def _accepted_before(self) -> list[str]:
        models = [each["model"] for each in self.runs if each["verdict"] in _ACCEPTING]
        latest_first = dict.fromkeys([self.accepted, *reversed(models)])
        return [model for model in latest_first if model and self.models.path(model).exists()]

    def _used_builtin(self) -> bool:
        own = (each.get("provenance") for each in self.history if each["model"] == self.accepted)
        return any(each and provenance.uses_builtin_corpus(each) for each in own)

    def record(self, date: str) -> NightRecord:
        """Returns the record of the night with this date, or an empty dict."""
        return next((record for record in self.history if record["date"] == date), {})

    def accepted_on(self, model: str | None) -> str | None:
        """Returns the date on which a model was last accepted, if any run records that."""
        return max(self._acceptances(model), default=None)

    def _acceptances(self, model: str | None) -> list[str]:
        return [
            each["date"]
            for each in self.runs
            if each["model"] == model and each["verdict"] in _ACCEPTING
        ]

    def has(self, night: Night) -> bool:
        """Tells whether the night is recorded without an error, and `accepted` is up to date."""
        failed = "error" in self.record(night.settings.date)
        return self.is_recorded(night) and not failed and self.models.offers(self.accepted or "")

    def is_recorded(self, night: Night) -> bool:
        """Tells whether the night has a verdict that stands.

        --accept overrules a model's refusal, and doubt about the references. A verdict also falls
        once another model is accepted than the one that it left, as after a rollback.
        """
        record = self.record(night.settings.date)
        if not record or not night.is_in(record):
            return False
        left = record["baseline" if record["verdict"] in verdicts.NOT_ACCEPTED else "model"]
        if left != self.accepted:
            return False
        is_vouched_for = record.get("accept") and night.model == self.accepted
        doubts = any(each.get("verdict") == verdicts.DOUBTFUL for each in record["tests"].values())
        overruled = night.model != self.accepted or doubts
        return not (night.settings.accept and overruled) or bool(is_vouched_for)

    def require_languages(self, languages: Sequence[str]) -> None:
        """Refuses languages that are not those which the series translates, in that direction."""
        if not self.accepted:
            return
        if not self.languages and self.models.damage(self.accepted):
            return
        known = self.languages or provenance.languages_of(self.models.path(self.accepted))
        if not provenance.same_direction(known, languages):
            raise SmtflowError(
                f"the series in {self.folder} translates {' to '.join(known)}, not "
                f"{' to '.join(languages)}; give a new series its own --name"
            )

    def require_named_data(self) -> None:
        """Refuses a night that names no training data, if the series is of the user's own."""
        if self.accepted and not self.uses_builtin:
            raise SmtflowError(
                f"no training data is named, and the series in {self.folder} does not fall back on "
                "the built-in corpus; is luigi.cfg missing? Give --train, or --corpus builtin"
            )

    def require_sides(self, night: Night) -> None:
        """Refuses training data whose sides are swapped, compared with the accepted model."""
        if self.accepted in (None, night.model) or self.models.damage(self.accepted):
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
            self.write(self._unscored(date, UNFINISHED))

    def fail(self, date: str, error: str) -> None:
        """Records the error of a failed night, and keeps the scores of an earlier run that day."""
        record = self.record(date)
        if not record.get("tests"):
            record = self._unscored(date, FAILED)
        self.write({**record, "error": error})

    def _unscored(self, date: str, verdict: str) -> NightRecord:
        identity = {"date": date, "model": None, "baseline": self.accepted}
        return {**identity, "verdict": verdict, "tests": {}}

    def holds_back(self, night: Night) -> bool:
        """Tells whether a rollback keeps the night's model out, or another of the same recipe."""
        recipes = {each.get("recipe") for each in self.runs if each["model"] in self.withdrawn}
        return self.is_held or night.model in self.withdrawn or night.recipe in recipes

    def accept(self, night: Night, record: NightRecord) -> None:
        """Makes the night's model the accepted one, as of the next `write`."""
        previous = self.accepted
        self.best = {name: self._next_best(name, record) for name in night.tests}
        self.accepted, self.languages = night.model, list(night.languages)
        self.uses_builtin = provenance.uses_builtin_corpus(night.provenance)
        self.withdrawn = [model for model in self.withdrawn if model != night.model]
        self.is_held &= not night.settings.accept
        if previous == night.model:
            return
        latest_first = list(dict.fromkeys([night.model, *self.kept]))
        # The previous model always stays, for whoever is opening it at this moment.
        needed = {night.model, previous, *self.best.values()} - {None}
        spare = sorted(
            (m for m in latest_first if m not in needed), key=self.withdrawn.__contains__
        )
        needed.update(spare[: max(night.settings.keep_models - len(needed), 0)])
        self.kept = [model for model in latest_first if model in needed]

    def roll_back(self, wanted: str, hold: bool) -> None:
        """Accepts a kept model again, and withdraws those that were accepted after it.

        `wanted` is its date, the start of its name, or "" for the model before the accepted one.
        """
        whole = [model for model in self.kept if not self.models.damage(model)]
        if wanted:
            found = [m for m in whole if m.startswith(wanted) or wanted in self._acceptances(m)]
        else:
            found = [m for m in whole if m != self.accepted and m not in self.withdrawn]
        if not found:
            listed = "; ".join(map(self._described, self.kept))
            missing = f"model {wanted}" if wanted else "earlier model"
            raise SmtflowError(
                f"the series in {self.folder} has no {missing} to go back to; within "
                f"--keep-models, it keeps {listed}"
            )
        self.accepted, self.is_held = found[0], hold
        later = self.kept[: self.kept.index(self.accepted)]
        self.withdrawn = [m for m in dict.fromkeys(self.withdrawn + later) if m != self.accepted]
        self.best = {k: self.accepted if m in self.withdrawn else m for k, m in self.best.items()}
        self.write()
        self.models.offer(self.accepted)

    def _described(self, model: str) -> str:
        states = {
            "in use": model == self.accepted,
            "withdrawn": model in self.withdrawn,
            "damaged": self.models.damage(model),
        }
        name = f"{model[:8]} of {self.accepted_on(model) or 'no date'}"
        return ", ".join([name, *(state for state, holds in states.items() if holds)])

    def write(self, record: NightRecord | None = None) -> None:
        """Stores the series, with this record as the latest run of its date.

        This atomic write is the one step that accepts a model. `accepted` follows it afterwards.
        """
        if record:
            record = _after(self.record(record["date"]), record)
            others = [each for each in self.history if each["date"] != record["date"]]
            self.history = sorted([*others, record], key=lambda each: each["date"])
        for old in [each for each in self.history if "provenance" in each][:-_PROVENANCES_KEPT]:
            del old["provenance"]
        state = {"accepted": self.accepted, "best": self.best, "languages": self.languages}
        state |= {"kept": self.kept, "withdrawn": self.withdrawn}
        choices = {"held": self.is_held, "builtin": self.uses_builtin}
        self.folder.mkdir(parents=True, exist_ok=True)
        write_document(self.file, {**state, **choices, "nights": self.history})

    def best_on(self, test: str) -> str | None:
        """Returns the best model on a test set. A new or renamed set takes that of another."""
        return self.best.get(test) or next(iter(self.best.values()), self.accepted)

    def _next_best(self, test: str, record: NightRecord) -> str:
        """Returns the best model on a test set once this night is counted.

        A drop that the user accepts is a new start. A tie goes to the newer model.
        """
        result = record["tests"][test]
        kept = record["kept_tests"].get(test, {})
        if {result["verdict"], kept.get("verdict")}.intersection(verdicts.DROPS):
            return record["model"]
        if result["verdict"] in (verdicts.UNCHANGED, *verdicts.UNDECIDED):
            return self.best_on(test) or record["model"]
        models = record["model"], record["baseline"], result["best"]
        scored = zip(models, verdicts.judged_scores(result), strict=True)
        return max((each for each in scored if None not in each), key=lambda each: each[1])[0]


def _after(old: NightRecord, new: NightRecord) -> NightRecord:
    """Returns a date's `new` record, with the `old` among its earlier runs if they differ."""

    def outcome(record: NightRecord) -> list[object]:
        digests = [test["digests"] for test in record["tests"].values()]
        return [
            record["model"],
            record["baseline"],
            record["verdict"],
            digests or record.get("error"),
        ]

    runs = old.get("earlier_runs", [])
    if old and old["verdict"] != UNFINISHED:
        runs = [*runs, {k: v for k, v in old.items() if k not in ("earlier_runs", "provenance")}]
    if runs and outcome(runs[-1]) == outcome(new):
        runs = runs[:-1]
    new = {name: value for name, value in new.items() if name != "earlier_runs"}
    return {**new, "earlier_runs": runs} if runs else new
