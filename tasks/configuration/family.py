"""The state that a task which the user named shares with all the tasks that it runs."""

import copy
import time
from typing import Any, NamedTuple

import luigi
from luigi.cmdline_parser import CmdlineParser


class Family:
    """A root task, the tasks that were derived from it, and the time at which their run began."""

    def __init__(self, root: luigi.Task, producers: list[luigi.Task]) -> None:
        self.root = root
        self.members: dict[Any, Any] = {}
        # Other people's tasks, which make files that the settings name.
        self.producers = producers
        self._is_supplied = False
        # The family of an update has that of its base. There, each split of the training data is
        # not read again, but is `kept` in the checkpoint of this name.
        self.base: Family | None = None
        self.kept: dict[str, str] = {}
        self.scheduler_url = ""
        # Somebody else's task builds ours anew on each call of its `requires`. The starting time
        # is kept on the command line's parser, so that --force still acts only once.
        command = CmdlineParser.get_instance()
        now = time.time()
        self.started: float = vars(command).setdefault("smtflow_started", now) if command else now

    def updating(self, kept: dict[str, str]) -> "Family":
        """Returns a family of the same run, whose tasks update the base with these texts."""
        update, base = copy.copy(self), copy.copy(self)
        update.members, update.base = {}, base
        base.members, base.kept = {}, kept
        return update

    @property
    def is_supplied(self) -> bool:
        """Whether the other people's tasks in `producers` have all made their files."""
        self._is_supplied = self._is_supplied or all(task.complete() for task in self.producers)
        return self._is_supplied


class Inheritance(NamedTuple):
    """What a task is made from: its family, and the checked settings that were given for it."""

    family: Family
    given: dict[str, Any]
    explicit: frozenset[str]  # the settings that a task's section of luigi.cfg does not override
