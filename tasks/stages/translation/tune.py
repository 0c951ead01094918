from smtflow.lib.lm.settings import ClassModelSettings
from smtflow.lib.neural.settings import NeuralSettings
from smtflow.lib.search.settings import DecodeSettings
from smtflow.lib.store.model_folder import MIXTURE
from smtflow.lib.tune.settings import TuneSettings
from smtflow.tasks.configuration.configured import Configured
from smtflow.tasks.stage import Job, Stage
from smtflow.tasks.stages.corpus.download_corpus import has_dev_set
from smtflow.tasks.stages.corpus.tokenize import Tokenize
from smtflow.tasks.stages.models.build_class_model import BuildClassModel
from smtflow.tasks.stages.models.train_attention_model import TrainAttentionModel
from smtflow.tasks.stages.models.train_neural_model import TrainNeuralModel
from smtflow.tasks.stages.translation.learn_habits import LearnHabits
from smtflow.tasks.stages.translation.mix_layers import MixLayers, layer_parts


def phrase_based_parts(task: Configured) -> dict[str, Stage]:
    """Returns the stages that the phrase-based search needs, by their names in a model folder."""
    parts: dict[str, type[Stage]] = {"habits": LearnHabits}
    if task.has_background and has_dev_set(task):
        parts[MIXTURE] = MixLayers
    if task.pick(ClassModelSettings).class_lm_order:
        parts["class-lm"] = BuildClassModel
    if task.pick(NeuralSettings).neural_epochs:
        parts["neural"] = TrainNeuralModel
    tuning = task.pick(TuneSettings)
    if tuning.rescore and tuning.tune_rounds:
        parts["attention"] = TrainAttentionModel
    return layer_parts(task) | {name: task.relative(stage) for name, stage in parts.items()}


class Tune(Stage):
    """Fits the decoder's weights to the dev set."""

    groups = (TuneSettings,)

    def needs(self) -> dict[str, Stage]:
        return {**phrase_based_parts(self), "dev": self.relative(Tokenize, split="dev")}

    @staticmethod
    def compute(job: Job) -> None:
        from smtflow.lib.corpus.held_out import read_examples
        from smtflow.lib.translate.model import Model
        from smtflow.lib.tune.tuning import tune

        model = Model(job.inputs, DecodeSettings.pick(job.settings))
        dev = read_examples(job.inputs["dev"])
        job.save("weights", tune(model, dev, job.pick(TuneSettings), job.runtime))
