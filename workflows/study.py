"""A study measures variants of the settings at each corpus size."""

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from smtflow.lib.evaluate.settings import StudySettings
from smtflow.tasks.configuration.settings import RunSettings
from smtflow.tasks.publisher import Publisher
from smtflow.tasks.stage import Stage


class Variant(NamedTuple):
    topic: str
    name: str
    changes: dict[str, Any]


class Study(Publisher):
    is_workflow = True
    extra_groups = (StudySettings,)
    results: ClassVar[dict[str, str]] = {
        "report": "report.html",
        "results": "results.json",
        "table": "results.csv",
    }
    # This stage measures a variant. The user may override the study's own defaults.
    measure: ClassVar[type[Stage]]
    defaults: ClassVar[dict[str, Any]] = {}

    def variants(self) -> Iterator[Variant]:
        raise NotImplementedError

    @functools.cached_property
    def measured(self) -> list[tuple[Variant, Stage]]:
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
        return {"title": title, "note": note, "command": self.command(self.task_family)}

    def conclude(self) -> int:
        for name in self.results.values():
            print(self.folder / name)
        return 0
