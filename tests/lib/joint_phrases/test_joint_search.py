"""The search against brute force. Here a segmentation is a set of pairs of sets of positions."""

import itertools
import math

import numpy as np
import pytest

from smtflow.lib.joint_phrases.inventory import Inventory, find_spans
from smtflow.lib.joint_phrases.segmentation import (
    ConceptScores,
    after,
    climb,
    count_concepts,
    greedy_segmentation,
    neighbours,
)
from smtflow.lib.phrases.extraction import EMPTY_PHRASE
from smtflow.lib.structures.hashing import build_index, mix


def spans_up_to(length, longest):
    hashes = [0]
    for start in range(length):
        hashes += list(
            itertools.accumulate(range(start, length)[:longest], mix, initial=EMPTY_PHRASE)
        )[2:]
    hashes = np.array(hashes)
    inventory = Inventory(hashes, build_index(hashes), np.ones(length))
    return find_spans(np.arange(length, dtype=np.int32), inventory)


def positions(spans):
    return [frozenset(range(*span)) for span in zip(spans.starts, spans.ends, strict=True)]


def random_grid(seed):
    chance = np.random.default_rng(seed)
    source, target = (spans_up_to(chance.integers(1, 5), 2 + seed % 2) for _ in range(2))
    scores = chance.normal(-3, 2, (len(source.starts), len(target.starts)))
    scores[source.ends - source.starts > 1, 0] = -math.inf
    scores[0, target.ends - target.starts > 1] = -math.inf
    scores[0, 0] = 0
    return ConceptScores(source, target, scores)


def concept_scores(scored):
    cells = itertools.product(positions(scored.source), positions(scored.target))
    found = zip(cells, scored.scores.flat, strict=True)
    return {(f, e): score for (f, e), score in found if (f or e) and score > -math.inf}


def every_segmentation(scored):
    scores = concept_scores(scored)

    def covers(source, target):
        if not source and not target:
            yield frozenset()
        for f, e in scores:
            if f <= source and e <= target and (min(source) in f if source else min(target) in e):
                yield from (rest | {(f, e)} for rest in covers(source - f, target - e))

    words = (frozenset(range(len(spans.numbers) - 1)) for spans in scored[:2])
    return {each: sum(scores[concept] for concept in each) for each in covers(*words)}


def as_set(scored, concepts):
    assert concepts[-1].tolist() == [0, 0]
    found = {(positions(scored.source)[s], positions(scored.target)[t]) for s, t in concepts[:-1]}
    assert len(found) == len(concepts) - 1
    return frozenset(found)


def near(centre, segmentations):
    return {each for each in segmentations if max(len(each - centre), len(centre - each)) <= 2}


@pytest.mark.parametrize("seed", range(30))
def test_moves_reach_each_neighbour_once_with_its_fresh_score(seed):
    scored = random_grid(seed)
    scores, concepts = every_segmentation(scored), greedy_segmentation(scored)
    for step in range(4):
        centre, moves = as_set(scored, concepts), neighbours(scored, concepts)
        reached = [as_set(scored, after(concepts, move)) for move in moves]
        assert len(set(reached)) == len(reached)
        assert set(reached) == near(centre, scores) - {centre}
        fresh = [scores[each] - scores[centre] for each in reached]
        assert [move.gain for move in moves] == pytest.approx(fresh)
        if moves:
            concepts = after(concepts, moves[(seed + step) % len(moves)])


@pytest.mark.parametrize("seed", range(30))
def test_the_climb_ends_on_a_valid_local_maximum_and_counts_around_it(seed):
    scored = random_grid(seed)
    scores, start = every_segmentation(scored), greedy_segmentation(scored)
    concepts = climb(scored, start)
    best = as_set(scored, concepts)
    assert scores[best] >= scores[as_set(scored, start)]
    weights = {each: math.exp(scores[each]) for each in near(best, scores)}
    assert weights[best] == max(weights.values())

    posteriors, log_mass = count_concepts(scored, concepts)
    assert log_mass == pytest.approx(math.log(sum(weights.values())))
    wanted = [
        sum(weight for each, weight in weights.items() if concept in each) / math.exp(log_mass)
        for concept in itertools.product(positions(scored.source), positions(scored.target))
    ]
    assert posteriors.ravel().tolist() == pytest.approx(wanted, abs=1e-9)
