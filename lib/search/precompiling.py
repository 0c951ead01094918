"""Compiles the search before there is a model, on empty stand-ins of the same types."""

import numpy as np

from smtflow.lib.arrays import offsets_of
from smtflow.lib.phrases.table import Phrases
from smtflow.lib.search.batch_search import SourceBatch, search_batch
from smtflow.lib.search.context import empty_cache
from smtflow.lib.search.extra_options import NO_EXTRAS
from smtflow.lib.search.fidelity import OmissionCosts
from smtflow.lib.search.hypotheses import new_graph
from smtflow.lib.search.lookup import PhraseLayer
from smtflow.lib.search.merging import NO_SHARES, TopPhrases
from smtflow.lib.search.options import SOURCE_TYPES, Source, TargetWords
from smtflow.lib.search.problem import Limits, Models
from smtflow.lib.search.scorers import build_scorers
from smtflow.lib.search.stack import new_stacks
from smtflow.lib.structures.trie import new_trie


def compile_search() -> None:
    """Searches a batch of no sentences, with the types of any model that has no background."""
    trie = new_trie([0], [], "phrases")
    rows, ids, costs = trie.nodes, np.zeros(0, np.int64), np.zeros(0, np.float32)
    layer = PhraseLayer(Phrases(trie, rows, rows, np.zeros((0, 0), np.uint16), rows, 1.0, 1))
    models = Models(
        layer,
        TargetWords(ids, ids, ids),
        build_scorers([None, None], None, np.zeros(0)),
        (costs[None], costs[None]),
        OmissionCosts(costs, costs),
        TopPhrases(layer, NO_SHARES, NO_SHARES),
    )
    source, offsets = Source(*(np.zeros(0, each) for each in SOURCE_TYPES)), offsets_of([])
    batch = SourceBatch(source, offsets, ids[None], offsets, NO_EXTRAS, offsets)
    limits = Limits(1, 1, 1.0, 1, 1, 1.0)
    search_batch(batch, models, limits, 1, new_graph(1), new_stacks(0, 1, limits), empty_cache())
