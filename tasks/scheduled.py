"""How our tasks appear to Luigi: their flags, their ids, their rows, and the hooks of a run."""

import functools
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self, cast

from smtflow.lib.datasets.settings import CorpusSettings
from smtflow.lib.errors import SmtflowError, explain
from smtflow.lib.settings import as_text, declared
from smtflow.lib.store.digests import value_digest
from smtflow.tasks.building import opened_runtime
from smtflow.tasks.configuration.config_file import refuse_unreadable_file
from smtflow.tasks.configuration.configured import Configured
from smtflow.tasks.configuration.parameters import SettingParameter
from smtflow.tasks.configuration.settings import PIPELINE_GROUPS, SETTINGS, RunSettings

_SCHEDULER = "scheduler_url"


class Scheduled(Configured):
    """The base of the stages and the workflows, which answers the questions that Luigi asks."""

    def identity(self) -> Any:
        """Returns the values that set this task apart from others of its class in the workdir."""
        return self.given

    def shown(self) -> Mapping[str, Any]:
        """Returns the settings that the dashboard shows: those that differ from their defaults."""
        return {n: value for n, value in self.given.items() if value != SETTINGS[n].default}

    def prepare(self) -> None:
        """Makes the checks that can show a mistake early, if this is the task that was named."""
        refuse_unreadable_file()
        if not self.complete() and self.pick(RunSettings).dask_scheduler:
            with opened_runtime(self.pick(RunSettings), self.store, self.store.workdir):
                pass

    def first_steps(self) -> Sequence["Scheduled"]:
        """Returns the tasks that must run before this one can tell what it requires."""
        return ()

    def announce(self) -> None:
        """Tells the user what is about to be done, once the first steps have run."""

    def record_failure(self, error: BaseException | str) -> None:
        """Notes why the run failed, if the task that the user named keeps a history."""

    def conclude(self) -> int:
        """Prints the results of the task that the user named, and returns the exit code."""
        return 0

    @classmethod
    @functools.cache
    def get_params(cls) -> list[tuple[str, SettingParameter]]:
        """Returns a Luigi parameter for each setting that this task offers as a flag."""
        offered = declared(*PIPELINE_GROUPS, *cls.extra_groups)
        return [(name, SettingParameter(name, each)) for name, each in offered.items()]

    @classmethod
    def from_str_params(cls, texts: Mapping[str, str]) -> Self:
        """Builds the task from the texts that `to_str_params` gave."""
        return cls(**{name: text for name, text in texts.items() if name != _SCHEDULER})

    def to_str_params(
        self, only_significant: bool = False, only_public: bool = False
    ) -> dict[str, str]:
        """Returns every flag that was given, as text.

        Luigi builds a yielded task again from these, and the dashboard its command for a rerun.
        """
        given = {
            name: as_text(self.given[name]) for name, _ in self.get_params() if name in self.given
        }
        url = cast(Configured, self.family.root).family.scheduler_url
        return given | self._row() | ({_SCHEDULER: url} if url else {})

    def hidden_parameters(self) -> Iterable[str]:
        return self.to_str_params().keys() - self._row()

    def _row(self) -> dict[str, str]:
        """Returns what the dashboard's row says: the settings, variant, layer and run name."""
        run: dict[str, Any] = {
            name: self.given[name] for name in ("layer", "name") if name in self.given
        }
        return {name: as_text(v) for name, v in {**self.shown(), **self.variant, **run}.items()}

    def clone(self, cls: Any = None, **changes: Any) -> Any:
        """Returns a task of class `cls` with those of this task's settings that it accepts."""
        cls = cls or type(self)
        inherited = {name: self.given[name] for name, _ in cls.get_params() if name in self.given}
        task = cls(**{**inherited, **changes})
        if isinstance(task, Configured):
            task.family.producers += self.family.producers
        return task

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

    def on_failure(self, error: BaseException) -> str:
        """Returns a one-line message for a user's mistake, and a traceback for any other error."""
        return explain(error) or super().on_failure(error)

    def __hash__(self) -> int:
        return hash(self.task_id)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scheduled) and self.task_id == other.task_id

    def __repr__(self) -> str:
        return f"{self.task_family}({', '.join(map('='.join, self._row().items()))})"
