"""A Luigi task that takes every setting as a flag, or as a key in luigi.cfg."""

import contextlib
import functools
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

import luigi
from luigi.cmdline_parser import CmdlineParser
from luigi.parameter import ParameterVisibility
from luigi.task_register import Register

from smtflow.lib.datasets.settings import CorpusSettings
from smtflow.lib.errors import SmtflowError, explain
from smtflow.lib.settings import Settings, as_text, checked, declared
from smtflow.lib.store.cache import Store
from smtflow.lib.store.digests import value_digest
from smtflow.lib.store.fingerprint import note_source
from smtflow.tasks.configuration.config_file import (
    refuse_misspelt_sections,
    refuse_unreadable_file,
    section_settings,
    shared_settings,
)
from smtflow.tasks.configuration.family import Family
from smtflow.tasks.configuration.parameters import SettingParameter
from smtflow.tasks.configuration.producers import with_outputs
from smtflow.tasks.configuration.registry import Registered, our_tasks
from smtflow.tasks.configuration.settings import GROUPS, PIPELINE_GROUPS, SETTINGS, RunSettings

if TYPE_CHECKING:
    from smtflow.lib.runtime.environment import Runtime

C = TypeVar("C", bound="Configured")
G = TypeVar("G", bound=Settings)


class Configured(luigi.Task, metaclass=Registered):
    """The base of all our tasks, which parses their settings and passes them on to relatives.

    `given` holds only the settings that the user gave, because the default of one setting may
    depend on whether another was given.
    """

    # The groups that this task offers as flags beside the pipeline's.
    extra_groups: ClassVar[tuple[type[Settings], ...]] = ()
    is_workflow: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        note_source(cls.__module__)

    def __init__(self, **given: Any) -> None:
        """Takes the settings from `given`, from prefixed flags and from luigi.cfg, in that order.

        A setting that is None counts as not given. A setting that names files may be a Luigi task
        that makes them.
        """
        refuse_misspelt_sections([*our_tasks()], Register.task_names())
        given = {**self._prefixed_flags(), **{n: v for n, v in given.items() if v is not None}}
        configured = {**shared_settings(self.task_family), **self._section()}
        values, producers = with_outputs({**configured, **given})
        self._join(Family(self, producers), checked(values, GROUPS), frozenset(given))
        for group in (*PIPELINE_GROUPS, *self.extra_groups):
            self.pick(group)

    def _join(self, family: Family, given: dict[str, Any], explicit: frozenset[str]) -> None:
        """Initialises the task as a member of a family, with settings that are already checked.

        `explicit` names the settings that a task's section of luigi.cfg does not override.
        """
        self.family, self.given, self._explicit = family, given, explicit
        self.started = family.started
        self._picked: dict[type, Any] = {}
        self.param_kwargs = given
        self.set_tracking_url = self.set_status_message = self.set_progress_percentage = None

    @classmethod
    def _section(cls) -> dict[str, Any]:
        return section_settings(cls.task_family) if cls._visible_in_registry else {}

    @classmethod
    def _prefixed_flags(cls) -> dict[str, str]:
        """Returns the settings given under this task's name, as in --FullPipeline-lm-order 3.

        Such flags are Luigi's way to reach a task that another task requires.
        """
        command = CmdlineParser.get_instance()
        flags = vars(command.known_args) if command and cls._visible_in_registry else {}
        return {name: text for name in SETTINGS if (text := flags.get(f"{cls.task_family}_{name}"))}

    @classmethod
    @functools.cache
    def get_params(cls) -> list[tuple[str, SettingParameter]]:
        """Returns a Luigi parameter for each setting that this task offers as a flag."""
        offered = declared(*PIPELINE_GROUPS, *cls.extra_groups)
        return [(name, SettingParameter(name, each)) for name, each in offered.items()]

    @classmethod
    def from_str_params(cls, texts: Mapping[str, str]) -> Self:
        """Builds the task from the texts that `to_str_params` gave."""
        return cls(**texts)

    def clone(self, cls: Any = None, **changes: Any) -> Any:
        """Returns a task of class `cls` with those of this task's settings that it accepts."""
        cls = cls or type(self)
        inherited = {name: self.given[name] for name, _ in cls.get_params() if name in self.given}
        task = cls(**{**inherited, **changes})
        if isinstance(task, Configured):
            task.family.producers += self.family.producers
        return task

    def pick(self, group: type[G]) -> G:
        """Returns this task's values for a group of settings, with defaults for those not given."""
        if group not in self._picked:
            self._picked[group] = group.pick(self.given)
        return self._picked[group]

    def relative(self, task: type[C], **changes: Any) -> C:
        """Returns a task of the given class with this task's settings, apart from `changes`.

        Within a family, the same class and settings always give the same instance.
        """
        # A stage that the user names is forced alone; a workflow forces all its stages.
        own = {"split", "force"} if self is self.family.root and not self.is_workflow else {"split"}
        inherited = {name: value for name, value in self.given.items() if name not in own}
        section = {n: v for n, v in task._section().items() if n not in self._explicit}
        given = {**inherited, **section, **(checked(changes, GROUPS) if changes else {})}
        return self._member(task, given, self._explicit.union(changes))

    def _member(self, task: type[C], given: dict[str, Any], explicit: frozenset[str]) -> C:
        """Returns the family's task of this class and these settings, and creates it if need be."""
        key = task, frozenset(given.items()), explicit - {"split"}
        if key not in self.family.members:
            member = self.family.members[key] = task.__new__(task)
            member._join(self.family, given, explicit)
        return self.family.members[key]

    def compared(self) -> Sequence["Configured"]:
        """Returns the tasks that this one compares with each other, such as a study's variants."""
        return ()

    @functools.cached_property
    def variant(self) -> dict[str, Any]:
        """The settings that set this task apart from the same stage of the other variants."""
        found = {}
        for name, values in self.family.varied.items():
            if name in self.given and self is not self.family.root:
                # A setting counts if this task would differ without it, or with another
                # variant's value for it.
                other = None if None in values else next(v for v in values if v != self.given[name])
                given = {**self.given, name: other}
                given = {name: value for name, value in given.items() if value is not None}
                with contextlib.suppress(SmtflowError):
                    if self._member(type(self), given, self._explicit) == self:
                        continue
                found[name] = self.given[name]
        return found

    @functools.cached_property
    def store(self) -> Store:
        """The cache of checkpoints in this task's workdir."""
        return Store(Path(self.pick(RunSettings).workdir).expanduser())

    @contextlib.contextmanager
    def runtime(self, scratch: Path, resume_file: Path | None = None) -> Iterator["Runtime"]:
        """Yields the threads or Dask cluster, memory budget and scratch folder to compute with."""
        from smtflow.lib.runtime.cluster import connect
        from smtflow.lib.runtime.environment import Runtime
        from smtflow.lib.runtime.executor import Executor, Threads

        settings = self.pick(RunSettings)
        with contextlib.ExitStack() as stack:
            memory = settings.memory << 20
            executor: Executor = Threads(settings.threads, memory)
            if settings.dask_scheduler:
                executor = stack.enter_context(connect(settings.dask_scheduler, scratch))
            yield Runtime(executor, memory, scratch, resume_file, self.store.pieces)

    def identity(self) -> Any:
        """Returns the values that set this task apart from others of its class in the workdir."""
        return self.given

    def shown(self) -> Mapping[str, Any]:
        """Returns the settings that the dashboard shows: those that differ from their defaults."""
        return {
            name: value for name, value in self.given.items() if value != SETTINGS[name].default
        }

    @functools.cached_property
    def task_id(self) -> str:
        """Luigi's name for this task: its class, and a digest of its folders and its identity."""
        place = [os.getcwd(), os.path.abspath(self.store.workdir)]
        try:
            identity = self.identity()
        except SmtflowError:
            if self.family.is_supplied:
                raise
            # The task's files cannot be looked at until other people's tasks have made them.
            identity = [self.shown(), repr(self.pick(CorpusSettings))]
        return f"{self.task_family}_{value_digest([place, identity])[:12]}"

    def _row(self) -> dict[str, str]:
        """Returns what the dashboard's row says: the task's own settings, variant and run name."""
        run = {"name": self.given["name"]} if "name" in self.given else {}
        return {name: as_text(v) for name, v in {**self.shown(), **self.variant, **run}.items()}

    def to_str_params(
        self, only_significant: bool = False, only_public: bool = False
    ) -> dict[str, str]:
        """Returns every given setting as text, whatever the two arguments ask for.

        Luigi builds a task again from these texts when another task yields it.
        """
        return {**{name: as_text(value) for name, value in self.given.items()}, **self._row()}

    def _get_param_visibilities(self) -> dict[str, int]:
        return dict.fromkeys(self.given.keys() - self._row(), ParameterVisibility.HIDDEN.value)

    def __hash__(self) -> int:
        return hash(self.task_id)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Configured) and self.task_id == other.task_id

    def __repr__(self) -> str:
        return f"{self.task_family}({', '.join(map('='.join, self._row().items()))})"

    def prepare(self) -> None:
        """Makes the checks that can show a mistake before any work is done.

        It is called only on the task that the user named.
        """
        refuse_unreadable_file()
        if not self.complete() and self.pick(RunSettings).dask_scheduler:
            with self.runtime(self.store.workdir):
                pass

    def record_failure(self, error: BaseException | str) -> None:
        """Notes why the run failed, if the task that the user named keeps a history."""

    def on_failure(self, error: BaseException) -> str:
        """Returns a one-line message for a user's mistake, and a traceback for any other error."""
        return explain(error) or super().on_failure(error)

    def conclude(self) -> int:
        """Prints the results, and returns the command's exit code.

        It is called only on the task that the user named, once that task is complete.
        """
        return 0
