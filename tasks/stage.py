"""The base of every cached stage.

A stage's key hashes its name, its settings, the content of its files and inputs, and its code. It
is complete when its inputs are and the store has that key.
"""

import contextlib
import copy
import dataclasses
import datetime
import functools
import multiprocessing
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self, TypeAlias

import luigi

from smtflow.lib import progress
from smtflow.lib.errors import SmtflowError, bad_input
from smtflow.lib.runtime.console import Monitor
from smtflow.lib.settings import Settings, as_text, declared
from smtflow.lib.store.cache import remove
from smtflow.lib.store.digests import file_digest, file_state, value_digest
from smtflow.lib.store.fingerprint import edited_source, fingerprint
from smtflow.tasks.configuration.configured import Configured, G
from smtflow.tasks.configuration.settings import SETTINGS, RunSettings

if TYPE_CHECKING:
    from smtflow.lib.runtime.environment import Runtime
    from smtflow.lib.store.checkpoint import Checkpoint

_ATTEMPTS = 3


class Job(NamedTuple):
    """The arguments of `Stage.compute`: the inputs by role, the file to write, and the runtime."""

    inputs: dict[str, "Checkpoint"]
    out: Path
    runtime: "Runtime"
    # What a stage puts here is kept in the record beside its checkpoint, for the run's summary.
    notes: dict[str, Any]

    def save(self, kind: str, summary: Any) -> None:
        """Writes the stage's result as a checkpoint of this kind that holds only `summary`."""
        from smtflow.lib.store.checkpoint import save

        save(self.out, kind, summary)


class State(NamedTuple):
    """The ingredients of a stage's key, its checkpoint's name, and that checkpoint's digest.

    The name is None until the stage's files and inputs exist.
    """

    ingredients: dict[str, Any]
    name: str | None
    digest: str | None  # None unless the checkpoint is fresh


# The states found in one look at the workdir, by task id.
Survey: TypeAlias = dict[str, State]


class Stage(Configured):
    """A step of the pipeline, whose result is one checkpoint in the workdir's cache.

    A subclass defines `groups`, `needs` and `compute`. It imports its algorithms inside `compute`,
    so that a run in which nothing is stale loads none of them.
    """

    # The settings that affect the result.
    groups: ClassVar[tuple[type[Settings], ...]] = ()
    # The groups that the key was made from. It is set only on the copy that runs `compute`.
    _keyed_groups: set[type] | None = None

    def needs(self) -> Mapping[str, "Stage"]:
        """Returns the stages that this one reads, by the roles that they have in `Job.inputs`."""
        return {}

    def compute(self, job: Job) -> None:
        """Computes the stage's result from `job.inputs`, and writes it to `job.out`."""
        raise NotImplementedError

    def settings(self) -> dict[str, Any]:
        """Returns the values of the settings that affect the result, by name."""
        picked = [self.pick(group) for group in self.groups]
        return {
            name: value for group in picked for name, value in dataclasses.asdict(group).items()
        }

    def facts(self) -> dict[str, Any]:
        """Returns the settings as they enter the key: a path counts only as given or not given."""
        return {name: bool(v) if SETTINGS[name].path else v for name, v in self.settings().items()}

    def pick(self, group: type[G]) -> G:
        """Returns a group's values. Within `compute`, refuses a group that the key leaves out."""
        keyed = self._keyed_groups
        if keyed is not None and group not in keyed and declared(group).keys() - self.given.keys():
            raise TypeError(f"{self.task_family} reads {group.__name__}, which its key lacks")
        return super().pick(group)

    def _keyed(self) -> Self:
        """Returns the copy that runs `compute`, with the key's settings and otherwise defaults."""
        probe = copy.copy(self)
        probe._picked = {}
        values, before = probe.settings(), set(probe._picked)
        facts = probe.facts()
        for group, picked in probe._picked.items():
            # A group that only `facts` reads is kept whole, as `facts` sums it up for the key.
            whole = dataclasses.asdict(picked)
            values |= {name: v for name, v in whole.items() if name in facts or group not in before}
        keyed = object.__new__(type(self))
        keyed.given, keyed._picked = values, {}
        keyed._keyed_groups = {group for group in probe._picked if declared(group).keys() & values}
        return keyed

    def path_settings(self) -> dict[str, Any]:
        """Returns the stage's settings that name files, without those that are not given."""
        return {name: v for name, v in self.settings().items() if SETTINGS[name].path and v}

    def files(self) -> list[Path]:
        """Returns the user's files that the stage reads, whose content enters its key."""
        paths = [
            Path(name)
            for value in self.path_settings().values()
            for name in ([value] if isinstance(value, str) else value)
        ]
        for path in paths:
            if not path.exists():
                raise bad_input(path, "there is no such file")
        return paths

    def fetch(self, refresh: bool = False) -> None:
        """Downloads the stage's files that are missing. With `refresh`, it looks for newer ones."""

    @property
    def label(self) -> str:
        """The stage's name in messages and reports, such as `Tokenize dev`."""
        return self.task_family

    @property
    def title(self) -> str:
        """The label, with the settings that tell this stage from other variants in the same run."""
        variant = ", ".join(f"{name}={as_text(value)}" for name, value in self.variant.items())
        return f"{self.label} ({variant})" if variant else self.label

    @functools.cached_property
    def inputs(self) -> Mapping[str, "Stage"]:
        """The stages that `needs` returns, found only once."""
        return self.needs()

    def requires(self) -> list["Stage"]:
        return list(self.inputs.values())

    def deps(self) -> list[luigi.Task]:
        """Returns the requirements that the scheduler sees.

        Inputs that other inputs already depend on are left out, to keep the dashboard's graph
        readable. A stage without inputs waits for the other people's tasks that make its files.
        """
        implied = {stage for each in self.requires() for stage in each.lineage[:-1]}
        return [stage for stage in self.requires() if stage not in implied] or self.family.producers

    def identity(self) -> Any:
        return [self.settings(), self.facts(), [stage.task_id for stage in self.requires()]]

    def shown(self) -> Mapping[str, Any]:
        own = self.settings()
        return {name: value for name, value in super().shown().items() if name in own}

    @functools.cached_property
    def lineage(self) -> list["Stage"]:
        """All the stages that this one depends on, each after its inputs, and then this one."""
        stages = [*dict.fromkeys(stage for each in self.requires() for stage in each.lineage), self]
        if any(stage._section() for stage in stages if stage is not self.family.root):
            _refuse_twins(stages)
        return stages

    def state(self, survey: Survey | None = None) -> State:
        """Works out the stage's key, and looks it up in the store.

        `survey` remembers the states found so far, so that each stage is looked at only once.
        """
        survey = {} if survey is None else survey
        if not self.family.is_supplied:
            return State({}, None, None)
        if self.task_id not in survey:
            inputs = {role: stage.state(survey).digest for role, stage in self.inputs.items()}
            files = [_digest(path) for path in self.files()]
            ingredients = {
                "code": self._code,
                "settings": self.facts(),
                "files": files,
                "inputs": inputs,
            }
            name = digest = None
            if None not in (*inputs.values(), *files):
                name = f"{self.task_family}-{value_digest([self.task_family, ingredients])[:24]}"
                digest = None if self._is_forced(name) else self.store.digest(name)
            survey[self.task_id] = State(ingredients, name, digest)
        return survey[self.task_id]

    @property
    def _modules(self) -> list[str]:
        classes = [each for each in type(self).__mro__ if issubclass(each, Stage)]
        return [each.__module__ for each in classes if each is not Stage]

    @property
    def _code(self) -> str:
        """A digest of the code that the stage runs.

        It is not cached on the task, which may be sent to a process that imports the code anew.
        """
        return value_digest([fingerprint(module) for module in self._modules])

    def _is_forced(self, name: str) -> bool:
        path = self.store.path(name)
        return (
            self.pick(RunSettings).force and path.exists() and path.stat().st_mtime < self.started
        )

    def complete(self) -> bool:
        """Whether the stage is fresh: the store has a checkpoint under its present key."""
        return self.state().digest is not None

    def output(self) -> Any:
        """Returns the checkpoint as a Luigi target, or an empty list while its key is unknown."""
        return luigi.LocalTarget(self.output_path()) if self.state().name else []

    def output_path(self, survey: Survey | None = None) -> Path:
        """Returns the path of the checkpoint. The stage must be complete."""
        return self.store.path(self.state(survey).name or "")

    def checkpoint(self, survey: Survey | None = None) -> "Checkpoint":
        """Returns the stage's result, and computes it first if it is stale or damaged."""
        from smtflow.lib.store.checkpoint import Checkpoint

        return Checkpoint(self.store.path(self._ensure(survey)), verified=True)

    def run(self) -> None:
        with self.store.in_use():
            self._ensure()

    def _ensure(self, survey: Survey | None = None) -> str:
        """Computes the stage unless its checkpoint is sound, and returns the checkpoint's name.

        It looks at the store again, because since Luigi scheduled the stage an input may have been
        rebuilt with the same bytes, or been damaged.
        """
        if not self.family.is_supplied:
            tasks = ", ".join(str(task) for task in self.family.producers if not task.complete())
            raise SmtflowError(f"the data is not there: {tasks} is not complete")
        for _ in range(_ATTEMPTS):
            survey = survey or {}
            name, digest = self.state(survey)[1:]
            if name and digest and self.store.digest(name, afresh=True):
                return name
            # If the stage has a name, its inputs were fresh a moment ago, and need no second look.
            seen, survey = survey if name else None, None
            inputs = {role: stage.checkpoint(seen) for role, stage in self.inputs.items()}
            with self._monitor() as monitor:
                self.fetch(refresh=self.pick(RunSettings).force)
                if name := self._build(inputs, monitor):
                    return name
        raise SmtflowError(f"{self.label}: its files keep changing while they are read")

    def _build(self, inputs: dict[str, "Checkpoint"], monitor: Monitor) -> str | None:
        """Computes and commits the checkpoint, and returns its name.

        It returns None if a file changed meanwhile, because the result then belongs to no key.
        """
        before = [file_state(path) for path in self.files()]
        survey = {
            self.inputs[role].task_id: State({}, "", each.digest) for role, each in inputs.items()
        }
        ingredients, name, _ = self.state(dict(survey))
        if name is None:
            return None
        with self.store.workspace(name) as scratch:
            if not self._is_forced(name) and self.store.digest(name, afresh=True):
                return name
            if self.store.path(name).exists() and not self._is_forced(name):
                progress.log.info("%s is damaged, and is rebuilt", self.store.path(name))
            refuse_edited_code(self._modules)
            out, resume_file = scratch / "checkpoint", self.store.resume_file(name)
            notes: dict[str, Any] = {}
            with (
                self.runtime(scratch, resume_file) as runtime,
                progress.collected_warnings() as warnings,
            ):
                try:
                    self._keyed().compute(Job(inputs, out, runtime, notes))
                finally:
                    pieces = [self.store.pieces / piece for piece in runtime.used_pieces]
                    refuse_edited_code(self._modules, [resume_file, *pieces])
            remove(resume_file)
            if (
                before != [file_state(path) for path in self.files()]
                or self.state(survey).name != name
            ):
                return None
            notes |= {"label": self.label, "warnings": warnings, "pieces": runtime.used_pieces}
            self.store.commit(name, out, {**ingredients, **notes})
            self._log(name, monitor)
        return name

    def _log(self, name: str, monitor: Monitor) -> None:
        event = {
            "stage": self.task_family,
            "key": name.rpartition("-")[2],
            "label": self.label,
            "seconds": round(monitor.seconds, 3),
            "peak_mb": round(monitor.sample_memory() / 2**20, 1),
            "bytes": self.store.path(name).stat().st_size,
            "time": datetime.datetime.now(datetime.UTC).isoformat(),
        }
        self.store.add_event(event)
        progress.log.info("%-24s %6.1f s", self.title, event["seconds"])

    def _monitor(self) -> contextlib.AbstractContextManager[Monitor]:
        def relay(text: str, share: float) -> None:
            if self.set_status_message and self.set_progress_percentage:
                self.set_status_message(text)
                self.set_progress_percentage(round(100 * share))

        # Several workers would draw over each other's bars.
        return Monitor(self.title, relay).running(bar=multiprocessing.parent_process() is None)

    def conclude(self) -> int:
        print(self.output_path())
        return 0


def refuse_edited_code(modules: Iterable[str], tainted: Iterable[Path] = ()) -> None:
    """Raises an error if the modules' source has changed since this process started.

    The process may hold the old code or the new, so what it made belongs to neither. The `tainted`
    files are therefore removed first.
    """
    if path := next(filter(None, map(edited_source, modules)), None):
        for each in tainted:
            remove(each)
        raise SmtflowError(f"{path} changed while smtflow was running; start it again")


def _refuse_twins(stages: list[Stage]) -> None:
    """Refuses a run in which sections of luigi.cfg give one stage two sets of settings.

    One stage's section must not change what other stages read too, such as the vocabulary.
    """
    seen: dict[str, Stage] = {}
    for stage in stages:
        twin = seen.setdefault(stage.label, stage)
        if twin is not stage:
            names = {name for name, _ in stage.given.items() ^ twin.given.items()}
            culprits = {
                f"[{each.task_family}] {name}"
                for each in stages
                for name in names.intersection(each._section())
            }
            raise SmtflowError(
                f"luigi.cfg: {', '.join(sorted(culprits))} would give this run two different "
                f"{stage.label} stages; move it to [smtflow]"
            )


def _digest(path: Path) -> str | None:
    if not path.exists():
        return None
    if not path.is_file():
        raise bad_input(path, "the pipeline needs a regular file, which it can read twice")
    return file_digest(path)
