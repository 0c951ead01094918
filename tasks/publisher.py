"""Tasks that leave a folder of results for the user."""

import contextlib
import datetime
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar

import luigi

from smtflow.lib.settings import as_text, flag
from smtflow.lib.store.digests import value_digest
from smtflow.lib.store.fingerprint import data_fingerprint, fingerprint
from smtflow.lib.store.results import is_published, publish
from smtflow.tasks.configuration.configured import Configured
from smtflow.tasks.stage import Stage, Survey, refuse_edited_code

_TEMPLATES = Path(__file__).parents[1] / "lib" / "report" / "templates"


class Publisher(Configured):
    """Complete when its stages are, and its folder holds the results of just those checkpoints."""

    # What `output` offers beside the folder, by its name there.
    results: ClassVar[dict[str, str]] = {}

    def stages(self) -> Sequence[Stage]:
        raise NotImplementedError

    @property
    def folder(self) -> Path:
        raise NotImplementedError

    def write(self, draft: Path) -> None:
        raise NotImplementedError

    def requires(self) -> list[Stage]:
        return list(dict.fromkeys(self.stages()))

    def compared(self) -> Sequence[Stage]:
        return self.stages()

    def output(self) -> dict[str, luigi.LocalTarget]:
        names = {"folder": "", **self.results}
        return {role: luigi.LocalTarget(self.folder / name) for role, name in names.items()}

    def lineage(self) -> list[Stage]:
        return list(dict.fromkeys(stage for each in self.requires() for stage in each.lineage))

    def _edition(self) -> str | None:
        """Names the results as they should be; None while a stage is stale."""
        survey: Survey = {}
        states = [stage.state(survey) for stage in self.lineage()]
        if not all(state.digest for state in states):
            return None
        code = [fingerprint(self.write.__module__), data_fingerprint(_TEMPLATES)]
        return value_digest([code, [state[1:] for state in states]])

    def complete(self) -> bool:
        edition = self._edition()
        return edition is not None and is_published(self.folder, edition)

    def run_stale_stages(self) -> None:
        """Luigi has run them, unless a file has changed since."""
        for stage in self.requires():
            stage.run()

    def workspace(self) -> contextlib.AbstractContextManager[Path]:
        place = self.folder.relative_to(self.store.workdir).as_posix()
        return self.store.workspace(f"publish-{value_digest(place)[:12]}")

    def run(self) -> None:
        self.run_stale_stages()
        with self.workspace() as draft:
            if not self.complete():
                manifest = self.manifest()
                self.write(draft)
                refuse_edited_code([self.write.__module__])
                publish(draft, self.folder, manifest)

    def manifest(self) -> dict[str, Any]:
        return {"identity": self._edition(), "given": self.given, "stages": self.stage_table()}

    def stage_table(self) -> list[dict[str, Any]]:
        """Each stage's checkpoint, warnings and cost, and whether an earlier run paid that."""
        survey: Survey = {}
        events, table = self.store.events(), []
        for stage in self.lineage():
            name = stage.state(survey).name or ""
            event = events.get(name, {})
            when = datetime.datetime.fromisoformat(event["time"]).timestamp() if event else 0
            row = {"label": stage.label, "checkpoint": name, "reused": when < self.started}
            costs = {field: event.get(field) for field in ("seconds", "peak_mb")}
            table.append({**row, **costs, "warnings": self.store.record(name).get("warnings", [])})
        return table

    def command(self, task: str) -> str:
        """The command that gives these results again."""
        words = ["luigi", "--module", "workflows", task]
        for name, value in self.shown().items():
            text = as_text(value)
            if name != "force":
                words += [f"{flag(name)}={text}"] if text.startswith("-") else [flag(name), text]
        return shlex.join(words)
