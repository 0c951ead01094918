"""Measures an alignment model for a study: by iteration, and under each symmetrisation."""

from dataclasses import replace
from typing import Any

from smtflow.lib.align.linking import Linker
from smtflow.lib.align.models.model import AlignmentModel
from smtflow.lib.align.settings import HEURISTICS, LinkSettings
from smtflow.lib.corpus.encoded import CorpusSummary, Pairs
from smtflow.lib.evaluate.gold_pairs import gold_pairs
from smtflow.lib.evaluate.settings import GoldSettings
from smtflow.lib.store.checkpoint import Checkpoint

_SAMPLE = 500


def measure_aligner(
    corpus: Checkpoint, model: AlignmentModel, links: LinkSettings, gold: GoldSettings
) -> dict[str, Any]:
    """Returns a model's figures for each iteration and for each method of symmetrisation.

    Likelihood and perplexity are those of the source given the target. Accuracy needs gold links.
    """
    iterations = [
        {
            "iteration": step.iteration,
            "log_likelihood": step.log_likelihood[1],
            "perplexity": step.perplexity[1],
            **(step.accuracy or {}),
        }
        for step in model.history
        if step.model == model.name
    ]
    known = gold_pairs(corpus, gold) if gold.gold else None
    sample = corpus.chunks[0].load(Pairs)
    sample = sample.select(sample.lines.argsort()[:_SAMPLE])
    ready, methods = model.ready(), {}
    for method in ("forward", "reverse", *HEURISTICS, "posterior"):
        linker = Linker(ready, replace(links, symmetrize=method))
        density = len(linker.link(sample).links.source) / len(sample.source.words)
        methods[method] = {"links_per_word": density, **(known.score(linker) if known else {})}
    pairs = corpus.summary(CorpusSummary).pairs
    return {"pairs": pairs, "iterations": iterations, "symmetrizations": methods}
