"""Turns a trained model's posteriors or best paths into word links."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from smtflow.lib.align.bins import alignable, even_parts
from smtflow.lib.align.encoder_votes import Vote, add_votes
from smtflow.lib.align.grid import DIRECTIONS, FORWARD, Grid, best_columns, matrix_of
from smtflow.lib.align.links.link_arrays import Links, link_keys
from smtflow.lib.align.links.symmetrize import symmetrize
from smtflow.lib.align.models.model import AlignmentModel
from smtflow.lib.align.settings import LinkSettings
from smtflow.lib.align.supervised.classifier import LinkClassifier
from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import Pairs
from smtflow.lib.encoder.model_files import EncoderId
from smtflow.lib.jit import kernel


class ScoredLinks(NamedTuple):
    """The links of some sentence pairs, with their probabilities and a score for each pair."""

    links: Links
    probabilities: Array  # of each link: the mean of its two posteriors, or the classifier's
    # Of each pair, from 0 to 1: the share of its words on whose links both directions agree.
    scores: Array

    def by_pair(self) -> Iterator[tuple[dict[tuple[int, int], float], float]]:
        """Yields each pair's links with their probabilities, and its score."""
        probabilities = iter(self.probabilities.tolist())
        for links, score in zip(self.links.by_pair(), self.scores.tolist(), strict=True):
            yield {link: next(probabilities) for link in links}, score

    def tempered(self, certainties: Array) -> "ScoredLinks":
        """Returns the same links, with each pair's probabilities and score times its certainty."""
        of_link = certainties.astype(np.float32)[self.links.pair_numbers]
        return ScoredLinks(self.links, self.probabilities * of_link, self.scores * certainties)


class Linker(NamedTuple):
    """A trained model with the settings that turn its posteriors or best paths into links."""

    model: AlignmentModel  # made `ready`
    settings: LinkSettings
    classifier: LinkClassifier | None = None  # If given, it replaces posterior decoding.
    languages: tuple[str, ...] = ()  # in which the training text was tokenised, if it was raw
    encoder: EncoderId | None = None

    def link(self, pairs: Pairs, votes: Sequence[Vote] = ()) -> ScoredLinks:
        """Aligns sentence pairs that have the model's word ids, and returns their links.

        `votes` has the encoder's vote on each pair, if there is an encoder. A pair with an empty
        or over-long side gets no links, and a score of 0.
        """
        rows = alignable(pairs)
        scores = np.zeros(len(pairs.lines))
        keys, probabilities = [np.zeros(0, np.int64)], [np.zeros(0, np.float32)]
        for part in even_parts(pairs.select(rows)._replace(lines=rows)):
            found = self._link_part(part, [votes[row] for row in part.lines] if votes else ())
            links = found.links
            keys.append(link_keys(part.lines[links.pair_numbers], links.source, links.target))
            probabilities.append(found.probabilities)
            scores[part.lines] = found.scores
        links = Links.from_keys(np.concatenate(keys), len(pairs.lines))
        return ScoredLinks(links, np.concatenate(probabilities), scores)

    def _link_part(self, pairs: Pairs, votes: Sequence[Vote]) -> ScoredLinks:
        entries = self.model.entries(pairs)
        grids = self.model.grids(pairs, entries)
        method = self.settings.symmetrize
        paths = []
        for direction in DIRECTIONS:
            distortion, grid = self.model.placements[direction], grids[direction]
            if method != "posterior" and not votes:
                paths.append(_path_links(distortion.best_path(grid), grid, direction))
            distortion.expect(grid, np.zeros(0, np.int64))
        add_votes(grids, votes)
        if method != "posterior" and votes:
            paths = [_path_links(best_columns(grids[n]), grids[n], n) for n in DIRECTIONS]
        keys, scores = _likely_links(*grids, self.settings.link_threshold)
        if method == "posterior" and self.classifier:
            keys, probabilities = self.classifier.classify(self.model, pairs, entries, grids)
            likely = probabilities > self.settings.link_threshold
            links = Links.from_keys(keys[likely], len(pairs.lines))
            return ScoredLinks(links, probabilities[likely], scores)
        if method == "posterior":
            links = Links.from_keys(keys, len(pairs.lines))
        elif method in ("forward", "reverse"):
            links = paths[method == "reverse"]
        else:
            links = symmetrize(paths[0], paths[1], method)
        return ScoredLinks(links, _probabilities(links, *grids), scores)


def _path_links(path: Array, grid: Grid, direction: int) -> Links:
    pair = np.repeat(np.arange(grid.emitted.size), grid.emitted.lengths)
    position = np.arange(len(path)) - grid.emitted.offsets[pair]
    source, target = (path, position) if direction == FORWARD else (position, path)
    return Links.from_keys(np.sort(link_keys(pair, source, target)[path >= 0]), grid.emitted.size)


def _probabilities(links: Links, forward: Grid, reverse: Grid) -> Array:
    """Returns the mean of each link's two posteriors."""
    pair = links.pair_numbers
    total = np.zeros(len(pair), np.float32)
    for grid, i, j in (
        (forward, links.source, links.target),
        (reverse, links.target, links.source),
    ):
        total += grid.values[grid.offsets[pair] + j * (grid.given.lengths[pair] + 1) + i]
    return np.minimum(total / 2, 1)


@kernel
def _likely_links(forward: Grid, reverse: Grid, threshold: float) -> tuple[Array, Array]:
    """Decodes two grids of posteriors: a link needs a mean posterior above the threshold.

    Returns the links' keys (see `link_keys`) and each pair's score (see `ScoredLinks`).
    """
    keys = np.empty(len(forward.values), np.int64)
    scores = np.zeros(len(forward.offsets) - 1)
    found = 0
    for n in range(len(scores)):
        ahead, back = matrix_of(forward, n), matrix_of(reverse, n)
        agreed = 0.0
        for i in range(len(back)):
            for j in range(len(ahead)):
                agreed += ahead[j, i] * back[i, j]
                if ahead[j, i] + back[i, j] > 2 * threshold:
                    keys[found] = (n << 32) | (i << 16) | j
                    found += 1
        scores[n] = min(1.0, 2 * agreed / (len(ahead) + len(back)))
    return keys[:found], scores
