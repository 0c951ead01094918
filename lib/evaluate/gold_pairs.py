"""The training pairs that have gold links, as a yardstick for alignment models."""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from smtflow.lib.align.linking import Linker
from smtflow.lib.align.model import AlignmentModel
from smtflow.lib.align.pharaoh import GoldPair
from smtflow.lib.align.settings import LinkSettings
from smtflow.lib.corpus.encoded import Pairs, join_pairs
from smtflow.lib.errors import bad_input
from smtflow.lib.evaluate.aer import accuracy, load_gold, other_conventions
from smtflow.lib.evaluate.settings import GoldSettings
from smtflow.lib.store.checkpoint import Checkpoint


class GoldPairs(NamedTuple):
    pairs: Pairs
    gold: list[GoldPair]

    def score(self, linker: Linker) -> dict[str, float]:
        return accuracy(linker.link(self.pairs).links.by_pair(), self.gold)

    def judge(self, model: AlignmentModel, settings: LinkSettings) -> dict[str, float]:
        """The accuracy of the symmetrised links, and the AER of each direction alone."""
        ready = model.ready()
        scores = self.score(Linker(ready, settings))
        for direction in ("forward", "reverse"):
            alone = self.score(Linker(ready, replace(settings, symmetrize=direction)))
            scores[f"{direction}_aer"] = alone["aer"]
        return scores


def gold_pairs(corpus: Checkpoint, settings: GoldSettings) -> GoldPairs:
    """Pairs that were dropped or held out are left out."""
    gold = load_gold(settings)
    chunks = list(itertools.takewhile(lambda pairs: pairs.lines[0] < len(gold), corpus.read(Pairs)))
    if not chunks:
        raise bad_input(settings.gold, "none of its pairs is among the training pairs")
    pairs = join_pairs(chunks)
    pairs = pairs.select(np.flatnonzero(pairs.lines < len(gold)))
    gold = [gold[line] for line in pairs.lines]
    if (misfit := _misfit(pairs, gold)) is not None:
        others = other_conventions(gold, settings).items()
        fitting = (f"they fit {flags}" for flags, other in others if _misfit(pairs, other) is None)
        advice = next(fitting, "gold links need tokenised text and --tokenized")
        raise bad_input(settings.gold, f"the links of pair {misfit + 1} pass its end; {advice}")
    return GoldPairs(pairs, gold)


def _misfit(pairs: Pairs, gold: list[GoldPair]) -> int | None:
    rows = zip(pairs.lines, pairs.source.lengths, pairs.target.lengths, gold, strict=True)
    for line, sources, targets, links in rows:
        if any(i >= sources or j >= targets for i, j in links.possible):
            return int(line)
    return None
