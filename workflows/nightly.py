"""The workflow that retrains a model each night, and keeps a history of its scores."""

import contextlib
import functools
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, ClassVar

import luigi

from smtflow.lib import progress
from smtflow.lib.datasets.settings import CorpusSettings
from smtflow.lib.datasets.splits import names_training_data
from smtflow.lib.errors import SmtflowError, explain
from smtflow.lib.evaluate.nightly.history import Series
from smtflow.lib.evaluate.nightly.night import Night, TestSet
from smtflow.lib.evaluate.nightly.provenance import Provenance
from smtflow.lib.evaluate.nightly.upkeep import add_night
from smtflow.lib.evaluate.nightly.verdicts import REFUSALS, judged_scores, metric_of
from smtflow.lib.evaluate.settings import NightlySettings
from smtflow.lib.settings import as_text, flag
from smtflow.lib.store.digests import value_digest
from smtflow.lib.store.garbage import Ledger
from smtflow.lib.store.results import MANIFEST, write_document
from smtflow.lib.tune.settings import MetricChoice
from smtflow.lib.update.base import Base, read_base
from smtflow.lib.update.settings import NightlyUpdateSettings
from smtflow.tasks.building import opened_runtime
from smtflow.tasks.configuration.config_file import refuse_unreadable_file
from smtflow.tasks.configuration.settings import PIPELINE_GROUPS, RunSettings
from smtflow.tasks.stage import Stage, Survey, values_of
from smtflow.tasks.stages.corpus.download_corpus import DownloadCorpus
from smtflow.tasks.stages.corpus.filter_corpus import training_text
from smtflow.tasks.stages.corpus.hash_pairs import HashPairs
from smtflow.tasks.stages.corpus.read_terms import ReadGlossary
from smtflow.tasks.stages.translation.describing import card_of
from smtflow.tasks.stages.update.trainer import Trainer

REGRESSION_EXIT_CODE = 3


class NightlyEvaluation(Trainer):
    """Retrains, scores each --test, and accepts the model unless it got worse.

    A night adds only what has changed to the last full build, until another one is due.
    """

    is_workflow = True
    extra_groups = (NightlySettings, NightlyUpdateSettings)
    results: ClassVar[dict[str, str]] = {
        "model": "accepted",
        "history": "history.json",
        "report": "index.html",
    }

    def last_base(self) -> Base | None:
        series = Series(self.folder)
        return (
            read_base(series.models.evidence(series.accepted).folder) if series.accepted else None
        )

    def final_stages(self) -> list[Stage]:
        return [*self.decodes.values(), *self._seen()]

    def _seen(self) -> list[Stage]:
        """Returns the stages that hash the training text, and any other text of the model."""
        own = self.planned(HashPairs)
        base = [own.in_base(HashPairs)] if self.is_update else []
        return [own, *base, *([own.background(HashPairs)] if own.has_background else [])]

    @property
    def folder(self) -> Path:
        return self.store.workdir / "nightly" / self.pick(RunSettings).name

    @property
    def _page(self) -> Path:
        return self.folder / self.results["report"]

    @property
    def _date(self) -> str:
        return self.pick(NightlySettings).date

    def shown(self) -> Mapping[str, Any]:
        return {"name": self.folder.name, "date": self._date}

    def check_settings(self) -> None:
        """Raises an error if the settings are lost, or do not fit the series."""
        refuse_unreadable_file()
        corpus = self.pick(CorpusSettings)
        if not names_training_data(corpus):
            # The settings that are missing may have named another series.
            for each in self.folder.parent.glob("*/history.json"):
                Series(each.parent).require_named_data()
        Series(self.folder).require_languages(corpus.languages)

    def prepare(self) -> None:
        """Refreshes the downloads, notes that the night has begun, and frees old checkpoints."""
        try:
            self.check_settings()
            for stage in dict.fromkeys(s for each in self.compared() for s in each.lineage):
                stage.fetch(refresh=True)
            super().prepare()
            if self._night() is None:
                with self._updating() as (series, _):
                    series.begin(self._date)
            self._free_old_checkpoints()
        except Exception as error:
            self.record_failure(error)
            raise

    def _free_old_checkpoints(self) -> None:
        """Removes the checkpoints that only earlier nights needed.

        Nothing is removed while the store is in use, as it is while the luigi command runs our
        tasks.
        """
        try:
            with self.workspace():
                Ledger(self.store, self.folder).free(self._checkpoints())
        except (SmtflowError, OSError) as error:
            progress.log.warning("old checkpoints are kept: %s", explain(error) or error)

    def _checkpoints(self) -> list[str]:
        """Names tonight's checkpoints, as far as their inputs exist."""
        survey: Survey = {}
        for stage in self.lineage():
            with contextlib.suppress(SmtflowError, OSError):
                stage.state(survey)
        return [state.name for state in survey.values() if state.name]

    @contextlib.contextmanager
    def _updating(self) -> Iterator[tuple[Series, Path]]:
        """Yields the series and a scratch folder under a lock, and then redraws the page."""
        from smtflow.lib.report.nightly_page import write_nightly_page

        with self.workspace() as scratch:
            series = Series(self.folder)
            yield series, scratch
            write_nightly_page(self._page, series, self.pick(NightlySettings).significance)

    def record_failure(self, error: BaseException | str, stage: Stage | None = None) -> None:
        """Records in the series that tonight's run failed, and why.

        If the workdir cannot be written, it raises nothing, so that the user sees the first error.
        """
        if isinstance(error, BaseException):
            error = explain(error) or f"{type(error).__name__}: {error}"
        with contextlib.suppress(SmtflowError, OSError):
            with self._updating() as (series, _):
                series.fail(self._date, f"{stage.title}: {error}" if stage else error)
            with self.workspace():
                Ledger(self.store, self.folder).add(self._checkpoints())

    def roll_back(self, wanted: str, hold: bool) -> Series:
        """Goes back to an earlier model, as `Series.roll_back` does, and redraws the page."""
        if not Series(self.folder).accepted:
            raise SmtflowError(f"{self.folder} holds no series with an accepted model")
        with self._updating() as (series, _):
            series.roll_back(wanted, hold)
        return series

    def _night(self) -> Night | None:
        """Returns tonight's model and translations for the series; None while a stage is stale."""
        survey: Survey = {}
        if not self.plan() or not all(stage.state(survey).digest for stage in self.stages()):
            return None
        tests = {}
        for name, decode in self.decodes.items():
            tests[name] = TestSet(
                decode.inputs["test"].output_path(survey), decode.output_path(survey)
            )
        return Night(
            settings=self.pick(NightlySettings),
            metric=self.pick(MetricChoice).tune_metric,
            model=decode.model_name(),
            languages=self.pick(CorpusSettings).languages,
            text_model=decode.inputs["wording"].output_path(survey),
            training_text=training_text(decode).output_path(survey),
            seen=[each.output_path(survey) for each in self._seen()],
            tests=tests,
            provenance=self._provenance(survey),
            recipe=self._recipe(survey),
            build=str(self.plan()),
            warnings=self._warnings(),
        )

    def _recipe(self, survey: Survey) -> str:
        """Returns a digest of the files, settings and code that a full build would take."""
        decode = self.compared()[0]
        stages = [*decode.training(), *ReadGlossary.input_of(decode).values(), decode]
        return value_digest([each.state(survey).ingredients | {"inputs": None} for each in stages])

    def _warnings(self) -> list[str]:
        """Returns the warnings of tonight's stages, whenever they ran, and any about the base."""
        plan, rows = self.plan(), super().stage_table()
        texts = (
            text for row in rows if not row["label"].endswith("(base)") for text in row["warnings"]
        )
        return [*dict.fromkeys(texts), *([str(plan)] if plan and plan.is_alarming else [])]

    def _provenance(self, survey: Survey) -> Provenance:
        """Returns the data, settings and code that tonight's model was made from."""
        found = Provenance(data={}, settings={}, code={})
        values = values_of(
            *(self.pick(each) for each in PIPELINE_GROUPS if each is not RunSettings)
        )
        for stage in self.lineage():
            if isinstance(stage, DownloadCorpus) and stage.kept:
                continue
            # A stage's own section of luigi.cfg may override the workflow's settings.
            own = stage.settings().keys()
            values |= {n: stage.given[n] for n in values.keys() & stage.given.keys() & own}
            ingredients = stage.state(survey).ingredients
            found["data"] |= zip(map(str, stage.files()), ingredients["files"], strict=True)
            found["code"][stage.task_family] = ingredients["code"]
        found["settings"] = {flag(name): as_text(value) for name, value in values.items()}
        return found

    def complete(self) -> bool:
        """Whether the series holds tonight's result, and its page is up to date."""
        night, series = self._night(), Series(self.folder)
        if night is None or not series.has(night) or not self._page.exists():
            return False
        return self._page.stat().st_mtime_ns >= series.file.stat().st_mtime_ns

    def run(self) -> None:
        """Adds tonight's result to the series, or records why that failed."""
        try:
            with self.store.in_use():
                self._add_night()
        except Exception as error:
            self.record_failure(error)
            raise
        # This is repeated here because `prepare` is never called under somebody else's task.
        self._free_old_checkpoints()

    def _add_night(self) -> None:
        while (night := self._night()) is None:
            self.run_stale_stages()
        with self._updating() as (series, scratch):
            Ledger(self.store, self.folder).add(self._checkpoints())
            if not series.has(night):
                decode = next(iter(self.decodes.values()))
                runtime = functools.partial(
                    opened_runtime, self.pick(RunSettings), self.store, scratch
                )
                base = self.next_base(night.model, self._date).manifest()
                write = functools.partial(decode.write_model, card=card_of(self.lineage(), decode))
                add_night(series, night, base, self.store, scratch, write, runtime)
                write_document(self.folder / MANIFEST, self.manifest())

    def conclude(self) -> int:
        """Prints the scores and the verdict, and returns exit code 3 if the gate refused."""
        series = Series(self.folder)
        record = series.record(self._date)
        for name, test in record["tests"].items():
            print(f"{name}: BLEU {test['bleu']:.1f}  chrF {test['chrf']:.1f}{_comparisons(test)}")
        for name, test in record.get("kept_tests", {}).items():
            print(f"{name}, as kept earlier: BLEU {test['bleu']:.1f}{_comparisons(test)}")
        said = {text for row in self.stage_table() if not row["reused"] for text in row["warnings"]}
        for warning in record.get("warnings", []):
            if warning not in (*said, str(self.plan())):
                progress.log.warning("%s", warning)
        print(f"{record['date']}: {record['verdict']}")
        print(f"Page:  {self._page}")
        print(f"Model: {series.models.accepted}")
        return REGRESSION_EXIT_CODE if record["verdict"] in REFUSALS else 0


def _comparisons(test: dict[str, Any]) -> str:
    """Describes how a test set's score compares with the accepted and the best model's."""
    own, baseline, best = judged_scores(test)
    if baseline is None:
        return ""
    unit = "chrF " if metric_of(test) == "chrf" else ""
    text = f"accepted model {unit}{baseline:.1f}, p = {test['p_value']:.3f}"
    if "judged_bleu" in test:
        text = f"{unit}{own:.1f} on the lines not trained on; {text}"
    if test.get("best"):
        text += f"; best model {best:.1f}, p = {test['best_p_value']:.3f}"
    return f"  ({text})  {test.get('verdict', '')}".rstrip()


@Stage.event_handler(luigi.Event.FAILURE)
@Stage.event_handler(luigi.Event.PROCESS_FAILURE)
def _record_failed_stage(stage: Stage, error: BaseException | str) -> None:
    """Records a stage's failure in the nightly series that the stage runs for, if any.

    A handler is needed because Luigi tells no task that one of its requirements has failed.
    """
    if isinstance(nightly := stage.family.root, NightlyEvaluation):
        nightly.record_failure(error, stage)
