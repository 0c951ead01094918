"""How each model of the chain starts from the one before."""

import functools
from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from smtflow.lib.align.bins import BinnedSummary, bin_by_length
from smtflow.lib.align.em import Training, run_em
from smtflow.lib.align.fertility.fertility_model import FertilityModel, first_model3, successor
from smtflow.lib.align.grid import DIRECTIONS
from smtflow.lib.align.hmm import JumpTable, first_jumps
from smtflow.lib.align.lexicon import uniform_lexicons
from smtflow.lib.align.model import AlignmentModel
from smtflow.lib.align.positions import DIAGONAL, first_table, uniform_table
from smtflow.lib.align.settings import (
    BinSettings,
    HmmSettings,
    Model1Settings,
    Model2Settings,
    Model3Settings,
    Model4Settings,
    Model5Settings,
    ModelChoice,
    StemSettings,
)
from smtflow.lib.align.starts import llr_start, random_start
from smtflow.lib.lm.classes import WordClasses, induce_classes
from smtflow.lib.lm.settings import ClassSettings
from smtflow.lib.runtime import Runtime
from smtflow.lib.store.checkpoint import Checkpoint


def _untrained(settings: StemSettings, training: Training) -> AlignmentModel:
    vocabularies = training.binned.summary(BinnedSummary).vocabularies
    lexicons = uniform_lexicons(training.binned, settings, training.runtime)
    return AlignmentModel("", vocabularies, lexicons, [], [])


def train_model1(settings: Model1Settings, training: Training) -> AlignmentModel:
    def start() -> AlignmentModel:
        model = _untrained(settings, training)
        lexicons = model.lexicons
        if settings.model1_start == "llr":
            lexicons = [llr_start(each, training.binned, training.runtime) for each in lexicons]
        table = uniform_table(settings.null_weight)
        return model._replace(name="ibm1", lexicons=lexicons, placements=[table, table])

    return run_em(start, settings.model1_iterations, settings, training)


def train_model2(
    model1: AlignmentModel | None, settings: Model2Settings, training: Training
) -> AlignmentModel:
    """`model1` is None for a uniform or random start."""

    def start() -> AlignmentModel:
        summary = training.binned.summary(BinnedSummary)
        model = model1 or _untrained(settings, training)
        lexicons = model.lexicons
        tables = [
            first_table(settings, summary.lengths[:, [direction, 1 - direction]], summary.bin_width)
            for direction in DIRECTIONS
        ]
        if settings.model2_start == "random":
            random = np.random.default_rng(settings.seed)
            lexicons = [random_start(lexicon, random) for lexicon in lexicons]
            for table in tables:
                if table.layout != DIAGONAL:
                    table.weights[:] = random.uniform(0.01, 1, len(table.weights))
        return model._replace(name="ibm2", lexicons=lexicons, placements=[*tables])

    return run_em(start, settings.model2_iterations, settings, training)


def train_hmm(model2: AlignmentModel, settings: HmmSettings, training: Training) -> AlignmentModel:
    def start() -> AlignmentModel:
        frequencies = training.binned.summary(BinnedSummary).frequencies
        stems = model2.finest_lexicon.stems
        jumps = [
            first_jumps(stems[side].of_word, frequencies[side], settings) for side in DIRECTIONS
        ]
        return model2._replace(name="hmm", placements=[*jumps])

    model = run_em(start, settings.hmm_iterations, settings, training)
    training.forget_slots()
    return model._replace(
        lexicons=[lexicon.without_below(settings.lexicon_floor) for lexicon in model.lexicons]
    )


def train_model3(
    hmm: AlignmentModel, settings: Model3Settings, training: Training
) -> AlignmentModel:
    def start() -> AlignmentModel:
        stems = [side.of_word for side in hmm.finest_lexicon.stems]
        distortions = [
            first_model3(cast(JumpTable, hmm.placements[side]), stems[side], len(stems[1 - side]))
            for side in DIRECTIONS
        ]
        return hmm._replace(name="ibm3", placements=[*distortions])

    return run_em(start, settings.model3_iterations, settings, training)


def train_model4(
    model3: AlignmentModel, classes: WordClasses, settings: Model4Settings, training: Training
) -> AlignmentModel:
    start = functools.partial(_with_classes, "ibm4", model3, classes)
    return run_em(start, settings.model4_iterations, settings, training)


def train_model5(
    model4: AlignmentModel, classes: WordClasses, settings: Model5Settings, training: Training
) -> AlignmentModel:
    start = functools.partial(_with_classes, "ibm5", model4, classes)
    return run_em(start, settings.model5_iterations, settings, training)


def _with_classes(name: str, before: AlignmentModel, classes: WordClasses) -> AlignmentModel:
    distortions = [
        successor(cast(FertilityModel, before.placements[side]), classes[side], classes[1 - side])
        for side in DIRECTIONS
    ]
    return before._replace(name=name, placements=[*distortions])


def train_chain(corpus: Checkpoint, given: Mapping[str, Any], runtime: Runtime) -> AlignmentModel:
    """All the stages up to the chosen model, without the cache."""
    path = runtime.scratch_file("binned")
    bin_by_length(corpus, BinSettings.pick(given), path)
    training = Training(Checkpoint(path, verified=True), runtime)
    last, model2_settings = ModelChoice.pick(given).model, Model2Settings.pick(given)
    model = None
    if last == "ibm1" or model2_settings.model2_start == "model1":
        model = train_model1(Model1Settings.pick(given), training)
        if last == "ibm1":
            return model
    model = train_model2(model, model2_settings, training)
    if last == "ibm2":
        return model
    model = train_hmm(model, HmmSettings.pick(given), training)
    if last == "hmm":
        return model
    model = train_model3(model, Model3Settings.pick(given), training)
    if last == "ibm3":
        return model
    classes = induce_classes(corpus, ClassSettings.pick(given).word_classes, runtime)
    model = train_model4(model, classes, Model4Settings.pick(given), training)
    if last == "ibm4":
        return model
    return train_model5(model, classes, Model5Settings.pick(given), training)
