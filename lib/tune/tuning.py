"""The tuning loop: decode the dev set, merge the n-best lists, fit, and keep the best round."""

from typing import NamedTuple

import numpy as np

from smtflow.lib import progress
from smtflow.lib.arrays import Array, offsets_of
from smtflow.lib.batching import batches
from smtflow.lib.corpus.encoded import Sentences
from smtflow.lib.corpus.segments import Example
from smtflow.lib.decode.batch import BATCH
from smtflow.lib.decode.codec import Sentence
from smtflow.lib.decode.features import DEFAULT_WEIGHTS, named, weight_vector
from smtflow.lib.decode.phrase_based import PhraseDecoder
from smtflow.lib.decode.system import System
from smtflow.lib.evaluate.scores import corpus_bleu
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
    sentence: Sentence
    references: Sentences


def tune(system: System, dev: list[Example], settings: TuneSettings, runtime: Runtime) -> Tuned:
    items = [_item(system, each) for each in dev if each.segment.tokens and any(each.references)]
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
        score = corpus_bleu(texts, [item.example.references for item in items])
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
    return _Item(example, system.codec.encode(example.segment), references)


def _decode(shared: tuple[System, Array, int], items: list[_Item]) -> list[tuple[str, Array]]:
    system, weights, wanted = shared
    assert isinstance(system.decoder, PhraseDecoder), "only phrase-based decoders have weights"
    decoder = system.decoder._replace(scorers=system.decoder.scorers._replace(weights=weights))
    results = []
    for _, sentence, references in items:
        found = decoder.solve(decoder.pose(sentence.source), wanted)
        tokens = system.codec.spell(found.words[0].tolist(), sentence)
        text = system.codec.write(tokens, sentence)
        results.append(
            (text, np.hstack([found.features, bleu_statistics(found.words, *references)]))
        )
    return results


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
