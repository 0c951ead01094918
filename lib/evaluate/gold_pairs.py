"""The training pairs that have gold links, to score alignment models by or to learn from."""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from smtflow.lib.align.encoder_votes import encoder_votes
from smtflow.lib.align.linking import Linker
from smtflow.lib.align.links.pharaoh import GoldPair
from smtflow.lib.align.models.model import AlignmentModel
from smtflow.lib.align.settings import LinkSettings
from smtflow.lib.align.supervised.classifier import LinkClassifier
from smtflow.lib.align.supervised.from_gold import learn_classifier
from smtflow.lib.corpus.encoded import Pairs, join_pairs, pairs_as_text
from smtflow.lib.encoder.model_files import EncoderId
from smtflow.lib.errors import bad_input
from smtflow.lib.evaluate.aer import accuracy, load_gold, other_conventions, warn_of_convention
from smtflow.lib.evaluate.settings import GoldSettings
from smtflow.lib.progress import log
from smtflow.lib.store.checkpoint import Checkpoint


class GoldPairs(NamedTuple):
    """Encoded training pairs, with the gold links of each."""

    pairs: Pairs
    gold: list[GoldPair]

    def score(self, linker: Linker) -> dict[str, float]:
        """Aligns the pairs with a linker, and returns its precision, recall and AER."""
        votes = []
        if linker.encoder:
            text = pairs_as_text(self.pairs, linker.model.vocabularies)
            votes = encoder_votes(linker.model, linker.encoder, text)
        return accuracy(linker.link(self.pairs, votes).links.by_pair(), self.gold)

    def judge(self, model: AlignmentModel, settings: LinkSettings) -> dict[str, float]:
        """Returns the accuracy of the symmetrised links, and the AER of each direction alone."""
        ready = model.ready()
        scores = self.score(Linker(ready, settings))
        for direction in ("forward", "reverse"):
            alone = self.score(Linker(ready, replace(settings, symmetrize=direction)))
            scores[f"{direction}_aer"] = alone["aer"]
        return scores


def gold_pairs(corpus: Checkpoint, settings: GoldSettings) -> GoldPairs:
    """Reads the gold links that the settings name, and finds their pairs in the corpus."""
    return _with_pairs(corpus, load_gold(settings), settings)


def learn_from_gold(
    corpus: Checkpoint,
    model: AlignmentModel,
    gold: list[GoldPair],
    settings: GoldSettings,
    encoder: EncoderId | None = None,
) -> LinkClassifier:
    """Trains a link classifier on the pairs that have gold links.

    `gold` must have been read by `settings`, and `model` trained on `corpus`.
    """
    known = _with_pairs(corpus, gold, settings)
    links = Linker(model.ready(), LinkSettings()).link(known.pairs).links.by_pair()
    warn_of_convention(links, known.gold, settings)
    return learn_classifier(corpus, model, *known, encoder)


def report_held_out(
    corpus: Checkpoint,
    model: AlignmentModel,
    classifier: LinkClassifier,
    learnt: int,
    settings: GoldSettings,
    encoder: EncoderId | None = None,
) -> None:
    """Logs the AER, with and without the classifier, of the gold pairs after the first `learnt`."""
    pairs, gold = gold_pairs(corpus, settings)
    rows = np.flatnonzero(pairs.lines >= learnt)
    if not len(rows):
        log.warning("--supervise covers every pair of --gold, so none can show what it gains")
        return
    held_out = GoldPairs(pairs.select(rows), [gold[row] for row in rows])
    before, after = (
        held_out.score(Linker(model.ready(), LinkSettings(), each, encoder=encoder))["aer"]
        for each in (None, classifier)
    )
    message = "AER on the %d gold pairs not learnt from: %.1f, and %.1f without --supervise"
    log.info(message, len(rows), after, before)


def _with_pairs(corpus: Checkpoint, gold: list[GoldPair], settings: GoldSettings) -> GoldPairs:
    """Joins gold links to their training pairs, leaving out pairs that were dropped or held out."""
    chunks = list(itertools.takewhile(lambda pairs: pairs.lines[0] < len(gold), corpus.read(Pairs)))
    if not chunks:
        raise bad_input(settings.gold, "none of its pairs is among the training pairs")
    pairs = join_pairs(chunks)
    pairs = pairs.select(np.flatnonzero(pairs.lines < len(gold)))
    gold = [gold[line] for line in pairs.lines]
    if (misfit := _misfit(pairs, gold)) is not None:
        others = other_conventions(gold, settings).items()
        fitting = (f"they fit {flags}" for flags, other in others if _misfit(pairs, other) is None)
        advice = next(fitting, "gold links need tokenised text, and in the pipeline --tokenized")
        raise bad_input(settings.gold, f"the links of pair {misfit + 1} pass its end; {advice}")
    return GoldPairs(pairs, gold)


def _misfit(pairs: Pairs, gold: list[GoldPair]) -> int | None:
    """Returns the line of the first pair with a gold link beyond its end, or None."""
    rows = zip(pairs.lines, pairs.source.lengths, pairs.target.lengths, gold, strict=True)
    for line, sources, targets, links in rows:
        if any(i >= sources or j >= targets for i, j in links.possible):
            return int(line)
    return None
