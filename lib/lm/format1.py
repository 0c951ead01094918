"""Opens a stored language model, and converts one of format 1, which was a plain hash table."""

import itertools
from typing import Any

import numpy as np

from smtflow.lib.lm.building import LanguageModel
from smtflow.lib.lm.listed import Scores, build_automaton
from smtflow.lib.lm.ngrams import NgramModel
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.store.records import restore
from smtflow.lib.structures.sorting import stable_order

_STEP = 2.0**-22


def read_language_model(checkpoint: Checkpoint) -> LanguageModel:
    """Returns a checkpoint's language model, converted if it is of format 1."""
    value = checkpoint.value(-1)
    if "entries" in value["ngrams"]:
        value["ngrams"] = _converted(value["ngrams"])
    return restore(LanguageModel, value)


def _converted(old: dict[str, Any]) -> NgramModel:
    """Builds the automaton from the hash table of format 1.

    `entries` has int32 rows of (state or -1, token, probability, next state), `states` has rows of
    (back-off weight, shorter state), and `first_states` says where the states of each length begin.
    States were numbered by length, so an n-gram that leads to a longer state is that state.
    """
    entries, first_states = old["entries"], old["first_states"]
    # This is each state's rank among the n-grams of its length.
    ranks, orders = np.zeros(len(old["states"]), np.int64), []
    for low, high in itertools.pairwise(first_states):
        own = entries.compress((entries[:, 0] >= low) & (entries[:, 0] < high), axis=0)
        keys = (ranks[own[:, 0]] << 32) | own[:, 1]
        order = stable_order(keys)
        scores, following = own[order, 2], own[order, 3]
        is_state = following >= high
        ranks[following[is_state]] = np.flatnonzero(is_state)
        backoffs = old["states"][following, 0] * is_state
        orders.append(Scores(keys[order], scores * _STEP, backoffs * _STEP))
    return build_automaton(orders, _STEP)
