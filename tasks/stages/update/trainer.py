"""The base of the workflows that either build a model in full or update an earlier one."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import luigi

from smtflow.lib import progress
from smtflow.lib.datasets import splits
from smtflow.lib.datasets.settings import CorpusSettings
from smtflow.lib.errors import listing
from smtflow.lib.lm.settings import LanguageModelSettings
from smtflow.lib.search.settings import DecoderChoice
from smtflow.lib.update.base import FEWEST_PAIRS, Base, BuildPlan, Change
from smtflow.lib.update.settings import UpdateSettings
from smtflow.tasks.configuration.settings import RunSettings
from smtflow.tasks.publisher import Publisher
from smtflow.tasks.stage import Stage, Survey
from smtflow.tasks.stages.corpus.check_monolingual import CheckMonolingual
from smtflow.tasks.stages.corpus.download_corpus import DownloadCorpus, held_out_splits
from smtflow.tasks.stages.translation.decode import Decode
from smtflow.tasks.stages.update.compare_with_base import CompareWithBase
from smtflow.tasks.staleness import changes_since

S = TypeVar("S", bound=Stage)


class Trainer(Publisher):
    """A task that publishes a model, and first finds out which kind of build is due.

    That may depend on the result of CompareWithBase. Until it has run, it is the only stage.
    """

    _plan: BuildPlan | None = None

    def last_base(self) -> Base | None:
        """Reads the record of the full build that an update would rest on."""
        raise NotImplementedError

    def final_stages(self) -> list[Stage]:
        """Returns the stages that the results are written from, once there is a plan."""
        raise NotImplementedError

    @property
    def may_update(self) -> bool:
        """Whether --update is true. Only a workflow has that setting."""
        groups = [each for each in self.extra_groups if issubclass(each, UpdateSettings)]
        return any(self.pick(each).update for each in groups)

    @functools.cached_property
    def base(self) -> Base | None:
        """The base as it was when the run began, since a full build then replaces it."""
        return self.last_base() if self.may_update else None

    @functools.cached_property
    def comparison(self) -> CompareWithBase:
        """The stage that compares the data with the base's. Its relatives make up the update."""
        return self.relative(
            CompareWithBase, self.family.updating(self.base.texts if self.base else {})
        )

    def plan(self, change: Callable[[], Change | None] | None = None) -> BuildPlan | None:
        """Returns the kind of build, or None while that waits for the comparison.

        `change` may work out the comparison's result in another way.
        """
        self._plan = self._plan or self._decide(change or self.comparison.change)
        return self._plan

    def _decide(self, change: Callable[[], Change | None]) -> BuildPlan | None:
        if reason := self._ruled_out():
            return BuildPlan(False, reason)
        if (base := self.base) is None:
            return BuildPlan(False, "no full build of this release is there to update")
        if base.pairs < FEWEST_PAIRS:
            return BuildPlan(
                False, f"the last one had under {FEWEST_PAIRS:,} pairs, and so was quick"
            )
        if lost := [label for label, name in base.stages.items() if not self.store.digest(name)]:
            reason = f"{base} has checkpoints that are missing or damaged: {listing(lost, 3)}"
            return BuildPlan(False, reason, is_alarming=True)
        if not self.family.is_supplied:
            return None
        if changes := self._changes_since(base):
            return BuildPlan(False, f"since {base}, {listing(changes, 4)}")
        text = self.relative(DownloadCorpus, split="train")
        if text.state().digest == self.store.digest(base.texts["train"]):
            return BuildPlan(False, f"{base} is used again, as the training data is the same")
        found = change()
        return found and BuildPlan(found.is_small, found.describe(base))

    def _ruled_out(self) -> str:
        """Names the setting that rules an update out, if there is one."""
        if not self.may_update:
            return "--update is false"
        if self.pick(RunSettings).force:
            return "--force is given"
        decoder = self.pick(DecoderChoice).decoder
        return "" if decoder == "stack" else f"--decoder {decoder} cannot use all of an update"

    def _changes_since(self, base: Base) -> list[str]:
        """Lists the settings, files and code by which the base would be trained differently now."""
        survey: Survey = {}
        changes = []
        for stage in self.comparison.in_base(Decode).training():
            if (name := stage.state(survey).name) and name != base.stages.get(stage.label):
                before = self.store.record(base.stages.get(stage.label, ""))
                found = changes_since(stage, survey, before) if before else []
                changes += found or [f"{stage.label} is new"]
            elif not name and not changes:
                changes.append(f"a file of {stage.label} is not downloaded")
        return list(dict.fromkeys(changes))

    @property
    def is_update(self) -> bool:
        """Whether the plan is made, and is to update the base."""
        return bool((plan := self.plan()) and plan.is_update)

    def planned(self, stage: type[S], **changes: str) -> S:
        """Returns a stage of the build that is planned: the update, or else the full one."""
        return (self.comparison if self.is_update else self).relative(stage, **changes)

    @property
    def tests(self) -> dict[str, dict[str, str]]:
        """The settings that choose each test set, by the test set's name."""
        names = splits.test_sets(self.pick(CorpusSettings))
        return {name or "default": {"test": name} if name else {} for name in names}

    @property
    def decodes(self) -> dict[str, Decode]:
        """The Decode stage of each test set, by the test set's name."""
        return {name: self.planned(Decode, **test) for name, test in self.tests.items()}

    def compared(self) -> list[Decode]:
        return [self.relative(Decode, **test) for test in self.tests.values()]

    def test_of(self, stage: Stage) -> str:
        """Returns the name of the test set that a stage serves, or "" if it serves them all."""
        texts = {name: each.inputs["test"].inputs["text"] for name, each in self.decodes.items()}
        tests = [name for name, text in texts.items() if text in stage.lineage]
        return tests[0] if 0 < len(tests) < len(texts) else ""

    def stage_table(self) -> list[dict[str, Any]]:
        rows = zip(super().stage_table(), self.lineage(), strict=True)
        return [{**row, "test": self.test_of(stage)} for row, stage in rows]

    def _checks(self) -> list[Stage]:
        """Returns the stages that only warn."""
        if not self.pick(LanguageModelSettings).monolingual:
            return []
        return [self.relative(CheckMonolingual, **test) for test in self.tests.values()]

    def stages(self) -> list[Stage]:
        if self.plan() is None:
            return [self.comparison]
        # The comparison is kept, so that a run with nothing to do can tell its plan at once.
        is_compared = self.is_update or (self.base and self.comparison.complete())
        return [*self.final_stages(), *self._checks(), *([self.comparison] if is_compared else [])]

    def first_steps(self) -> list[Stage]:
        return [] if self.plan() else [self.comparison]

    def announce(self) -> None:
        if self.may_update and (plan := self.plan()):
            (progress.log.warning if plan.is_alarming else progress.log.info)("%s", plan)

    def run_stale_stages(self) -> None:
        for stage in self.first_steps():
            stage.run()
        super().run_stale_stages()

    def deps(self) -> list[luigi.Task]:
        """Returns the same requirements every time, as Luigi checks them again before `run`."""
        return self._first_requirements

    @functools.cached_property
    def _first_requirements(self) -> list[luigi.Task]:
        return list(self.requires())

    def next_base(self, model: str, date: str) -> Base:
        """Returns the base of this run's model, which is the model itself after a full build."""
        if self.base and self.is_update:
            return self.base
        kept_splits = ["train", "dev"] if "dev" in held_out_splits(self) else ["train"]
        texts = {split: self.relative(DownloadCorpus, split=split) for split in kept_splits}
        names = {split: stage.state().name or "" for split, stage in texts.items()}
        kept = self.relative(Decode, self.family.updating(names).base)
        survey: Survey = {}
        stages = {stage.label: stage.state(survey).name or "" for stage in kept.training()}
        if self.base and self.base.stages == stages:
            return self.base
        from smtflow.lib.reading.chunks import TextSummary

        pairs = texts["train"].checkpoint().summary(TextSummary).pairs
        return Base(model, date, pairs, names, stages)
