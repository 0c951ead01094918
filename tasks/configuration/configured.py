"""A task that takes every setting as a flag or from luigi.cfg, and passes them on to relatives."""

import contextlib
import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar, TypeVar

from luigi.cmdline_parser import CmdlineParser

from smtflow.lib.errors import SmtflowError
from smtflow.lib.settings import Settings, checked
from smtflow.lib.store.cache import Store
from smtflow.lib.store.fingerprint import note_source
from smtflow.tasks.configuration import config_file
from smtflow.tasks.configuration.family import Family, Inheritance
from smtflow.tasks.configuration.luigi_internals import Task
from smtflow.tasks.configuration.producers import with_outputs
from smtflow.tasks.configuration.settings import (
    GROUPS,
    PIPELINE_GROUPS,
    SETTINGS,
    RunSettings,
    for_layer,
)

C = TypeVar("C", bound="Configured")
G = TypeVar("G", bound=Settings)


class Configured(Task):
    """A task with its settings.

    `given` holds only the settings that the user gave, because the default of one setting may
    depend on whether another was given.
    """

    # The groups that this task offers as flags beside the pipeline's.
    extra_groups: ClassVar[tuple[type[Settings], ...]] = ()
    is_workflow: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        note_source(cls.__module__)

    def __init__(self, inheritance: Inheritance | None = None, /, **given: Any) -> None:
        """Takes the settings from `given`, from prefixed flags and from luigi.cfg, in that order.

        A setting that is None counts as not given. A setting that names files may be a Luigi task
        that makes them. Only `relative` passes an `inheritance`.
        """
        self.family, given, self._explicit = inheritance or self._founding(given)
        self.given = self.param_kwargs = for_layer(given)
        self.set_tracking_url = self.set_status_message = self.set_progress_percentage = None
        self._picked: dict[type, Any] = {}
        # Picking the groups finds the user's mistakes at once.
        for group in () if inheritance else (*PIPELINE_GROUPS, *self.extra_groups):
            self.pick(group)

    def _founding(self, given: dict[str, Any]) -> Inheritance:
        """Reads the settings of a task that the user named, and makes it the root of a family."""
        config_file.refuse_misspelt_sections()
        # Flags such as --FullPipeline-lm-order are Luigi's way to reach a task that another needs.
        command = CmdlineParser.get_instance()
        flags = vars(command.known_args) if command and type(self).has_own_name else {}
        prefixed = {n: text for n in SETTINGS if (text := flags.get(f"{self.task_family}_{n}"))}
        given = prefixed | {name: value for name, value in given.items() if value is not None}
        configured = config_file.shared_settings(self.task_family) | self.section()
        values, producers = with_outputs(configured | given)
        return Inheritance(Family(self, producers), checked(values, GROUPS), frozenset(given))

    @classmethod
    def section(cls) -> dict[str, Any]:
        """Returns the settings in this task's own section of luigi.cfg."""
        return config_file.section_settings(cls.task_family) if cls.has_own_name else {}

    def pick(self, group: type[G]) -> G:
        """Returns this task's values for a group of settings, with defaults for those not given."""
        if group not in self._picked:
            self._picked[group] = group.pick(self.given)
        return self._picked[group]

    def relative(self, task: type[C], family: Family | None = None, /, **changes: Any) -> C:
        """Returns a task of the given class with this task's settings, apart from `changes`.

        Within a family, the same class and settings always give the same instance. It belongs to
        this task's own family, unless another is named.
        """
        # A stage that the user names is forced alone; a workflow forces all its stages.
        own = {"split", "force"} if self is self.family.root and not self.is_workflow else {"split"}
        inherited = {name: value for name, value in self.given.items() if name not in own}
        section = {n: v for n, v in task.section().items() if n not in self._explicit}
        given = {**inherited, **section, **(checked(changes, GROUPS) if changes else {})}
        return self._member(task, given, self._explicit.union(changes), family or self.family)

    def background(self, task: type[C]) -> C:
        """Returns the task of the given class that works on the background."""
        return self.relative(task, layer="background")

    def in_base(self, task: type[C], **changes: Any) -> C:
        """Returns the task of the given class as it was in the base that this task updates."""
        if not self.family.base:
            raise SmtflowError(f"{self.task_family} runs only in a workflow with --update true")
        return self.relative(task, self.family.base, **changes)

    @property
    def has_background(self) -> bool:
        """Whether this task works on the user's own corpus, with a background behind it."""
        return bool(self.given.get("background")) and not self.is_background

    @property
    def is_background(self) -> bool:
        """Whether this task works on the corpora of --background, and not on the user's own."""
        return self.given.get("layer") == "background"

    def _member(
        self, task: type[C], given: dict[str, Any], explicit: frozenset[str], family: Family
    ) -> C:
        key = task, frozenset(given.items()), explicit - {"split"}
        if key not in family.members:
            family.members[key] = task(Inheritance(family, given, explicit))
        return family.members[key]

    def compared(self) -> Sequence["Configured"]:
        """Returns the tasks that this one compares with each other, such as a study's variants."""
        return ()

    @functools.cached_property
    def varied(self) -> dict[str, list[Any]]:
        """The values of each setting in which the compared tasks differ; None means not given."""
        variants = [task.given for task in self.compared()]
        names = dict.fromkeys(name for given in variants for name in given)
        values = {name: [*dict.fromkeys(given.get(name) for given in variants)] for name in names}
        return {name: each for name, each in values.items() if len(each) > 1}

    @functools.cached_property
    def variant(self) -> dict[str, Any]:
        """The settings that set this task apart from the same stage of the other variants."""
        found = {}
        for name, values in self.family.root.varied.items():
            if name in self.given and self is not self.family.root:
                # A setting counts if this task would differ without it, or with another
                # variant's value for it.
                other = None if None in values else next(v for v in values if v != self.given[name])
                given = {n: v for n, v in {**self.given, name: other}.items() if v is not None}
                with contextlib.suppress(SmtflowError):
                    if self._member(type(self), given, self._explicit, self.family) == self:
                        continue
                found[name] = self.given[name]
        return found

    @functools.cached_property
    def store(self) -> Store:
        """The cache of checkpoints in this task's workdir."""
        return Store(Path(self.pick(RunSettings).workdir).expanduser())
