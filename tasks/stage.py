"""A stage of the pipeline: its inputs, its settings, and a function that computes a checkpoint.

A stage's key is a hash of its name, its settings, its code, and the content of its inputs and of
the user's files. The stage is fresh if the store has a checkpoint under that key.
"""

import dataclasses
import functools
import multiprocessing
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeAlias

import luigi

from smtflow.lib import progress
from smtflow.lib.errors import SmtflowError, bad_input
from smtflow.lib.runtime.console import Monitor
from smtflow.lib.settings import Settings, as_text
from smtflow.lib.store.digests import file_digest, file_state, value_digest
from smtflow.lib.store.fingerprint import fingerprint
from smtflow.tasks.building import Build
from smtflow.tasks.building import Job as Job
from smtflow.tasks.configuration.config_file import refuse_twins
from smtflow.tasks.configuration.settings import PATHS, RunSettings
from smtflow.tasks.scheduled import Scheduled

if TYPE_CHECKING:
    from smtflow.lib.store.checkpoint import Checkpoint

_ATTEMPTS = 3


class State(NamedTuple):
    """What a look at the workdir found out about a stage."""

    ingredients: dict[str, Any]  # of its key
    name: str | None  # of its checkpoint; None until its inputs are fresh and its files exist
    digest: str | None  # of its checkpoint; None unless the stage is fresh


# A survey has the states that were found in one look at the workdir, by task id.
Survey: TypeAlias = dict[str, State]


class Stage(Scheduled):
    """A step of the pipeline, whose result is one checkpoint in the workdir's store.

    A subclass defines `groups`, `needs` and `compute`. It imports its algorithms inside `compute`,
    so that a run in which nothing is stale loads none of them.
    """

    # The groups of settings that affect the result.
    groups: ClassVar[tuple[type[Settings], ...]] = ()

    def needs(self) -> Mapping[str, "Stage"]:
        """Returns the stages that this one reads, by the roles that they have in `Job.inputs`."""
        return {}

    def settings(self) -> dict[str, Any]:
        """Returns the settings that affect the result. The key and `compute` see just these."""
        return values_of(*map(self.pick, self.groups))

    def compute(self, job: Job) -> None:
        """Writes the result to `job.out`. Subclasses make it static, so it sees only the job."""
        raise NotImplementedError

    def files(self) -> list[Path]:
        """Returns the user's files that the stage reads. The key has their content, not names."""
        return files_named(self.settings())

    def fetch(self, refresh: bool = False) -> None:
        """Downloads the stage's files that are missing. With `refresh`, it looks for newer ones."""

    @property
    def label(self) -> str:
        """The stage's name in messages and reports, such as `Tokenize dev`."""
        return self.task_family + " (background)" * self.is_background

    @property
    def title(self) -> str:
        """The label, with the settings that tell this stage from other variants in the same run."""
        variant = ", ".join(f"{name}={as_text(value)}" for name, value in self.variant.items())
        return f"{self.label} ({variant})" if variant else self.label

    @functools.cached_property
    def inputs(self) -> Mapping[str, "Stage"]:
        """The stages that `needs` returns, found only once."""
        return self.needs()

    @functools.cached_property
    def lineage(self) -> list["Stage"]:
        """All the stages that this one depends on, each after its inputs, and then this one."""
        stages = [*dict.fromkeys(stage for each in self.requires() for stage in each.lineage), self]
        if any(stage.section() for stage in stages if stage is not self.family.root):
            refuse_twins([(each.task_family, each.label, each.given) for each in stages])
        return stages

    @property
    def modules(self) -> list[str]:
        """The modules that define the stage. Their fingerprints stand for the code that it runs."""
        classes = type(self).__mro__
        return [
            each.__module__ for each in classes if issubclass(each, Stage) and each is not Stage
        ]

    def state(self, survey: Survey | None = None) -> State:
        """Works out the stage's key, and looks it up in the store.

        `survey` remembers the states found so far, so that each stage is looked at only once.
        """
        survey = {} if survey is None else survey
        if not self.family.is_supplied:
            return State({}, None, None)
        if self.task_id not in survey:
            inputs = {role: stage.state(survey).digest for role, stage in self.inputs.items()}
            files = [*map(_digest, self.files())]
            settings = {n: bool(v) if n in PATHS else v for n, v in self.settings().items()}
            code = value_digest([*map(fingerprint, self.modules)])
            ingredients = {"code": code, "settings": settings, "files": files, "inputs": inputs}
            name = digest = None
            if None not in (*inputs.values(), *files):
                name = f"{self.task_family}-{value_digest([self.task_family, ingredients])[:24]}"
                digest = None if self._is_forced(name) else self.store.digest(name)
            survey[self.task_id] = State(ingredients, name, digest)
        return survey[self.task_id]

    def _is_forced(self, name: str) -> bool:
        """Tells whether --force is given, and the checkpoint is older than this run."""
        path, is_given = self.store.path(name), self.pick(RunSettings).force
        return is_given and path.exists() and path.stat().st_mtime < self.family.started

    def output_path(self, survey: Survey | None = None) -> Path:
        """Returns the path of the checkpoint. The stage must be fresh."""
        return self.store.path(self.state(survey).name or "")

    def checkpoint(self, survey: Survey | None = None) -> "Checkpoint":
        """Returns the stage's result, and computes it first if it is stale or damaged.

        It looks at the store again, because since Luigi scheduled the stage an input may have been
        rebuilt with the same bytes, or been damaged.
        """
        from smtflow.lib.store.checkpoint import Checkpoint

        if not self.family.is_supplied:
            tasks = ", ".join(str(task) for task in self.family.producers if not task.complete())
            raise SmtflowError(f"the data is not there: {tasks} is not complete")
        for _ in range(_ATTEMPTS):
            name, digest = self.state(survey := survey or {})[1:]
            if not (name and digest and self.store.digest(name, afresh=True)):
                # A stage has a name only if its inputs were fresh just now, so they need no look.
                seen, survey = survey if name else None, None
                name = self._build({r: each.checkpoint(seen) for r, each in self.inputs.items()})
            if name:
                return Checkpoint(self.store.path(name), verified=True)
        raise SmtflowError(f"{self.label}: its files keep changing while they are read")

    def _build(self, inputs: dict[str, "Checkpoint"]) -> str | None:
        """Computes the checkpoint and returns its name, or None if a file changed meanwhile."""
        run = self.pick(RunSettings)
        # Several workers would draw over each other's bars.
        with Monitor(self.title, self._relay).running(
            not multiprocessing.parent_process()
        ) as monitor:
            self.fetch(refresh=run.force)
            before = [*map(file_state, self.files())]
            known = {
                self.inputs[r].task_id: State({}, "", each.digest) for r, each in inputs.items()
            }
            ingredients, name, _ = self.state(dict(known))
            if name is None:
                return None
            with self.store.workspace(name) as scratch:
                if not self._is_forced(name) and self.store.digest(name, afresh=True):
                    return name
                if self.store.path(name).exists() and not self._is_forced(name):
                    progress.log.info("%s is damaged, and is rebuilt", self.store.path(name))
                build = Build(self.store, name, self.modules, run, scratch)
                notes = build.run(self.compute, inputs, self.settings())
                if before != [*map(file_state, self.files())] or self.state(known).name != name:
                    return None
                build.commit({**ingredients, **notes, "label": self.label}, monitor)
                progress.log.info("%-24s %6.1f s", self.title, monitor.seconds)
        return name

    def _relay(self, text: str, share: float) -> None:
        """Shows the stage's progress on Luigi's dashboard."""
        if self.set_status_message and self.set_progress_percentage:
            self.set_status_message(text)
            self.set_progress_percentage(round(100 * share))

    # The methods below answer Luigi.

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
        return [self.settings(), [stage.task_id for stage in self.requires()]]

    def shown(self) -> Mapping[str, Any]:
        own = self.settings()
        return {name: value for name, value in super().shown().items() if own.get(name) == value}

    def complete(self) -> bool:
        return self.state().digest is not None

    def output(self) -> Any:
        return luigi.LocalTarget(self.output_path()) if self.state().name else []

    def run(self) -> None:
        with self.store.in_use():
            self.checkpoint()

    def conclude(self) -> int:
        print(self.output_path())
        return 0


def values_of(*groups: Settings) -> dict[str, Any]:
    """Returns the values of some groups of settings, by name."""
    return {name: value for group in groups for name, value in dataclasses.asdict(group).items()}


def files_named(settings: Mapping[str, Any]) -> list[Path]:
    """Returns the files that some settings name, and refuses one that is missing."""
    values = (value for name, value in settings.items() if name in PATHS and value)
    paths = [
        Path(each) for value in values for each in ([value] if isinstance(value, str) else value)
    ]
    for path in paths:
        if not path.exists():
            raise bad_input(path, "there is no such file")
    return paths


def _digest(path: Path) -> str | None:
    if path.exists() and not path.is_file():
        raise bad_input(path, "the pipeline needs a regular file, which it can read twice")
    return file_digest(path) if path.exists() else None
