"""Turns a dictionary of terms into pairs of words for the prior."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from smtflow.lib.align.lexicon.prior import KnownPairs
from smtflow.lib.errors import SmtflowError
from smtflow.lib.progress import log
from smtflow.lib.store.checkpoint import Checkpoint

# A pair of terms counts as much as seeing it linked this many times.
_PSEUDO_COUNT = 3.0
_LONGEST_TERM = 10


def known_pairs(
    terms: Sequence[tuple[str, str]], splitters: Sequence[Callable[[str], Sequence[str]]]
) -> KnownPairs:
    """Returns the word pairs of a dictionary's terms, with their pseudo-counts.

    `splitters` tokenise the source and the target terms. The word pairs of a term of several words
    share its count, and EM finds out which words belong together.
    """
    rows, skipped = [], 0
    for source, target in ((splitters[0](one), splitters[1](other)) for one, other in terms):
        if (longer := max(len(source), len(target))) > _LONGEST_TERM:
            skipped += 1
        else:
            rows += [(*pair, _PSEUDO_COUNT / longer) for pair in itertools.product(source, target)]
    if not rows:
        raise SmtflowError(f"--dictionary: found no terms of up to {_LONGEST_TERM} words")
    if skipped:
        message = "--dictionary: terms of over %d words are skipped (%d)"
        log.warning(message, _LONGEST_TERM, skipped)
    sources, targets, counts = zip(*rows, strict=True)
    return KnownPairs((list(sources), list(targets)), np.array(counts))


def known_pairs_for(corpus: Checkpoint, terms: Sequence[tuple[str, str]]) -> KnownPairs:
    """Does as `known_pairs`, with the terms tokenised as the workflow tokenised this corpus."""
    # Only the workflow needs the tokenisers, which take a while to load.
    from smtflow.lib.corpus.preparation import TrainingSummary
    from smtflow.lib.corpus.readers import readers

    source, target = readers(corpus.summary(TrainingSummary).text)
    splitters = (lambda term: source.tokens(term).words, lambda term: target.tokens(term).words)
    return known_pairs(terms, splitters)._replace(for_new_text=False)
