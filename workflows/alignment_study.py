"""The study that measures the alignment models and their variants on one corpus."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any, ClassVar

from smtflow.lib.evaluate.settings import StudySettings
from smtflow.tasks.stages.alignment.score_alignment import ScoreAlignment
from smtflow.workflows.study import Study, Variant

_MOORE: dict[str, dict[str, Any]] = {
    "add-n smoothing": {"add_n": 0.001, "vocabulary_size": 100_000},
    "heavier NULL": {"null_weight": 4.0},
    "LLR start": {"model1_start": "llr"},
}
_DEFAULT_CHAIN = "default chain"
_NOTE = (
    "Likelihood and perplexity are those of the source given the target, as an iteration begins. "
    "Accuracy needs --gold. It is that of the symmetrised links; forward and reverse are the two "
    "directions alone, reverse being the source given the target."
)


class AlignmentStudy(Study):
    """Compares the alignment models, their initialisations and their tables."""

    measure = ScoreAlignment
    defaults: ClassVar[dict[str, Any]] = {"hold_out": False}

    def variants(self) -> Iterator[Variant]:
        settings = self.pick(StudySettings)
        one, two = {"model": "ibm1"}, {"model": "ibm2"}
        all_three = {name: value for each in _MOORE.values() for name, value in each.items()}
        for name, changes in {"plain": {}, **_MOORE, "all three": all_three}.items():
            yield Variant("Model 1 and Moore's changes", name, one | changes)
        for n, size in itertools.product(settings.grid_add_n, settings.grid_vocabulary_size):
            changes = {"add_n": n, "vocabulary_size": size}
            yield Variant("Model 1's smoothing", f"n {n}, vocabulary {size}", one | changes)
        for weight in settings.grid_null_weight:
            yield Variant("Model 1's NULL", f"weight {weight}", one | {"null_weight": weight})

        yield Variant("Model 2's start", "Model 1", two)
        yield Variant("Model 2's start", "uniform", two | {"model2_start": "uniform"})
        for seed in (1, 2, 3):
            changes = {"model2_start": "random", "seed": seed}
            yield Variant("Model 2's start", f"random {seed}", two | changes)
        for table in ("dense", "binned", "diagonal", "distance"):
            yield Variant("Model 2's table", table, two | {"model2_table": table})

        yield Variant("The HMM", "without agreement", {"model": "hmm", "agreement": False})
        yield Variant("The HMM", _DEFAULT_CHAIN, {"model": "hmm"})
        for number in (3, 4, 5):
            yield Variant("The fertility models", f"Model {number}", {"model": f"ibm{number}"})

    def write(self, draft: Path) -> None:
        from smtflow.lib.report.studies import alignment_plots, write_study

        rows = []
        for variant, stage in self.measured:
            found = stage.checkpoint().value(-1)
            last = found["iterations"][-1] if found["iterations"] else {}
            row = {"pairs": found["pairs"], "topic": variant.topic, "variant": variant.name}
            rows.append({**row, **last, "iterations": found["iterations"]})
            if variant.name == _DEFAULT_CHAIN:
                rows += [
                    {**row, "topic": "The HMM's symmetrisation", "variant": method, **scores}
                    for method, scores in found["symmetrizations"].items()
                ]
        write_study(draft, self.page("Alignment study", _NOTE), rows, alignment_plots)
