"""The last stage of the pipeline, and the task that publishes a run's folder from it."""

import datetime
from pathlib import Path
from typing import Any, ClassVar

from smtflow.lib import progress
from smtflow.lib.align.chain import warn_of_idle_settings
from smtflow.lib.datasets.origins import public_name
from smtflow.lib.evaluate.settings import GoldSettings
from smtflow.lib.lm.settings import ClassModelSettings
from smtflow.lib.neural.settings import NeuralSettings
from smtflow.lib.phrases.settings import JointSettings, PhraseSettings
from smtflow.lib.settings import declared, flag
from smtflow.lib.store.files import read_json
from smtflow.lib.store.model_folder import MIXTURE, TOP_WORDING
from smtflow.lib.store.results import folder_of_test
from smtflow.lib.tune.settings import TuneSettings
from smtflow.lib.update.base import Base, read_base
from smtflow.tasks.configuration.settings import RunSettings
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.alignment.align import Align
from smtflow.tasks.stages.alignment.train_models import chosen_model
from smtflow.tasks.stages.corpus.bin_by_length import BinByLength
from smtflow.tasks.stages.corpus.download_corpus import DownloadCorpus
from smtflow.tasks.stages.corpus.hash_pairs import HashPairs
from smtflow.tasks.stages.corpus.tokenize import Tokenize
from smtflow.tasks.stages.translation.decode import Decode
from smtflow.tasks.stages.translation.describing import account_of_pairs, card_of
from smtflow.tasks.stages.update.top_layer import TokenizeTop
from smtflow.tasks.stages.update.trainer import Trainer

_OPTIONAL_MODELS = (ClassModelSettings, NeuralSettings, PhraseSettings, JointSettings, TuneSettings)
# These settings get no warning: they switch a model off, or other stages use them too.
_SWITCHES = ("class_lm_order", "neural_epochs", "tune_rounds", "seed")
_FILES_IN_LOG, _FILES_IN_REPORT = 6, 10_000


class ReportBleu(Stage):
    """Scores the translations, and gathers all that the report shows."""

    groups = (GoldSettings,)

    def needs(self) -> dict[str, Stage]:
        decode = self.relative(Decode)
        trained = self.in_base(Decode) if self.family.base else decode
        stages = {
            "translations": decode,
            "test": self.relative(Tokenize, split="test"),
            "test text": self.relative(DownloadCorpus, split="test"),
            "the training data": self.relative(HashPairs),
            "corpus": trained.relative(Tokenize),
            "binned": trained.relative(BinByLength),
            "aligner": chosen_model(trained),
            "alignment": trained.relative(Align),
            "weights": decode.inputs.get("weights"),
            "wording": decode.inputs.get(TOP_WORDING, decode.inputs["wording"]),
        }
        if self.family.base:
            stages |= {"the base": trained.relative(HashPairs), "top": self.relative(TokenizeTop)}
        if self.has_background:
            stages |= {
                "the background": trained.background(HashPairs),
                "background corpus": trained.background(Tokenize),
                MIXTURE: decode.inputs.get(MIXTURE),
            }
        return {role: stage for role, stage in stages.items() if stage}

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.report.analysis import analyse_run

        job.save("report", analyse_run(job.inputs, job.pick(GoldSettings), job.runtime))

    def conclude(self) -> int:
        """Publishes the run's folder, so that this stage leaves one when it is run alone."""
        run = self.relative(PublishRun)
        run.run()
        return run.conclude()


class PublishRun(Trainer):
    """Writes a run's model, translations, scores and report to WORKDIR/runs/NAME."""

    results: ClassVar[dict[str, str]] = {
        "model": "model",
        "metrics": "metrics.json",
        "report": "report.html",
        "translations": "translations.txt",
    }

    def last_base(self) -> Base | None:
        return read_base(self.folder)

    def final_stages(self) -> list[Stage]:
        return [*self.reports.values()]

    @property
    def reports(self) -> dict[str, ReportBleu]:
        """The ReportBleu stage of each test set, by the test set's name."""
        return {name: self.planned(ReportBleu, **test) for name, test in self.tests.items()}

    @property
    def folder(self) -> Path:
        return self.store.workdir / "runs" / self.pick(RunSettings).name

    def write(self, draft: Path) -> None:
        from smtflow.lib.report.run import write_run

        decode, *_ = self.decodes.values()
        tests = {
            name: (report.checkpoint(), report.inputs["translations"].checkpoint())
            for name, report in self.reports.items()
        }
        run = {
            "name": self.folder.name,
            "command": self.command("FullPipeline"),
            "data": self._data_used(_FILES_IN_REPORT),
            "build": str(self.plan()) if self.may_update else "",
            "stages": self.stage_table(),
            "account": account_of_pairs(decode),
        }
        scores = [each | {"test": public_name(name)} for name, each in write_run(draft, tests, run)]
        card = card_of(self.lineage(), decode) | {"scores": scores}
        decode.write_model(draft / "model", card, share=True)

    def _data_used(self, most: int) -> dict[str, list[str]]:
        """Returns a line on each split's data, with lines on up to `most` of its files."""
        texts = [s for s in self.lineage() if isinstance(s, DownloadCorpus) and not s.kept]
        return {
            f"{part.title()} data: {each.data_used()}": each.files_used(most)
            for part in ("train", "background", "dev", "test")
            for each in texts
            if part == ("background" if each.is_background else each.split)
        }

    def _warn_of_unused_models(self) -> None:
        """Warns of each changed setting that belongs to a model which this run leaves out.

        Such a setting is recognised by being in no stage's key.
        """
        keyed = {name for stage in self.lineage() for name in stage.settings()}
        for name, rule in declared(*_OPTIONAL_MODELS).items():
            changed = self.given.get(name, rule.default) != rule.default
            if changed and name not in keyed and name not in _SWITCHES:
                progress.log.warning("%s has no effect: this run leaves its model out", flag(name))

    def manifest(self) -> dict[str, Any]:
        decode, *_ = self.decodes.values()
        base = self.next_base(decode.model_name(), datetime.date.today().isoformat())
        tests = {name: each.inputs["test"].state().name for name, each in self.decodes.items()}
        first, *_ = tests.values()
        return {**super().manifest(), "test": first, "tests": tests, "base": base._asdict()}

    def conclude(self) -> int:
        warn_of_idle_settings(self.given, used_elsewhere=["word_classes"])
        self._warn_of_unused_models()
        for line, files in self._data_used(_FILES_IN_LOG).items():
            progress.log.info("%s", "\n  ".join([line, *files]))
        for number, name in enumerate(self.tests):
            test = read_json(self.folder / folder_of_test(number) / "metrics.json")
            scores = f"BLEU {test['bleu']:.1f}  chrF {test['chrf']:.1f}  ({test['signature']})"
            print(f"{name}: {scores}" if len(self.tests) > 1 else scores)
        print(f"Report: {self.folder / 'report.html'}")
        print(f"Model:  {self.folder / 'model'}")
        return 0
