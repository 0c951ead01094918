from pathlib import Path
from typing import Any

from smtflow.lib.datasets.settings import CorpusSettings
from smtflow.lib.datasets.splits import has_split, held_out
from smtflow.lib.reading.settings import Languages
from smtflow.lib.search.settings import DecodeSettings
from smtflow.lib.store.model_folder import HELD_OUT_MEMORY, write_model
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.corpus.tokenize import Tokenize
from smtflow.tasks.stages.models.build_held_out_memory import BuildHeldOutMemory
from smtflow.tasks.stages.translation.fit_confidence import FitConfidence, translating_parts


class Decode(Stage):
    """Translates the test set."""

    groups = (DecodeSettings,)

    def parts(self) -> dict[str, Stage]:
        """Returns the stages that make up the model, by their names in a model folder."""
        parts = translating_parts(self)
        if has_split("dev", self.pick(CorpusSettings)):
            parts["confidence"] = self.relative(FitConfidence)
        if "memory" in parts and held_out(self.pick(CorpusSettings)):
            parts[HELD_OUT_MEMORY] = self.relative(BuildHeldOutMemory)
        return parts

    def needs(self) -> dict[str, Stage]:
        return {**self.parts(), "test": self.relative(Tokenize, split="test")}

    def compute(self, job: Job) -> None:
        from smtflow.lib.translate.system import System
        from smtflow.lib.translate.test_sets import decode_examples

        parts = {name: part for name, part in job.inputs.items() if name != HELD_OUT_MEMORY}
        system = System(parts, self.pick(DecodeSettings))
        decode_examples(system, job.inputs["test"], job.out, job.runtime)

    def model_identity(self) -> Any:
        """Returns all that decides this stage's result, except the test set and the code."""
        ingredients = self.state().ingredients
        inputs = {**ingredients["inputs"], "test": None}
        return [inputs, ingredients["settings"], ingredients["files"]]

    def write_model(self, folder: Path, share: bool = False) -> None:
        """Writes a model folder with this stage's parts, search settings and glossary.

        With `share`, the parts may share their bytes with the cache's files, and not be copied.
        """
        from smtflow.lib.translate.glossary import read_glossary

        settings = self.settings()
        del settings["glossary"], settings["encoding"]
        glossary = read_glossary(self.pick(DecodeSettings), self.pick(Languages))
        parts = {name: stage.checkpoint().path for name, stage in self.parts().items()}
        description = {"settings": settings, "glossary": glossary}
        write_model(folder, parts, description, share)
