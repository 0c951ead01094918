import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from smtflow.lib.evaluate.nightly import REGRESSION, Night, Series, TestSet
from smtflow.lib.evaluate.settings import NightlySettings
from smtflow.lib.reading.settings import CorpusSettings
from smtflow.lib.settings import split_list
from smtflow.lib.store.digests import value_digest
from smtflow.lib.store.results import MANIFEST, write_document
from smtflow.tasks.decode import Decode
from smtflow.tasks.publisher import Publisher
from smtflow.tasks.settings import RunSettings
from smtflow.tasks.stage import Stage, Survey

REGRESSION_EXIT_CODE = 3


class NightlyEvaluation(Publisher):
    """Retrains what is stale, scores each --test, and accepts the model unless it got worse."""

    is_workflow = True
    extra_groups = (NightlySettings,)

    @functools.cached_property
    def decodes(self) -> dict[str, Decode]:
        tests = split_list(self.pick(CorpusSettings).test) or ("",)
        return {test or "default": self.relative(Decode, test=test) for test in tests}

    def stages(self) -> list[Stage]:
        return list(self.decodes.values())

    @property
    def folder(self) -> Path:
        return self.store.workdir / "nightly" / self.pick(RunSettings).name

    def shown(self) -> Mapping[str, Any]:
        return {"name": self.folder.name, "date": self.pick(NightlySettings).date}

    def prepare(self) -> None:
        for stage in self.lineage():
            stage.fetch(refresh=True)
        super().prepare()

    def _night(self) -> Night | None:
        """None while a stage is stale."""
        survey: Survey = {}
        tests = {}
        for name, decode in self.decodes.items():
            if not decode.state(survey).digest:
                return None
            tests[name] = TestSet(
                decode.inputs["test"].output_path(survey), decode.output_path(survey)
            )
        model = value_digest(decode.model_identity())[:16]
        return Night(self.pick(NightlySettings), model, tests)

    def complete(self) -> bool:
        night = self._night()
        return night is not None and Series(self.folder).has(night)

    def run(self) -> None:
        while (night := self._night()) is None:
            self.run_stale_stages()
        with self.workspace() as scratch:
            series = Series(self.folder)
            if not series.has(night):
                decode = next(iter(self.decodes.values()))
                series.add(night, decode.write_model, lambda: self.runtime(scratch), scratch)
                write_document(self.folder / MANIFEST, self.manifest())

    def conclude(self) -> int:
        entry = Series(self.folder).entry(self.pick(NightlySettings).date)
        for name, test in entry["tests"].items():
            before = ""
            if test["baseline_bleu"] is not None:
                before = (
                    f"  (accepted model {test['baseline_bleu']:.1f}, p = {test['p_value']:.3f})"
                )
            print(f"{name}: BLEU {test['bleu']:.1f}  chrF {test['chrf']:.1f}{before}")
        print(f"{entry['date']}: {entry['verdict']}")
        print(f"Page:  {self.folder / 'index.html'}")
        print(f"Model: {self.folder / 'accepted'}")
        return REGRESSION_EXIT_CODE if entry["verdict"] == REGRESSION else 0
