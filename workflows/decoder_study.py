"""The study that measures the decoders' quality, speed and search errors on one test set."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from smtflow.lib.evaluate.settings import StudySettings
from smtflow.tasks.stages.corpus.tokenize import Tokenize
from smtflow.tasks.stages.translation.score_translations import ScoreTranslations
from smtflow.workflows.study import Study, Variant

_DECODERS: dict[str, dict[str, Any]] = {
    "naive": {"decoder": "naive"},
    "bigram, chain": {"decoder": "bigram", "bigram_search": "chain"},
    "bigram, Viterbi": {"decoder": "bigram"},
    "bigram, Viterbi, 10 draws": {"decoder": "bigram", "bigram_draws": 10},
    "greedy": {"decoder": "greedy"},
    "stack": {"decoder": "stack"},
}
_NOTE = (
    "The stack decoder takes its phrases from the named model's links. Unless the command says "
    "otherwise, it has the default weights and no neural model, and no decoder uses the memory. "
    "Speed includes loading the model, and compiling kernels on first use. Search errors are "
    "counted among the sentences that A* solves exactly."
)


class DecoderStudy(Study):
    """Compares the decoders under Models 1 and 2, and several beam sizes."""

    measure = ScoreTranslations
    defaults: ClassVar[dict[str, Any]] = {
        "tune_rounds": 0,
        "neural_epochs": 0,
        "translation_memory": False,
    }

    def variants(self) -> Iterator[Variant]:
        for number in (1, 2):
            for name, changes in _DECODERS.items():
                yield Variant(f"Model {number}", name, {"model": f"ibm{number}", **changes})
        for name in ("extracted", "joint"):
            yield Variant("Phrase model", name, {"decoder": "stack", "phrase_model": name})
        for beam in self.pick(StudySettings).grid_beam:
            yield Variant("Beam size", f"beam {beam}", {"decoder": "stack", "beam": beam})
        # A* is slow, and wider beams leave it little to find.
        for beam in sorted(self.pick(StudySettings).grid_beam, key=int)[:3]:
            yield Variant("A* against the beam", f"beam {beam}", {"decoder": "astar", "beam": beam})

    def write(self, draft: Path) -> None:
        from smtflow.lib.report.studies import decoder_plots, write_study

        events, rows = self.store.events(), []
        for variant, stage in self.measured:
            found = stage.checkpoint().value(-1)
            seconds = events.get(stage.inputs["translations"].state().name or "", {}).get("seconds")
            row = {
                "pairs": stage.relative(Tokenize).checkpoint().value(-1)["pairs"],
                "topic": variant.topic,
                "variant": variant.name,
                "sentences_per_second": seconds and len(found["sentence_bleu"]) / seconds,
            }
            beam = {"beam": stage.given["beam"]} if "beam" in variant.changes else {}
            exact = found["solved_exactly"]
            errors = {"solved_exactly": None, "search_errors": None}
            if exact:
                errors = {"search_error_percent": 100 * found["search_errors"] / exact}
            rows.append({**row, **beam, **found, **errors})
        write_study(draft, self.page("Decoder study", _NOTE), rows, partial(decoder_plots, rows))
