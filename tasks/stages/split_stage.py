"""The base of the stages that run for each part of the data."""

from collections.abc import Mapping
from typing import Any

from smtflow.tasks.configuration.settings import Part
from smtflow.tasks.stage import Stage


class SplitStage(Stage):
    """A stage with an instance for each of the train, dev and test sets."""

    extra_groups = (Part,)

    @property
    def split(self) -> str:
        """The part of the data that this instance handles: train, dev or test."""
        return self.pick(Part).split

    @property
    def label(self) -> str:
        return super().label if self.is_background else f"{self.task_family} {self.split}"

    def shown(self) -> Mapping[str, Any]:
        return {"split": self.split}
