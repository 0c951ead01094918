from pathlib import Path
from typing import Any

from smtflow.lib.reading.settings import AUTO
from smtflow.lib.search.settings import DecodeSettings
from smtflow.lib.store.digests import value_digest
from smtflow.lib.store.model_folder import (
    HELD_OUT_MEMORY,
    MEMORY_CHANGES,
    TOP,
    TOP_WORDING,
    write_model,
)
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.corpus.download_corpus import has_dev_set, held_out_splits
from smtflow.tasks.stages.corpus.read_terms import ReadGlossary
from smtflow.tasks.stages.corpus.tokenize import Tokenize
from smtflow.tasks.stages.models.build_held_out_memory import BuildHeldOutMemory
from smtflow.tasks.stages.translation.fit_confidence import FitConfidence, translating_parts
from smtflow.tasks.stages.update.top_layer import BuildTop, ExtendWording
from smtflow.tasks.stages.update.update_memory import UpdateMemory


class Decode(Stage):
    """Translates the test set."""

    groups = (DecodeSettings,)

    def parts(self) -> dict[str, Stage]:
        """Returns the stages that make up the model, by their names in a model folder."""
        parts = (self.in_base(Decode) if self.family.base else self).trained_parts()
        if self.family.base:
            parts |= {TOP: self.relative(BuildTop), TOP_WORDING: self.relative(ExtendWording)}
        if self.family.base and "memory" in parts:
            parts[MEMORY_CHANGES] = self.relative(UpdateMemory)
        if "memory" in parts and held_out_splits(self):
            parts[HELD_OUT_MEMORY] = self.relative(BuildHeldOutMemory)
        return parts

    def trained_parts(self) -> dict[str, Stage]:
        """Returns the parts that a full build trains, and that its updates keep."""
        confidence = {"confidence": self.relative(FitConfidence)} if has_dev_set(self) else {}
        return {**translating_parts(self), **confidence}

    def training(self) -> list[Stage]:
        """Returns the `trained_parts` and all the stages before them, each after its inputs."""
        parts = self.trained_parts().values()
        return list(dict.fromkeys(stage for part in parts for stage in part.lineage))

    def needs(self) -> dict[str, Stage]:
        test = self.relative(Tokenize, split="test")
        return {**self.parts(), **ReadGlossary.input_of(self), "test": test}

    def settings(self) -> dict[str, Any]:
        """Returns the settings but for those of the glossary's file, which is an input."""
        return super().settings() | {"glossary": "", "encoding": AUTO}

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.reading.chunks import terms_in
        from smtflow.lib.translate.model import Model
        from smtflow.lib.translate.system import System
        from smtflow.lib.translate.test_sets import decode_examples

        parts = {name: part for name, part in job.inputs.items() if name != HELD_OUT_MEMORY}
        system = System(Model(parts, job.pick(DecodeSettings), terms_in(parts.get("glossary"))))
        decode_examples(system, job.inputs["test"], job.out, job.runtime)

    def model_name(self) -> str:
        """Returns a digest of all that decides the result, except the test set and the code."""
        ingredients = self.state().ingredients
        inputs = {**ingredients["inputs"], "test": None}
        return value_digest([inputs, ingredients["settings"], ingredients["files"]])[:16]

    def write_model(
        self, folder: Path, card: dict[str, Any] | None = None, share: bool = False
    ) -> None:
        """Writes a model folder with this stage's parts, search settings and glossary, and a card.

        With `share`, the parts may share their bytes with the cache's files, and not be copied.
        """
        from smtflow.lib.reading.chunks import terms_in

        settings = self.settings()
        del settings["glossary"], settings["encoding"]
        glossary = (
            terms_in(self.inputs["glossary"].checkpoint()) if "glossary" in self.inputs else []
        )
        parts = {name: stage.checkpoint().path for name, stage in self.parts().items()}
        description = {"settings": settings, "glossary": glossary, "card": card}
        write_model(folder, parts, description, share)
