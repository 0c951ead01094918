"""The tuning loop: decode the dev set, merge the n-best lists, fit, and keep the best round."""

from typing import NamedTuple, cast

import numpy as np

from smtflow.lib import progress
from smtflow.lib.arrays import Array, offsets_of
from smtflow.lib.batching import batches
from smtflow.lib.corpus.encoded import Sentences
from smtflow.lib.corpus.held_out import Example
from smtflow.lib.decode.batch import BATCH
from smtflow.lib.decode.decoder import best_combinations
from smtflow.lib.decode.features import DEFAULT_WEIGHTS, named, weight_vector
from smtflow.lib.decode.nbest import Candidates
from smtflow.lib.decode.phrase_based import PhraseDecoder
from smtflow.lib.decode.preprocessing import Line
from smtflow.lib.decode.system import System
from smtflow.lib.evaluate.scores import Scorer
from smtflow.lib.runtime import Runtime
from smtflow.lib.tune.mira import Pool, fit_weights
from smtflow.lib.tune.settings import TuneSettings
from smtflow.lib.tune.statistics import REFERENCE_LENGTH, bleu_statistics


class Tuned(NamedTuple):
    weights: dict[str, float]
    dev_bleu: list[float]  # of each round, the default weights first


class _State(NamedTuple):
    best: Tuned
    weights: Array  # for the next round
    # For each sentence, a row of features and BLEU statistics for each candidate so far.
    lists: list[Array]


class _Item(NamedTuple):
    example: Example
    line: Line
    references: Sentences


def tune(system: System, dev: list[Example], settings: TuneSettings, runtime: Runtime) -> Tuned:
    items = [_item(system, each) for each in dev if any(each.references)]
    items = [item for item in items if item.line.sentences]
    scorer = Scorer(system.wording.text.target_lang)
    if not items:
        progress.log.warning("the dev set has no usable line; keeping the default weights")
        return Tuned(DEFAULT_WEIGHTS, [])
    start = weight_vector(DEFAULT_WEIGHTS)
    empty = np.zeros((0, len(start) + REFERENCE_LENGTH + 1))
    state = runtime.recall(_State) or _State(
        Tuned(DEFAULT_WEIGHTS, []), start, [empty] * len(items)
    )
    groups = list(batches(items, BATCH))
    for number in range(len(state.best.dev_bleu), settings.tune_rounds + 1):
        last = number == settings.tune_rounds
        activity = f"round {number}/{settings.tune_rounds}"
        if number:
            activity += f", dev BLEU {max(state.best.dev_bleu):.1f}"
        shared = system, state.weights, 1 if last else settings.tune_nbest
        decoded = [
            each for group in runtime.map(_decode, shared, groups, activity) for each in group
        ]
        texts, lists = zip(*decoded, strict=True)
        score = scorer.corpus_bleu(texts, [item.example.references for item in items])
        better = score > max(state.best.dev_bleu, default=-1)
        best = Tuned(
            named(state.weights) if better else state.best.weights, [*state.best.dev_bleu, score]
        )
        if last:
            break
        merged = [*map(_merged, state.lists, lists)]
        state = _State(best, _fit(merged, state.weights, [settings.seed, number]), merged)
        runtime.remember(state)
    progress.log.info("dev BLEU by round: %s", " ".join(f"{each:.1f}" for each in best.dev_bleu))
    return best


def _item(system: System, example: Example) -> _Item:
    ids = [system.wording.reference_ids(line) for line in example.references if line]
    references = Sentences(np.concatenate(ids), offsets_of([len(each) for each in ids]))
    return _Item(example, system.preprocess(example.source), references)


def _decode(shared: tuple[System, Array, int], items: list[_Item]) -> list[tuple[str, Array]]:
    """Each line's best translation, with a row of features and statistics for each candidate."""
    system, weights, wanted = shared
    decoder = cast(PhraseDecoder, system.decoder)
    decoder = decoder._replace(scorers=decoder.scorers._replace(weights=weights))
    results = []
    for _, line, references in items:
        lists, best = [], []
        for sentence in line.sentences:
            problem = decoder.pose(sentence.source, sentence.zones)
            lists.append(decoder.solve(problem, wanted))
            best.append(decoder.hypothesis(problem, lists[-1], 0))
        words, features = _combined(lists, wanted)
        rows = np.hstack([features, bleu_statistics(words, *references)])
        results.append((system.postprocess(line, best).text, rows))
    return results


def _combined(lists: list[Candidates], wanted: int) -> tuple[Array, Array]:
    """The words and the features of a line's candidates, from those of its sentences."""
    if len(lists) == 1:
        return lists[0].words, lists[0].features
    ranks = best_combinations([found.scores for found in lists], wanted).T
    words = np.hstack([found.words[rank] for found, rank in zip(lists, ranks, strict=True)])
    features = np.sum([found.features[rank] for found, rank in zip(lists, ranks, strict=True)], 0)
    padding_last = np.argsort(words < 0, axis=1, kind="stable")
    return np.take_along_axis(words, padding_last, axis=1), features


def _merged(old: Array, new: Array) -> Array:
    rows = np.vstack([old, new])
    return rows[np.unique(rows.view(f"V{rows[0].nbytes}").ravel(), return_index=True)[1]]


def _fit(lists: list[Array], weights: Array, seed: list[int]) -> Array:
    """The result keeps the size of the default weights, on which the beam's threshold relies."""
    rows, split = np.vstack(lists), len(weights)
    pool = Pool(rows[:, :split].copy(), rows[:, split:].copy(), offsets_of([*map(len, lists)]))
    fitted = fit_weights(pool, weights, np.random.default_rng(seed))
    spread = np.concatenate([each[:, :split] - each[0, :split] for each in lists])
    before, after = (np.abs((spread * each).sum(axis=1)).mean() for each in (weights, fitted))
    return fitted * before / after if before and after else fitted
