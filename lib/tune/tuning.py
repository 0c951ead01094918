"""The tuning loop: decode the dev set, merge the n-best lists, fit, and keep the best round."""

import dataclasses
from typing import NamedTuple, cast

import numpy as np

from smtflow.lib import progress
from smtflow.lib.arrays import Array, offsets_of
from smtflow.lib.corpus.held_out import Example
from smtflow.lib.evaluate.scores import Scorer, corpus_chrf, length_ratio
from smtflow.lib.neural.attention.attention_scores import AttentionModel
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.search.decoder import best_combinations
from smtflow.lib.search.features import (
    ALL_NAMES,
    CEILINGS,
    DEFAULT_WEIGHTS,
    RESCORING_WEIGHTS,
    named,
    weight_vector,
)
from smtflow.lib.search.nbest import Candidates
from smtflow.lib.search.phrase_based import PhraseDecoder, hypothesis
from smtflow.lib.search.rescoring import Rescorer
from smtflow.lib.search.settings import SearchSettings
from smtflow.lib.structures.batching import batches
from smtflow.lib.translate.model import Model
from smtflow.lib.translate.preprocessing import Line
from smtflow.lib.translate.test_sets import BATCH
from smtflow.lib.tune.mira import Pool, fit_weights
from smtflow.lib.tune.references import References, encode_references
from smtflow.lib.tune.settings import TuneSettings
from smtflow.lib.tune.statistics import ORDERS, padding_penalty

_LABELS = {"bleu": "BLEU", "chrf": "chrF"}
# MIRA learns from poor translations too, so its n-best lists are searched at least this widely.
_LEAST_THRESHOLD, _LEAST_OPTIONS = 4.0, 15
# A round moves the weights only part of the way to MIRA's, which overshoot where the lists end. The
# first round has the narrowest lists, and no later round can correct the last, so those move least.
_STEP, _CAREFUL_STEP = 0.75, 0.5
# `_merged` hashes rows with these. There are more of them than any row has columns.
_MULTIPLIERS = np.random.default_rng(0).integers(1 << 62, size=256) | 1


class Tuned(NamedTuple):
    """The best round's weights, with the dev set's scores in every round."""

    weights: dict[str, float]
    dev_bleu: list[float]  # of each round, the default weights first
    dev_chrf: list[float]  # empty unless it was the metric
    rescoring_weights: dict[str, float] | None = None

    def scores(self, metric: str) -> list[float]:
        """Returns the dev set's score in each round, by "bleu" or "chrf"."""
        return self.dev_chrf if metric == "chrf" else self.dev_bleu


class _State(NamedTuple):
    best: Tuned
    weights: Array  # for the next round
    # For each sentence, a row of features and statistics for each candidate so far.
    lists: list[Array]
    merit: float = -1.0  # of the best round: its score, which for chrF is less for padding


class _Item(NamedTuple):
    example: Example
    line: Line
    references: References


def tune(model: Model, dev: list[Example], settings: TuneSettings, runtime: Runtime) -> Tuned:
    """Tunes the feature weights on the dev set by batch MIRA, and returns the best round's.

    With --rescore, it then fits the weights for rescoring as well.
    """
    metric, label = settings.tune_metric, _LABELS[settings.tune_metric]
    items = [_item(model, each, metric) for each in dev if any(each.references)]
    items = [item for item in items if item.line.sentences]
    if not items:
        progress.log.warning("the dev set has no usable line; keeping the default weights")
        return Tuned(DEFAULT_WEIGHTS, [], [])
    start = weight_vector(DEFAULT_WEIGHTS)
    empty = np.zeros((0, len(start) + 2 * ORDERS[metric] + 1))
    state = runtime.recall(_State) or _State(
        Tuned(DEFAULT_WEIGHTS, [], []), start, [empty] * len(items)
    )
    groups = list(batches(items, BATCH))
    references = [item.example.references for item in items]
    bleu = Scorer(model.text_model.text.target_lang).bleu_against(references)
    for number in range(len(state.best.dev_bleu), settings.tune_rounds + 1):
        last = number == settings.tune_rounds
        activity = f"round {number}/{settings.tune_rounds}"
        if number:
            activity += f", dev {label} {max(state.best.scores(metric)):.1f}"
        shared = model, state.weights, 1 if last else settings.tune_nbest, None
        decoded = [
            each for group in runtime.map(_decode, shared, groups, activity) for each in group
        ]
        texts, lists = zip(*decoded, strict=True)
        best = state.best._replace(dev_bleu=[*state.best.dev_bleu, bleu(texts)])
        merit = best.dev_bleu[-1]
        if metric == "chrf":
            best = best._replace(dev_chrf=[*best.dev_chrf, corpus_chrf(texts, references)])
            ratio = length_ratio(texts, [each[0] for each in references])
            merit = best.dev_chrf[-1] * padding_penalty(ratio)
        if merit > state.merit:
            best = best._replace(weights=named(state.weights))
        if last:
            break
        merged = [*map(_merged, state.lists, lists)]
        fitted = _fit(merged, state.weights, [settings.seed, number])
        step = _STEP if 0 < number < settings.tune_rounds - 1 else _CAREFUL_STEP
        weights = state.weights + step * (fitted - state.weights)
        state = _State(best, weights, merged, max(merit, state.merit))
        runtime.remember(state)
    rounds = " ".join(f"{each:.1f}" for each in best.scores(metric))
    progress.log.info("dev %s by round: %s", label, rounds)
    if settings.rescore and model.attention:
        best = best._replace(
            rescoring_weights=_tune_rescoring(
                model, model.attention, best, groups, settings, runtime
            )
        )
    return best


def _tune_rescoring(
    model: Model,
    attention: AttentionModel,
    tuned: Tuned,
    groups: list[list[_Item]],
    settings: TuneSettings,
    runtime: Runtime,
) -> dict[str, float]:
    """Fits the weights that rank the n-best lists once the attention scores are added.

    The search keeps its own weights, as it must find good translations without those scores.
    """
    start = weight_vector(tuned.weights | RESCORING_WEIGHTS, ALL_NAMES)
    shared = (
        model,
        weight_vector(tuned.weights),
        settings.rescore,
        Rescorer(attention, start),
    )
    decoded = runtime.map(_decode, shared, groups, "rescoring")
    lists = [rows for group in decoded for _, rows in group]
    return named(_fit(lists, start, [settings.seed, settings.tune_rounds]))


def _item(model: Model, example: Example, metric: str) -> _Item:
    references = encode_references(example.references, model.text_model, metric)
    return _Item(example, model.preprocess(example.source), references)


def _decode(
    shared: tuple[Model, Array, int, Rescorer | None], items: list[_Item]
) -> list[tuple[str, Array]]:
    """Returns each line's best translation, and its candidates' rows of features and statistics."""
    model, weights, wanted, rescorer = shared
    decoder = cast(PhraseDecoder, model.decoder)
    decoder = decoder._replace(scorers=decoder.scorers._replace(weights=weights), rescorer=rescorer)
    if wanted > 1 and not rescorer:
        decoder = decoder._replace(settings=_widened(decoder.settings))
    sentences = [sentence for item in items for sentence in item.line.sentences]
    found, results = iter(decoder.candidates(sentences, wanted)), []
    for _, line, references in items:
        lists = [next(found) for _ in line.sentences]
        best = [hypothesis(candidates, 0) for candidates in lists]
        words, features = _combined(lists, wanted)
        rows = np.hstack([features, references.statistics(words, line, model)])
        results.append((model.postprocess(line, best).text, rows))
    return results


def _widened(settings: SearchSettings) -> SearchSettings:
    """Returns the settings of the search for n-best lists. A limit of 0 is no limit, and stays."""
    return dataclasses.replace(
        settings,
        beam_threshold=settings.beam_threshold and max(settings.beam_threshold, _LEAST_THRESHOLD),
        option_limit=settings.option_limit and max(settings.option_limit, _LEAST_OPTIONS),
    )


def _combined(lists: list[Candidates], wanted: int) -> tuple[Array, Array]:
    """Returns the words and the features of a line's candidates, from those of its sentences."""
    if len(lists) == 1:
        return lists[0].words, lists[0].features
    ranks = best_combinations([found.scores for found in lists], wanted).T
    words = np.hstack([found.words[rank] for found, rank in zip(lists, ranks, strict=True)])
    features = np.sum([found.features[rank] for found, rank in zip(lists, ranks, strict=True)], 0)
    padding_last = np.argsort(words < 0, axis=1, kind="stable")
    return np.take_along_axis(words, padding_last, axis=1), features


def _merged(old: Array, new: Array) -> Array:
    """Returns the distinct rows of both arrays.

    Rows are compared by a weighted sum of their bits, modulo 2 ** 64.
    """
    rows = np.vstack([old, new])
    hashes = rows.view(np.int64) @ _MULTIPLIERS[: rows.shape[1]]
    return rows[np.unique(hashes, return_index=True)[1]]


def _fit(lists: list[Array], weights: Array, seed: list[int]) -> Array:
    """Fits new weights to the n-best lists by MIRA, starting from `weights`.

    The result is scaled to spread the scores as widely as before. It so keeps the size of the
    default weights, on which the beam's threshold relies.
    """
    pool = Pool(
        np.concatenate([each[:, : len(weights)] for each in lists]),
        np.concatenate([each[:, len(weights) :] for each in lists]),
        offsets_of([*map(len, lists)]),
    )
    ceilings = np.array([CEILINGS.get(name, np.inf) for name in ALL_NAMES[: len(weights)]])
    fitted = fit_weights(pool, weights, np.random.default_rng(seed), ceilings)
    before, after = pool.spread(weights), pool.spread(fitted)
    return np.minimum(fitted * before / after, ceilings) if before and after else fitted
