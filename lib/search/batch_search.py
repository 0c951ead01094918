"""Searches a whole batch of sentences in one kernel, so that other threads can run Python."""

from typing import NamedTuple

from smtflow.lib.arrays import Array
from smtflow.lib.jit import kernel
from smtflow.lib.search.context import ScoreCache
from smtflow.lib.search.hypotheses import Graph
from smtflow.lib.search.nbest import Candidates, best_paths
from smtflow.lib.search.options import Source
from smtflow.lib.search.problem import Limits, Models, pose
from smtflow.lib.search.stack import Stacks, search


class SourceBatch(NamedTuple):
    """Several sentences joined end to end, with the offsets of their words, zones and extras."""

    source: Source
    offsets: Array
    zones: Array
    zone_offsets: Array
    extras: Array
    extra_offsets: Array


@kernel
def search_batch(
    batch: SourceBatch,
    models: Models,
    limits: Limits,
    wanted: int,
    graph: Graph,
    stacks: Stacks,
    cache: ScoreCache,
) -> tuple[list[Candidates], bool]:
    """Returns each sentence's translations, and whether a limit on size cut any search short."""
    (words, keep_hashes, walls, fallbacks, names), lists, any_cut_short = batch.source, [], False
    for n in range(len(batch.offsets) - 1):
        own = slice(batch.offsets[n], batch.offsets[n + 1])
        source = Source(words[own], keep_hashes[own], walls[own], fallbacks[own], names[own])
        zones = batch.zones[batch.zone_offsets[n] : batch.zone_offsets[n + 1]]
        extras = batch.extras[batch.extra_offsets[n] : batch.extra_offsets[n + 1]]
        problem = pose(models, source, zones, extras, limits, cache)
        last, cut_short = search(graph, stacks, problem, models.scorers, limits)
        lists.append(best_paths(graph, problem.options, last, wanted))
        any_cut_short |= cut_short
    return lists, any_cut_short
