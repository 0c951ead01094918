"""Trains each model of the chain, starting from the one before."""

from collections.abc import Callable, Mapping
from typing import Any, cast

import numpy as np

from smtflow.lib import progress
from smtflow.lib.align.bins import bin_by_length, binned_corpus
from smtflow.lib.align.chain import CHAIN, models_up_to, warn_of_idle_settings
from smtflow.lib.align.grid import DIRECTIONS
from smtflow.lib.align.lexicon.lexicon import uniform_lexicons
from smtflow.lib.align.lexicon.prior import KnownPairs
from smtflow.lib.align.models.fertility.fertility_model import (
    FertilityModel,
    first_model3,
    successor,
)
from smtflow.lib.align.models.fertility.fertility_tables import MOST_CLASSES
from smtflow.lib.align.models.hmm import JumpTable, first_jumps
from smtflow.lib.align.models.model import AlignmentModel
from smtflow.lib.align.models.positions import DIAGONAL, LONGEST_BINNED, first_table, uniform_table
from smtflow.lib.align.settings import (
    BinSettings,
    EstimationSettings,
    HmmSettings,
    Model1Settings,
    Model2Settings,
    Model3Settings,
    Model4Settings,
    Model5Settings,
    ModelChoice,
    StemSettings,
)
from smtflow.lib.align.training.em import Training, run_em
from smtflow.lib.align.training.starts import llr_start, random_start
from smtflow.lib.arrays import Array
from smtflow.lib.lm.classes import WordClasses, induce_classes
from smtflow.lib.lm.settings import ClassSettings
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.store.mapping import locate


def _untrained(settings: StemSettings, training: Training) -> AlignmentModel:
    vocabularies = training.binned.summary.vocabularies
    lexicons = uniform_lexicons(training.binned, settings, training.runtime)
    if training.known and training.known.for_new_text:
        lexicons = list(map(training.known.with_entries, lexicons))
    return AlignmentModel("", vocabularies, lexicons, [], [], training.binned.summary.frequencies)


def _rounded(model: AlignmentModel, settings: StemSettings) -> AlignmentModel:
    """Rounds the probabilities in place, so that the model takes less disk space.

    The next model needs only a rough start. A model with an unpruned lexicon stays exact.
    """
    if settings.lexicon_prune:
        for lexicon in model.lexicons:
            lexicon.round()
    return model


def train_model1(settings: Model1Settings, training: Training) -> AlignmentModel:
    """Trains IBM Model 1, from uniform lexicons or from log-likelihood ratios."""
    model = _untrained(settings, training)
    lexicons = model.lexicons
    if settings.model1_start == "llr":
        lexicons = [llr_start(each, training.binned, training.runtime) for each in lexicons]
    table = uniform_table(settings.null_weight)
    start = model._replace(name="ibm1", lexicons=lexicons, placements=[table, table])
    # Model 2 begins with a sample, so it would forget what Model 1 had learnt of the other words.
    iterations = settings.model1_iterations
    model = run_em(start, iterations, settings, training, settings.stride, ends_wholly=False)
    return _rounded(model, settings)


def train_model2(
    settings: Model2Settings, training: Training, previous: AlignmentModel | None = None
) -> AlignmentModel:
    """Trains IBM Model 2, starting from the lexicons of Model 1.

    Without Model 1 as `previous`, the start is uniform or random.
    """
    summary = training.binned.summary
    if settings.model2_table == "binned" and summary.bin_width > LONGEST_BINNED:
        progress.log.warning("Model 2 caps --bin-width at %d", LONGEST_BINNED)

    model = previous or _untrained(settings, training)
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
    start = model._replace(name="ibm2", lexicons=lexicons, placements=[*tables])
    model = run_em(start, settings.model2_iterations, settings, training, settings.stride)
    return _rounded(model, settings)


def train_hmm(
    settings: HmmSettings, training: Training, previous: AlignmentModel
) -> AlignmentModel:
    """Trains the HMM from Model 2's lexicons, and then drops their unlikely word pairs."""
    frequencies = training.binned.summary.frequencies
    stems = previous.finest_lexicon.stems
    jumps = [first_jumps(stems[side].of_word, frequencies[side], settings) for side in DIRECTIONS]
    start = previous._replace(name="hmm", placements=[*jumps])
    model = run_em(start, settings.hmm_iterations, settings, training, settings.stride)
    return model.without_below(settings.lexicon_floor, training.runtime.here)


def train_model3(
    settings: Model3Settings, training: Training, previous: AlignmentModel
) -> AlignmentModel:
    """Trains IBM Model 3, starting from the trained HMM."""
    stems = [side.of_word for side in previous.finest_lexicon.stems]
    distortions = [
        first_model3(cast(JumpTable, previous.placements[side]), stems[side], len(stems[1 - side]))
        for side in DIRECTIONS
    ]
    start = previous._replace(name="ibm3", placements=[*distortions])
    return run_em(start, settings.model3_iterations, settings, training)


def train_model4(
    settings: Model4Settings, training: Training, previous: AlignmentModel, classes: WordClasses
) -> AlignmentModel:
    """Trains IBM Model 4 from Model 3, with distortions that depend on the word classes."""
    if max(side.max() for side in classes) >= MOST_CLASSES:
        progress.log.warning("Models 4 and 5 fold --word-classes into %d classes", MOST_CLASSES)
    start = _with_classes("ibm4", previous, classes)
    return run_em(start, settings.model4_iterations, settings, training)


def train_model5(
    settings: Model5Settings, training: Training, previous: AlignmentModel, classes: WordClasses
) -> AlignmentModel:
    """Trains IBM Model 5 from Model 4, with distortions that count vacant positions."""
    start = _with_classes("ibm5", previous, classes)
    return run_em(start, settings.model5_iterations, settings, training)


def _with_classes(name: str, previous: AlignmentModel, classes: WordClasses) -> AlignmentModel:
    distortions = [
        successor(cast(FertilityModel, previous.placements[side]), classes[side], classes[1 - side])
        for side in DIRECTIONS
    ]
    return previous._replace(name=name, placements=[*distortions])


_TRAINERS: dict[str, Callable[..., AlignmentModel]] = {
    "ibm1": train_model1,
    "ibm2": train_model2,
    "hmm": train_hmm,
    "ibm3": train_model3,
    "ibm4": train_model4,
    "ibm5": train_model5,
}


def train_step(
    name: str,
    previous: AlignmentModel | None,
    classes: WordClasses | None,
    settings: EstimationSettings,
    training: Training,
) -> AlignmentModel:
    """Trains one model of the chain, from just the inputs that `chain` lists for it."""
    inputs = {"previous": previous, "classes": classes}
    present = {role: value for role, value in inputs.items() if value is not None}
    return _TRAINERS[name](settings, training, **present)


def train_chain(
    corpus: Checkpoint, given: Mapping[str, Any], runtime: Runtime, known: KnownPairs | None = None
) -> AlignmentModel:
    """Trains every model up to the chosen one, without the cache."""
    warn_of_idle_settings(given)
    path = runtime.scratch_file("binned")
    bin_by_length(corpus, BinSettings.pick(given), path, runtime)
    binned = binned_corpus(corpus, Checkpoint(path, verified=True), runtime)
    training = Training(binned, runtime, known=known)
    model = classes = None
    for name in models_up_to(ModelChoice.pick(given).model, Model2Settings.pick(given)):
        if CHAIN[name].uses_classes and classes is None:
            classes = induce_classes(corpus, ClassSettings.pick(given).word_classes, runtime)
        model = train_step(name, model, classes, CHAIN[name].settings.pick(given), training)
    trained = cast(AlignmentModel, model)
    # The model outlives the scratch folder, where parts of it lie unless it has been pruned.
    lexicons = [each.with_arrays(_unmapped) for each in trained.lexicons]
    return trained._replace(lexicons=lexicons)


def _unmapped(array: Array) -> Array:
    return array.copy() if locate(array) else array
