"""The record of a full build that updates rest on, and the rules for when another is due."""

from pathlib import Path
from typing import Any, NamedTuple

from smtflow.lib.store.files import read_json
from smtflow.lib.store.results import MANIFEST

# A smaller corpus is built in full in a few seconds.
FEWEST_PAIRS = 10_000
# Beyond this share of added or of removed pairs, the base's networks and weights fall behind.
_LARGEST_SHARE = 0.1


class Base(NamedTuple):
    """A full build, by the names of its checkpoints."""

    model: str
    date: str
    pairs: int
    texts: dict[str, str]  # of the splits that were read from the training data
    stages: dict[str, str]  # of all that the model was trained by, under the stages' labels

    def __str__(self) -> str:
        return f"base {self.model[:8]} of {self.date}"

    def manifest(self) -> dict[str, Any]:
        """Returns a manifest that records the base, and saves it from clean-ups if it is of use."""
        kept = self.stages.items() if self.pairs >= FEWEST_PAIRS else ()
        stages = [{"label": label, "checkpoint": name} for label, name in kept]
        return {"base": self._asdict(), "stages": stages}


def read_base(folder: Path) -> Base | None:
    """Returns the base that a folder's manifest records, if it has one that is whole."""
    try:
        return Base(**read_json(folder / MANIFEST)["base"])
    except (TypeError, KeyError):
        return None


class Change(NamedTuple):
    """How a corpus differs from its base. An edited pair counts as added and as removed."""

    base_pairs: int
    added: int
    removed: int

    @property
    def is_small(self) -> bool:
        """Whether an update will do."""
        return max(self.added, self.removed) <= _LARGEST_SHARE * self.base_pairs

    def describe(self, base: Base) -> str:
        """Says how large the change is, beside the limit of an update."""
        limit = f"{'within' if self.is_small else 'over'} {_LARGEST_SHARE:.0%}"
        counts = f"{self.added:,} added and {self.removed:,} removed"
        return f"{counts} since {base}, which is {limit} of its {base.pairs:,} pairs"


class BuildPlan(NamedTuple):
    """The kind of build that a run is, and why."""

    is_update: bool
    reason: str
    is_alarming: bool = False

    def __str__(self) -> str:
        return f"{'update' if self.is_update else 'full build'}: {self.reason}"
