"""A nightly series: its history, and the accepted model that each night is compared with.

A night without changes must cost almost nothing, so all that scores is imported on demand.
"""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from smtflow.lib.evaluate.settings import NightlySettings
from smtflow.lib.store.cache import remove
from smtflow.lib.store.framing import read_footer
from smtflow.lib.store.results import read_document, write_document

if TYPE_CHECKING:
    from smtflow.lib.runtime import Runtime

ACCEPTED, UNCHANGED, REGRESSION = "accepted", "unchanged", "regression"
ACCEPTED_ANYWAY = "accepted despite a drop"

Entry: TypeAlias = dict[str, Any]
RuntimeMaker: TypeAlias = Callable[[], AbstractContextManager["Runtime"]]


class TestSet(NamedTuple):
    examples: Path
    translations: Path

    @property
    def digests(self) -> list[str]:
        return [read_footer(path)[1] for path in self]


class Night(NamedTuple):
    settings: NightlySettings
    model: str
    tests: dict[str, TestSet]

    def is_in(self, entry: Entry) -> bool:
        recorded = {name: test["digests"] for name, test in entry["tests"].items()}
        current = {name: test.digests for name, test in self.tests.items()}
        return entry["model"] == self.model and recorded == current


class Series:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._file = folder / "history.json"
        self._models = folder / "models"
        document = read_document(self._file) if self._file.exists() else {}
        self.history: list[Entry] = document.get("nights", [])
        self.accepted: str | None = document.get("accepted")

    def entry(self, date: str) -> Entry:
        return next((entry for entry in self.history if entry["date"] == date), {})

    def has(self, night: Night) -> bool:
        return (
            self._is_recorded(night)
            and self._is_linked()
            and (self._folder / "index.html").exists()
        )

    def _is_recorded(self, night: Night) -> bool:
        entry = self.entry(night.settings.date)
        overruled = night.settings.accept and entry.get("verdict") == REGRESSION
        return bool(entry) and night.is_in(entry) and not overruled

    def _is_linked(self) -> bool:
        link = self._folder / "accepted"
        return link.is_symlink() and link.readlink().name == self.accepted

    def add(
        self,
        night: Night,
        write_model: Callable[[Path], None],
        runtime: RuntimeMaker,
        scratch: Path,
    ) -> None:
        """The history's rename is the one step that accepts a model; the link then follows it."""
        from smtflow.lib.report.pages import write_page

        self._models.mkdir(parents=True, exist_ok=True)
        if not self._is_recorded(night):
            entry = self._judge(night, runtime)
            if entry["verdict"] != REGRESSION:
                if not (self._models / night.model).exists():
                    write_model(scratch / "model")
                    os.replace(scratch / "model", self._models / night.model)
                self.accepted = night.model
            others = [each for each in self.history if each["date"] != entry["date"]]
            self.history = sorted([*others, entry], key=lambda each: each["date"])
            write_document(self._file, {"accepted": self.accepted, "nights": self.history})
        if not self._is_linked():
            self._link(scratch)
        latest = next((each for each in self.history[::-1] if _has_changes(each)), None)
        page = self._folder / "index.html"
        write_page(page, "nightly", name=self._folder.name, nights=self.history, latest=latest)

    def _link(self, scratch: Path) -> None:
        """The model before stays, for whoever is opening it at this moment."""
        link = self._folder / "accepted"
        kept = {self.accepted, link.readlink().name if link.is_symlink() else None}
        (scratch / "link").symlink_to(Path("models", self.accepted or ""))
        if not link.is_symlink():
            remove(link)  # A copy of the workdir may have followed the link.
        os.replace(scratch / "link", link)
        for model in self._models.iterdir():
            if model.name not in kept:
                remove(model)

    def _judge(self, night: Night, runtime: RuntimeMaker) -> Entry:
        tests = {name: self._score(night, test, runtime) for name, test in night.tests.items()}
        dropped = any(
            test["baseline_bleu"] is not None
            and test["bleu"] < test["baseline_bleu"]
            and test["p_value"] < night.settings.significance
            for test in tests.values()
        )
        verdict = UNCHANGED if night.model == self.accepted else ACCEPTED
        if dropped:
            verdict = ACCEPTED_ANYWAY if night.settings.accept else REGRESSION
        identity = {"date": night.settings.date, "model": night.model, "baseline": self.accepted}
        return {**identity, "verdict": verdict, "tests": tests}

    def _score(self, night: Night, test: TestSet, runtime: RuntimeMaker) -> dict[str, Any]:
        baseline = None if self.accepted == night.model else self.accepted
        for entry in self.history:
            for earlier in entry["tests"].values():
                if earlier["digests"] != test.digests:
                    continue
                if baseline is None:
                    return {**earlier, "baseline_bleu": None, "p_value": None, "changes": []}
                if entry["baseline"] == baseline and entry["model"] == night.model:
                    return earlier
        from smtflow.lib.evaluate.comparison import score_test_set

        model = self._models / baseline if baseline else None
        return {"digests": test.digests, **score_test_set(*test, model, runtime)}


def _has_changes(entry: Entry) -> bool:
    return any(test["changes"] for test in entry["tests"].values())
