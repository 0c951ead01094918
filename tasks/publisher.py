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
from smtflow.tasks.building import refuse_edited_code
from smtflow.tasks.scheduled import Scheduled
from smtflow.tasks.stage import Stage, Survey

_TEMPLATES = Path(__file__).parents[1] / "lib" / "report" / "templates"


class Publisher(Scheduled):
    """A task that writes a folder of results from the checkpoints of its stages.

    It is complete when its stages are, and its folder was written from just those checkpoints.
    """

    # The names of the files in the folder that `output` offers, by their keys in `output`.
    results: ClassVar[dict[str, str]] = {}

    def stages(self) -> Sequence[Stage]:
        """Returns the stages whose checkpoints the results are written from."""
        raise NotImplementedError

    @property
    def folder(self) -> Path:
        """The folder in the workdir that receives the results."""
        raise NotImplementedError

    def write(self, draft: Path) -> None:
        """Writes the results into the folder `draft`, from which they are then published."""
        raise NotImplementedError

    def requires(self) -> list[Stage]:
        return list(dict.fromkeys(self.stages()))

    def compared(self) -> Sequence[Stage]:
        return self.stages()

    def output(self) -> dict[str, luigi.LocalTarget]:
        """Returns targets for the folder and for each file that `results` names."""
        names = {"folder": "", **self.results}
        return {role: luigi.LocalTarget(self.folder / name) for role, name in names.items()}

    def lineage(self) -> list[Stage]:
        """Returns every stage that the results depend on, each after its inputs."""
        return list(dict.fromkeys(stage for each in self.requires() for stage in each.lineage))

    def _edition(self) -> str | None:
        """Returns a digest of the checkpoints and the writing code; None if a stage is stale."""
        survey: Survey = {}
        states = [stage.state(survey) for stage in self.lineage()]
        if not all(state.digest for state in states):
            return None
        code = [fingerprint(self.write.__module__), data_fingerprint(_TEMPLATES)]
        return value_digest([code, [state[1:] for state in states]])

    def complete(self) -> bool:
        """Whether every stage is fresh, and the folder holds the results of their checkpoints."""
        edition = self._edition()
        return edition is not None and is_published(self.folder, edition)

    def run_stale_stages(self) -> None:
        """Computes any stage that has gone stale since Luigi ran it, because a file changed."""
        for stage in self.requires():
            stage.run()

    def workspace(self) -> contextlib.AbstractContextManager[Path]:
        """Returns a context that locks the results' folder, and yields a scratch folder."""
        place = self.folder.relative_to(self.store.workdir).as_posix()
        return self.store.workspace(f"publish-{value_digest(place)[:12]}")

    def run(self) -> None:
        """Writes the results into a draft and publishes it, unless they are already up to date."""
        self.run_stale_stages()
        with self.workspace() as draft:
            if not self.complete():
                manifest = self.manifest()
                self.write(draft)
                refuse_edited_code([self.write.__module__])
                publish(draft, self.folder, manifest)

    def manifest(self) -> dict[str, Any]:
        """Returns the record kept beside the results: their digest, settings and stages."""
        return {"identity": self._edition(), "given": self.given, "stages": self.stage_table()}

    def stage_table(self) -> list[dict[str, Any]]:
        """Returns each stage's checkpoint, warnings and cost, and whether this run reused it."""
        survey: Survey = {}
        events, table = self.store.events(), []
        for stage in self.lineage():
            name = stage.state(survey).name or ""
            event = events.get(name, {})
            when = datetime.datetime.fromisoformat(event["time"]).timestamp() if event else 0
            row = {"label": stage.label, "checkpoint": name, "reused": when < self.family.started}
            costs = {field: event.get(field) for field in ("seconds", "peak_mb")}
            table.append({**row, **costs, "warnings": self.store.record(name).get("warnings", [])})
        return table

    def command(self, task: str) -> str:
        """Returns the shell command that gives these results again, by the workflow `task`."""
        words = ["luigi", "--module", "workflows", task]
        for name, value in self.shown().items():
            # The values of a repeated flag are kept one to a line.
            for text in as_text(value).split("\n") if name != "force" else ():
                words += [f"{flag(name)}={text}"] if text.startswith("-") else [flag(name), text]
        return shlex.join(words)
