"""Lets a pretrained encoder vote on word links, and weighs its vote against the aligner's.

A link's vote is high if one of its pairs of sub-words is the best match of both (Dou and Neubig
2021). The vote and the aligner's posterior are averaged. The aligner's weight grows with the text
that it has seen of the two words. The encoder's weight falls to nothing where no sub-word finds a
close match, as happens in a language that it does not know.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smtflow.lib.align.experience import certainty, stem_uses, words_seen
from smtflow.lib.align.grid import Grid, matrix_of
from smtflow.lib.align.models.model import AlignmentModel
from smtflow.lib.arrays import Array, offsets_of
from smtflow.lib.corpus.encoded import TokenPair
from smtflow.lib.encoder.model_files import EncoderId
from smtflow.lib.encoder.vectors import WordVectors, open_encoder

# The encoder takes long enough over this many pairs to be worth a task of its own.
PAIRS_PER_TASK = 32
# A vote falls by a factor of e for each 1 / _SHARPNESS of cosine below the best match.
_SHARPNESS = 16
# In a long text a word recurs, and its best match may lie in another sentence. So a cosine loses
# this much for each sub-word that it lies from the diagonal, beyond a distance that is free.
_DISTANCE_COST, _FREE_DISTANCE = 0.004, 30
# A vote loses this much for each unit of cosine below the pair's mean best match.
_WEAK_MATCH = 0.25
# Between these mean best cosines, the encoder's weight rises from 0 to 1.
_UNKNOWN_LANGUAGE, _KNOWN_LANGUAGE = 0.38, 0.55
# The aligner's weight is halved for a stem that is used so often, and in a text of so many words.
_RARE_USES, _FEW_WORDS = 4, 300
# In the end a link keeps this share of its probability. It gains if it extends a phrase or a
# diagonal run of links, and loses if both its words have other links.
_KEPT, _PHRASE_GAIN, _DIAGONAL_GAIN, _RIVAL_COST = 0.9, 0.45, 0.18, 0.45


class Vote(NamedTuple):
    """The encoder's opinion of one pair's links, in [source word, target word] matrices."""

    votes: Array  # from 0 to 1
    shares: Array  # of the encoder, in the average with the aligner's posterior
    familiarity: float  # from 0 to 1: how well the encoder understands the pair


def encoder_votes(
    model: AlignmentModel, wanted: EncoderId | None, text: Sequence[TokenPair]
) -> list[Vote]:
    """Returns the encoder's vote on each pair, or an empty list if there is no encoder."""
    if not wanted:
        return []
    sentences = [side if all(pair) else () for pair in text for side in pair]
    vectors = open_encoder(wanted).word_vectors(sentences)
    uses = [
        np.split(
            stem_uses(model, side, list(itertools.chain(*sentences[side::2]))),
            offsets_of(list(map(len, sentences[side::2])))[1:-1],
        )
        for side in (0, 1)
    ]
    words, found = words_seen(model), []
    for source, target, *counts in zip(vectors[::2], vectors[1::2], *uses, strict=True):
        votes, familiarity = _vote(source, target)
        rarer = np.minimum.outer(*counts) + 1e-3
        ours = rarer / (rarer + _RARE_USES) * words / (words + _FEW_WORDS)
        found.append(Vote(votes, familiarity / (familiarity + ours), familiarity))
    return found


def _vote(source: WordVectors, target: WordVectors) -> tuple[Array, float]:
    """Returns the vote on each pair of words, and the encoder's familiarity with the sentences."""
    if not (len(source.vectors) and len(target.vectors)):
        return np.zeros((len(source.starts), len(target.starts))), 0.0
    cosines = np.einsum("id,jd->ij", source.vectors, target.vectors)
    rows, columns = ((np.arange(size) + 0.5) / size for size in cosines.shape)
    distances = np.abs(rows[:, None] - columns) * sum(cosines.shape) / 2
    cosines -= _DISTANCE_COST * np.maximum(distances - _FREE_DISTANCE, 0)
    usual = float(cosines.max(axis=0).mean() + cosines.max(axis=1).mean()) / 2

    def best(matrix: Array) -> Array:
        return target.best_of(source.best_of(matrix).T).T

    behind = np.minimum(*(best(cosines - cosines.max(axis, keepdims=True)) for axis in (0, 1)))
    votes = np.exp(_SHARPNESS * behind) * (1 + _WEAK_MATCH * (best(cosines) - usual)).clip(0, 1)
    return votes, float(np.interp(usual, [_UNKNOWN_LANGUAGE, _KNOWN_LANGUAGE], [0, 1]))


def certainties(model: AlignmentModel, votes: Sequence[Vote], pairs: int) -> Array:
    """Returns each pair's `certainty`, to which an encoder that understands the pair adds."""
    own = np.full(pairs, certainty(model))
    return own + (1 - own) * [vote.familiarity for vote in votes] if votes else own


def add_votes(posteriors: tuple[Grid, Grid], votes: Sequence[Vote]) -> None:
    """Averages both directions' posteriors with each pair's vote, in place."""
    for number, vote in enumerate(votes):
        forward, reverse = (matrix_of(grid, number) for grid in posteriors)
        both = forward[:, :-1].T, reverse[:, :-1]
        for ours in both:
            ours += vote.shares * (vote.votes - ours)
        factors = 1 + vote.familiarity * (_context((both[0] + both[1]) / 2) - 1)
        for ours in both:
            np.minimum(ours * factors, 1, out=ours)
        for matrix in (forward, reverse):
            unlinked = 1 - matrix[:, :-1].max(axis=1)
            matrix[:, -1] += vote.shares.mean() * (unlinked - matrix[:, -1])


def _context(links: Array) -> Array:
    """Returns the factor by which the links around each link make it more or less likely."""
    in_row, in_column = _best_rival(links), _best_rival(links.T).T
    around = np.pad(links, 1)
    phrase = np.maximum(
        np.maximum(around[1:-1, :-2], around[1:-1, 2:]) * (1 - in_column),
        np.maximum(around[:-2, 1:-1], around[2:, 1:-1]) * (1 - in_row),
    )
    diagonal = (around[:-2, :-2] + around[2:, 2:]) / 2
    rivals = np.minimum(in_row, in_column)
    return _KEPT + _PHRASE_GAIN * phrase + _DIAGONAL_GAIN * diagonal - _RIVAL_COST * rivals


def _best_rival(links: Array) -> Array:
    """Returns for each cell the greatest other value in its row."""
    ranked = np.sort(np.pad(links, ((0, 0), (1, 0))), axis=1)
    return np.where(links == ranked[:, -1:], ranked[:, -2:-1], ranked[:, -1:])
