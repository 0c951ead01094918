"""The stages that train an update's top layer on the pairs that its base lacks."""

from typing import Any

from smtflow.lib.align.settings import ALIGNER_GROUPS
from smtflow.lib.corpus.settings import TokenizeSettings
from smtflow.lib.encoder.settings import EncoderSettings
from smtflow.lib.lm.settings import ClassModelSettings, LanguageModelSettings
from smtflow.lib.phrases.settings import PhraseSettings
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.alignment.align import Align
from smtflow.tasks.stages.corpus.filter_corpus import training_text
from smtflow.tasks.stages.corpus.hash_pairs import HashPairs
from smtflow.tasks.stages.corpus.read_terms import ReadDictionary
from smtflow.tasks.stages.encoder_stage import EncoderStage
from smtflow.tasks.stages.models.build_class_model import BuildClassModel
from smtflow.tasks.stages.models.join_wording import wording_of
from smtflow.tasks.stages.translation.mix_layers import layer_parts


class TokenizeTop(Stage):
    """Tokenises the training pairs that the base lacks."""

    groups = (TokenizeSettings,)

    def needs(self) -> dict[str, Stage]:
        return {
            "text": training_text(self),
            "hashes": self.relative(HashPairs),
            "base hashes": self.in_base(HashPairs),
            "wording": wording_of(self.in_base(Align)),
        }

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.corpus.text_model import read_text_model
        from smtflow.lib.update.difference import added_pairs
        from smtflow.lib.update.top_text import prepare_top

        added = added_pairs(job.inputs["hashes"], job.inputs["base hashes"])
        base, settings = read_text_model(job.inputs["wording"]), job.pick(TokenizeSettings)
        prepare_top(job.inputs["text"], added, base, settings, job.out, job.runtime)


class ExtendWording(Stage):
    """Adds the top's new words to the base's text model."""

    def needs(self) -> dict[str, Stage]:
        return {"top": self.relative(TokenizeTop), "base": wording_of(self.in_base(Align))}

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.corpus.text_model import read_text_model
        from smtflow.lib.update.top_text import extend_text_model

        job.save(
            "wording", extend_text_model(read_text_model(job.inputs["base"]), job.inputs["top"])
        )


class AlignTop(EncoderStage):
    """Aligns the top's pairs, with the base's translations of their words as a prior."""

    groups = (*ALIGNER_GROUPS, EncoderSettings)

    def needs(self) -> dict[str, Stage]:
        return {
            "top": self.relative(TokenizeTop),
            "wording": self.relative(ExtendWording),
            "phrases": layer_parts(self.in_base(Align))["phrases"],
            **ReadDictionary.input_of(self),
        }

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.corpus.text_model import read_text_model
        from smtflow.lib.reading.chunks import terms_in
        from smtflow.lib.update.top_text import align_top, prior_of

        top, joint = job.inputs["top"], read_text_model(job.inputs["wording"])
        known = prior_of(top, joint, job.inputs["phrases"], terms_in(job.inputs.get("dictionary")))
        align_top(top, joint, known, job.settings, job.out, job.runtime)


class BuildTop(Stage):
    """Builds the top's phrases and n-grams, and counts each of them in the base."""

    groups = (PhraseSettings,)

    def settings(self) -> dict[str, Any]:
        """Adds the order of the n-grams, which is 0 if --lm-arpa gives a finished model."""
        lm = self.pick(LanguageModelSettings)
        return super().settings() | {"lm_order": 0 if lm.lm_arpa else lm.lm_order}

    def needs(self) -> dict[str, Stage]:
        stages: dict[str, Stage] = {"top": self.relative(AlignTop), "base": self.in_base(Align)}
        if self.pick(ClassModelSettings).class_lm_order:
            stages["class-lm"] = self.in_base(BuildClassModel)
        return stages

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.update.top_tables import build_top, classes_of_new_words

        text, order = job.inputs["top"], job.settings["lm_order"]
        top = build_top(text, job.inputs["base"], order, job.pick(PhraseSettings), job.runtime)
        if "class-lm" in job.inputs:
            top = top._replace(classes=classes_of_new_words(text, job.inputs["class-lm"]))
        job.save("top", top)
