"""The base of the studies, which measure variants of the settings at each corpus size."""

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from smtflow.lib.evaluate.settings import StudySettings
from smtflow.tasks.configuration.settings import RunSettings
from smtflow.tasks.publisher import Publisher
from smtflow.tasks.stage import Stage


class Variant(NamedTuple):
    """One row of a study: its topic, its name, and the settings that it changes."""

    topic: str
    name: str
    changes: dict[str, Any]


class Study(Publisher):
    """A workflow that runs one measuring stage for each variant, and reports the results."""

    is_workflow = True
    extra_groups = (StudySettings,)
    results: ClassVar[dict[str, str]] = {
        "report": "report.html",
        "results": "results.json",
        "table": "results.csv",
    }
    # The stage that measures a variant.
    measure: ClassVar[type[Stage]]
    # The study's own defaults for settings, which the user may override.
    defaults: ClassVar[dict[str, Any]] = {}

    def variants(self) -> Iterator[Variant]:
        """Yields the variants to measure, in the order of the report."""
        raise NotImplementedError

    @functools.cached_property
    def measured(self) -> list[tuple[Variant, Stage]]:
        """Each variant with the stage that measures it, once for each corpus size."""
        base = {name: value for name, value in self.defaults.items() if name not in self.given}
        return [
            (variant, self.relative(self.measure, **{**base, **size, **variant.changes}))
            for pairs in self.pick(StudySettings).sizes
            for size in [{} if pairs == "0" else {"max_pairs": pairs}]
            for variant in self.variants()
        ]

    def stages(self) -> list[Stage]:
        return [stage for _, stage in self.measured]

    @property
    def folder(self) -> Path:
        kind = self.task_family.removesuffix("Study").lower()
        return self.store.workdir / "studies" / self.pick(RunSettings).name / kind

    def page(self, title: str, note: str) -> dict[str, str]:
        """Returns the title, note and command that head the study's report."""
        return {"title": title, "note": note, "command": self.command(self.task_family)}

    def conclude(self) -> int:
        for name in self.results.values():
            print(self.folder / name)
        return 0
