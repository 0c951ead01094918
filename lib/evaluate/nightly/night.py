"""What one night's run hands to its series."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from smtflow.lib.evaluate.nightly.provenance import Provenance
from smtflow.lib.evaluate.nightly.verdicts import NightRecord, metric_of
from smtflow.lib.evaluate.settings import NightlySettings
from smtflow.lib.store.framing import read_footer


class TestSet(NamedTuple):
    """The checkpoints of a test set and of the night's translations of it."""

    examples: Path
    translations: Path

    @property
    def digests(self) -> list[str]:
        """The content digests of the test set and of its translations."""
        return [read_footer(path)[1] for path in self]


class Night(NamedTuple):
    """One night's run: its model, its translations of the test sets, and what went into it."""

    settings: NightlySettings
    metric: str
    model: str
    languages: Sequence[str]
    text_model: Path
    training_text: Path
    # The hashes of the training text, and then of any other text that the model has seen.
    seen: list[Path]
    tests: dict[str, TestSet]
    provenance: Provenance
    recipe: str  # a digest of the data, settings and code, whatever the kind of build
    build: str  # whether it is an update or a full build, and why
    warnings: list[str]

    def is_in(self, record: NightRecord) -> bool:
        """Tells whether a record has this night's model, metric, test sets and translations."""
        recorded = {name: test["digests"] for name, test in record["tests"].items()}
        current = {name: test.digests for name, test in self.tests.items()}
        metrics = {metric_of(test) for test in record["tests"].values()}
        return record["model"] == self.model and recorded == current and metrics == {self.metric}
