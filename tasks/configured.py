"""A Luigi task that takes every setting as a flag, or as a key in luigi.cfg."""

import argparse
import contextlib
import functools
import os
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import luigi
from luigi.task_register import Register

from smtflow.lib.errors import SmtflowError, explain
from smtflow.lib.settings import Setting, Settings, as_text, checked, declared
from smtflow.lib.store.cache import Store
from smtflow.lib.store.digests import value_digest
from smtflow.tasks.settings import GROUPS, PIPELINE_GROUPS, SETTINGS, RunSettings

if TYPE_CHECKING:
    from smtflow.lib.runtime import Runtime

C = TypeVar("C", bound="Configured")
G = TypeVar("G", bound=Settings)

SECTION = "smtflow"


class _Joined(argparse.Action):
    """A repeated flag adds to its list."""

    def __call__(self, parser: Any, namespace: Any, value: Any, option: Any = None) -> None:
        setattr(
            namespace, self.dest, "\n".join(filter(None, [getattr(namespace, self.dest), value]))
        )


class _Flag(luigi.Parameter):
    """Passes the text on: `Configured` parses it, and knows the defaults."""

    def __init__(self, declaration: Setting) -> None:
        super().__init__(description=declaration.describe().replace("%", "%%"), positional=False)
        self._declaration = declaration

    def parse(self, text: str) -> str:
        return text

    def serialize(self, value: Any) -> str:
        return as_text(value)

    def _parser_kwargs(self, name: str, task_name: str | None = None) -> dict[str, Any]:
        default = self._declaration.default
        options: dict[str, Any] = {"dest": name, "metavar": name.split("_")[-1].upper()}
        if isinstance(default, bool):
            options |= {"nargs": "?", "const": "true", "metavar": "true|false"}
        elif isinstance(default, tuple) or name == "test":
            options["action"] = _Joined
        return options


class _Unshared(Register):
    """Luigi would hand back an earlier instance, and with it what that knew of the files."""

    __call__ = type.__call__


def _configured() -> dict[str, Any]:
    """The settings in luigi.cfg: under [smtflow], or under the name of any of our tasks."""
    config = luigi.configuration.get_config()
    ours = {SECTION, *(task.__name__ for task in Register._reg if issubclass(task, Configured))}
    values = {
        key.replace("-", "_"): value
        for section in config.sections()
        if section in ours
        for key, value in config[section].items()
    }
    try:
        return checked(values, GROUPS)
    except SmtflowError as error:
        raise SmtflowError(f"luigi.cfg: {error}") from None


class Configured(luigi.Task, metaclass=_Unshared):
    """`given` holds only what the user set, as other defaults may depend on that."""

    # The groups that this task offers as flags beside the pipeline's.
    extra_groups: ClassVar[tuple[type[Settings], ...]] = ()
    is_workflow: ClassVar[bool] = False

    def __init__(self, *, _family: dict[Any, Any] | None = None, **given: Any) -> None:
        self.given = checked(given, GROUPS)
        self._family = {} if _family is None else _family
        self.started: float = self._family.setdefault("started", time.time())
        self._picked: dict[type, Any] = {}
        if _family is None:
            self.given = {**_configured(), **self.given}
            for group in (*PIPELINE_GROUPS, *self.extra_groups):
                self.pick(group)
        # A stage that the user names is forced alone; a workflow forces all its stages.
        self._own = {"split", "force"} if _family is None and not self.is_workflow else {"split"}
        self.param_kwargs = self.given
        self.set_tracking_url = self.set_status_message = self.set_progress_percentage = None

    @classmethod
    @functools.cache
    def get_params(cls) -> list[tuple[str, _Flag]]:
        offered = declared(*PIPELINE_GROUPS, *cls.extra_groups)
        return [(name, _Flag(declaration)) for name, declaration in offered.items()]

    def pick(self, group: type[G]) -> G:
        if group not in self._picked:
            self._picked[group] = group.pick(self.given)
        return self._picked[group]

    def relative(self, task: type[C], **changes: Any) -> C:
        """Another task with the same settings, or nearly. Equal ones are one instance."""
        inherited = {name: value for name, value in self.given.items() if name not in self._own}
        given = {**inherited, **changes}
        key = task, frozenset(given.items())
        if key not in self._family:
            self._family[key] = task(_family=self._family, **given)
        return self._family[key]

    @functools.cached_property
    def store(self) -> Store:
        return Store(Path(self.pick(RunSettings).workdir).expanduser())

    @contextlib.contextmanager
    def runtime(self, scratch: Path, resume_file: Path | None = None) -> Iterator["Runtime"]:
        from smtflow.lib.cluster import connect
        from smtflow.lib.executor import Executor, Threads
        from smtflow.lib.runtime import Runtime

        settings = self.pick(RunSettings)
        with contextlib.ExitStack() as stack:
            memory = settings.memory << 20
            executor: Executor = Threads(settings.threads, memory)
            if settings.dask_scheduler:
                executor = stack.enter_context(connect(settings.dask_scheduler, scratch))
            yield Runtime(executor, memory, scratch, resume_file, self.store.pieces)

    def identity(self) -> Any:
        """What sets this task apart from others of its class in the same workdir."""
        return self.given

    def shown(self) -> Mapping[str, Any]:
        """The settings that the dashboard shows."""
        return {
            name: value for name, value in self.given.items() if value != SETTINGS[name].default
        }

    @functools.cached_property
    def task_id(self) -> str:
        place = [os.getcwd(), os.path.abspath(self.store.workdir)]
        return f"{self.task_family}_{value_digest([place, self.identity()])[:12]}"

    def to_str_params(
        self, only_significant: bool = False, only_public: bool = False
    ) -> dict[str, str]:
        return {name: as_text(value) for name, value in self.shown().items()}

    def _get_param_visibilities(self) -> dict[str, int]:
        return {}

    def __hash__(self) -> int:
        return hash(self.task_id)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Configured) and self.task_id == other.task_id

    def __repr__(self) -> str:
        return f"{self.task_family}({', '.join(map('='.join, self.to_str_params().items()))})"

    def prepare(self) -> None:
        """Called on the task that the user named, so that a mistake shows before any work."""
        if not self.complete() and self.pick(RunSettings).dask_scheduler:
            with self.runtime(self.store.workdir):
                pass

    def on_failure(self, error: BaseException) -> str:
        return explain(error) or super().on_failure(error)

    def conclude(self) -> int:
        """Called on the task that the user named, once it is complete. Returns the exit code."""
        return 0
