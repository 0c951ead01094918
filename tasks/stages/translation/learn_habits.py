from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.alignment.align import Align
from smtflow.tasks.stages.translation.mix_layers import layer_parts


class LearnHabits(Stage):
    """Learns which words the translators copy as names, and which guesses at unknown ones hold."""

    def needs(self) -> dict[str, Stage]:
        parts = {name: stage for name, stage in layer_parts(self).items() if "lm" not in name}
        return {**parts, "alignment": self.relative(Align)}

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.translate.habits import learn_habits
        from smtflow.lib.translate.layering import table_of, text_model_of

        words = text_model_of(job.inputs)
        job.save(
            "habits", learn_habits(job.inputs["alignment"], words, table_of(job.inputs, words))
        )
