"""How each model of the chain starts from the one before."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lib.align.bins import BinnedSummary, bin_by_length
from lib.align.em import Training, run_em
from lib.align.grid import DIRECTIONS
from lib.align.hmm import first_jumps
from lib.align.lexicon import uniform_lexicons
from lib.align.model import AlignmentModel
from lib.align.positions import DIAGONAL, first_table, uniform_table
from lib.align.settings import (
    BinSettings,
    HmmSettings,
    Model1Settings,
    Model2Settings,
    ModelChoice,
    StemSettings,
)
from lib.align.starts import llr_start, random_start
from lib.runtime import Runtime
from lib.store.checkpoint import Checkpoint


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

    return run_em(start, settings.hmm_iterations, settings, training)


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
    return train_hmm(model, HmmSettings.pick(given), training)
