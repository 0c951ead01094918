"""Computes one checkpoint under its lock, and puts it into the store."""

import contextlib
import datetime
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from smtflow.lib import progress
from smtflow.lib.errors import SmtflowError
from smtflow.lib.runtime.console import Monitor
from smtflow.lib.settings import Settings, declared
from smtflow.lib.store.cache import Store
from smtflow.lib.store.files import remove
from smtflow.lib.store.fingerprint import edited_source, sources
from smtflow.tasks.configuration.settings import RunSettings

if TYPE_CHECKING:
    from smtflow.lib.runtime.environment import Runtime
    from smtflow.lib.store.checkpoint import Checkpoint

G = TypeVar("G", bound=Settings)


class Job(NamedTuple):
    """All that a stage's `compute` may use."""

    inputs: dict[str, "Checkpoint"]  # by their roles
    settings: dict[str, Any]  # only those that are in the stage's key
    out: Path
    runtime: "Runtime"
    # What a stage puts here is kept in the record beside its checkpoint, for the run's summary.
    notes: dict[str, Any]

    def pick(self, group: type[G]) -> G:
        """Returns a group of the settings, and refuses one that the stage's key lacks."""
        if lacking := declared(group).keys() - self.settings.keys():
            raise TypeError(f"a stage reads {group.__name__}, but its key lacks {min(lacking)}")
        return group.pick(self.settings)

    def save(self, kind: str, summary: Any) -> None:
        """Writes the stage's result as a checkpoint of this kind that holds only `summary`."""
        from smtflow.lib.store.checkpoint import save

        save(self.out, kind, summary)


@contextlib.contextmanager
def opened_runtime(
    settings: RunSettings, store: Store, scratch: Path, resume_file: Path | None = None
) -> Iterator["Runtime"]:
    """Yields the threads or Dask cluster, memory budget and scratch folder to compute with."""
    from smtflow.lib.runtime.cluster import connect
    from smtflow.lib.runtime.environment import Runtime
    from smtflow.lib.runtime.executor import Executor, Threads

    with contextlib.ExitStack() as stack:
        memory = settings.memory << 20
        threads = Threads(settings.threads, memory)
        executor: Executor = threads
        if settings.dask_scheduler:
            executor = stack.enter_context(connect(settings.dask_scheduler, scratch, threads))
        yield Runtime(executor, memory, scratch, resume_file, store.pieces)


class Build(NamedTuple):
    """The making of the checkpoint `name` by the code of some `modules`."""

    store: Store
    name: str
    modules: list[str]
    run_settings: RunSettings
    scratch: Path

    def run(
        self,
        compute: Callable[[Job], None],
        inputs: dict[str, "Checkpoint"],
        settings: dict[str, Any],
    ) -> dict[str, Any]:
        """Has `compute` write the checkpoint in the scratch folder, and returns notes to keep."""
        refuse_edited_code(self.modules)
        resume_file, notes = self.store.resume_file(self.name), dict[str, Any]()
        with (
            opened_runtime(self.run_settings, self.store, self.scratch, resume_file) as runtime,
            progress.collected_warnings() as warnings,
        ):
            try:
                compute(Job(inputs, settings, self.scratch / "checkpoint", runtime, notes))
            finally:
                pieces = [self.store.pieces / piece for piece in runtime.used_pieces]
                refuse_edited_code(self.modules, [resume_file, *pieces])
        remove(resume_file)
        return notes | {
            "warnings": warnings,
            "pieces": runtime.used_pieces,
            "sources": sources(*self.modules),
        }

    def commit(self, record: dict[str, Any], monitor: Monitor) -> None:
        """Moves the checkpoint into the store, and adds a line on its cost to events.jsonl."""
        self.store.commit(self.name, self.scratch / "checkpoint", record)
        stage, _, key = self.name.rpartition("-")
        event = {
            "stage": stage,
            "key": key,
            "label": record["label"],
            "seconds": round(monitor.seconds, 3),
            "peak_mb": round(monitor.sample_memory() / 2**20, 1),
            "bytes": self.store.path(self.name).stat().st_size,
            "time": datetime.datetime.now(datetime.UTC).isoformat(),
        }
        self.store.add_event(event)


def refuse_edited_code(modules: Iterable[str], tainted: Iterable[Path] = ()) -> None:
    """Raises an error if the source of the modules has changed since this process started.

    Nobody can then tell whether the old code or the new made the `tainted` files, so they go.
    """
    if path := next(filter(None, map(edited_source, modules)), None):
        for each in tainted:
            remove(each)
        raise SmtflowError(f"{path} changed while smtflow was running; start it again")
