"""The state that a task which the user named shares with all the tasks that it runs."""

import functools
import time
from typing import TYPE_CHECKING, Any

import luigi
from luigi.cmdline_parser import CmdlineParser

if TYPE_CHECKING:
    from smtflow.tasks.configuration.configured import Configured


class Family:
    """A root task, the tasks that were derived from it, and the time at which their run began."""

    def __init__(self, root: "Configured", producers: list[luigi.Task]) -> None:
        self.root = root
        self.members: dict[Any, Any] = {}
        # Other people's tasks, which make files that the settings name.
        self.producers = producers
        self._is_supplied = False
        # Somebody else's task builds ours anew on each call of its `requires`. The starting time
        # is kept on the command line's parser, so that --force still acts only once.
        command = CmdlineParser.get_instance()
        now = time.time()
        self.started: float = vars(command).setdefault("smtflow_started", now) if command else now

    @property
    def is_supplied(self) -> bool:
        """Whether the other people's tasks in `producers` have all made their files."""
        self._is_supplied = self._is_supplied or all(task.complete() for task in self.producers)
        return self._is_supplied

    @functools.cached_property
    def varied(self) -> dict[str, list[Any]]:
        """The values of each setting in which the root's variants differ; None means not given."""
        variants = [task.given for task in self.root.compared()]
        names = dict.fromkeys(name for given in variants for name in given)
        values = {name: [*dict.fromkeys(given.get(name) for given in variants)] for name in names}
        return {name: each for name, each in values.items() if len(each) > 1}
