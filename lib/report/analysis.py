"""Gathers what a run's report shows, as plain values and SVG."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from smtflow.lib.align.bins import BinnedSummary
from smtflow.lib.align.links.link_arrays import AlignedPairs
from smtflow.lib.align.models.model import History, Iteration
from smtflow.lib.corpus.held_out import Example, read_examples, read_translations
from smtflow.lib.corpus.preparation import TrainingSummary
from smtflow.lib.corpus.text_model import read_text_model
from smtflow.lib.datasets.checks import warn_of_overlap
from smtflow.lib.evaluate.coverage import protected_spans, unknown_words, warn_of_other_language
from smtflow.lib.evaluate.gold_pairs import gold_pairs
from smtflow.lib.evaluate.ranking import ranking
from smtflow.lib.evaluate.scores import Breakdown, Scorer
from smtflow.lib.evaluate.settings import GoldSettings
from smtflow.lib.reading.pair_hashes import PairHashes
from smtflow.lib.report.grids import AlignedPair, grid_svg
from smtflow.lib.report.plots import bar_plot, bleu_histogram, line_plot
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.search.features import DIRECT
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.text.languages import is_unspaced
from smtflow.lib.translate.doubts import KINDS, UNKNOWN
from smtflow.lib.translate.layering import mixture_of
from smtflow.lib.translate.matching import EXACT, PLACEABLES
from smtflow.lib.translate.test_sets import DecodingSummary, LineNotes

_SHOWN = 5
_SENTENCE_WORDS = 6
_GRIDS = 4
_GRID_LENGTH = 12
_LENGTH_STEPS = (1, 6, 11, 16, 21, 31, 51)
# The cost of TER's search for shifts explodes on longer lines.
_LONGEST_FOR_TER = 150


def analyse_run(
    inputs: Mapping[str, Checkpoint], gold: GoldSettings, runtime: Runtime
) -> dict[str, Any]:
    """Scores a run's translations, and returns the figures, examples and plots of its report.

    It also warns of a test set that overlaps the training data or is mostly unknown.
    """
    examples, translations = (
        read_examples(inputs["test"]),
        read_translations(inputs["translations"]),
    )
    corpus = inputs["corpus"].summary(TrainingSummary)
    notes = inputs["translations"].summary(LineNotes)
    history = inputs["aligner"].summary(History).history
    tuned = inputs["weights"].value(-1) if "weights" in inputs else {}
    for name in ("the training data", "the base", "the background"):
        if name in inputs:
            warn_of_overlap(inputs[name].summary(PairHashes).sentences, inputs["test text"], name)
    warn_of_other_language(examples, read_text_model(inputs["wording"]))
    report = {
        "layers": _layers(inputs) if "background corpus" in inputs else [],
        "languages": corpus.text.languages,
        "corpus": _statistics(inputs, examples, notes),
        "protected": protected_spans(examples, translations, corpus.text),
        "matches": {kind: notes.matches.count(kind) for kind in (EXACT, PLACEABLES)},
        "doubts": {kind: sum(kind in each for each in notes.doubts) for kind in KINDS},
        "history": history,
        "tuning": tuned,
        "length_plot": _length_bins(inputs["binned"].summary(BinnedSummary)),
        "training_plots": _training_plots(history, tuned),
        "grids": _grids(inputs, corpus, gold),
    }
    scores = _scores(examples, translations, corpus, runtime)
    # A line of a word or two scores 0 or 100 too easily to be a telling example.
    longest = sorted(map(_words_in, examples))[-2 * _SHOWN :]
    shortest = min(max(longest[0], 1), _SENTENCE_WORDS)
    rows: list[dict[str, Any]] = [
        {
            "source": each.source,
            "reference": each.references[0],
            "translation": line,
            "bleu": bleu,
        }
        for each, line, bleu in zip(examples, translations, scores.sentence_bleus, strict=True)
        if _words_in(each) >= shortest
    ]
    ranked = sorted(rows, key=lambda row: (-round(row["bleu"], 3), -len(row["source"])))
    return report | {
        "scores": scores.corpus,
        "confidence": ranking(notes.confidences, examples, scores.sentence_chrfs),
        "best": ranked[:_SHOWN],
        "worst": ranked[_SHOWN:][: -_SHOWN - 1 : -1],
        "test_plots": [
            bleu_histogram("Sentence BLEU", scores.sentence_bleus),
            bar_plot("BLEU by length", "source tokens", "BLEU", scores.group_bleus),
        ],
    }


def _words_in(example: Example) -> int:
    return sum(map(str.isalpha, example.tokens))


def _scores(
    examples: list[Example], translations: list[str], corpus: TrainingSummary, runtime: Runtime
) -> Breakdown:
    """Scores the translations by the metrics that suit them."""
    references = [example.references for example in examples]
    longest = max(len(line.split()) for lines in (translations, *references) for line in lines)
    spaced = corpus.text.tokenized or not is_unspaced(corpus.text.target_lang)
    metrics = (
        ("bleu", "chrf", "ter") if spaced and longest <= _LONGEST_FOR_TER else ("bleu", "chrf")
    )
    breakdown = Scorer(corpus.text.target_lang).breakdown
    return breakdown(translations, references, metrics, _by_length(examples), runtime.executor)


def _layers(inputs: Mapping[str, Checkpoint]) -> list[dict[str, Any]]:
    """Returns each layer's pairs, its weights, and its share of the translations' phrases."""
    mixture = mixture_of(inputs)
    summary = inputs["translations"].summary(DecodingSummary)
    theirs = {
        "phrase_weight": mixture.phrases[DIRECT],
        "lm_weight": mixture.lm,
        "share": summary.background_phrases / max(summary.phrases, 1),
    }
    ours = {name: 1 - value for name, value in theirs.items()}
    return [
        {"layer": layer, "pairs": inputs[role].summary(TrainingSummary).pairs, **figures}
        for layer, role, figures in (
            ("own", "corpus", ours),
            ("background", "background corpus", theirs),
        )
    ]


def _statistics(
    inputs: Mapping[str, Checkpoint], examples: list[Example], notes: LineNotes
) -> dict[str, Any]:
    """Describes the user's corpus, with any top, and the test set's unknown words."""
    corpus = inputs["corpus"].summary(TrainingSummary)
    unknown = unknown_words(examples, [each.get(UNKNOWN, []) for each in notes.doubts])
    texts = [inputs[role].summary(TrainingSummary) for role in ("corpus", "top") if role in inputs]
    hashes = [(each.source_vocabulary.hashes, each.target_vocabulary.hashes) for each in texts]
    return {
        "pairs": sum(each.pairs for each in texts),
        "tokens": np.sum([each.tokens for each in texts], axis=0).tolist(),
        "words": [len(np.unique(np.concatenate(each))) for each in zip(*hashes, strict=True)],
        "dropped": {why: sum(each.dropped[why] for each in texts) for why in corpus.dropped},
        "test_lines": len(examples),
        "unknown_percent": unknown.percent,
        "unknown_words": unknown.commonest,
    }


def _by_length(examples: list[Example]) -> dict[str, list[int]]:
    """Groups the line numbers of the test set by source length, under labels such as "6–10"."""
    steps = np.searchsorted(_LENGTH_STEPS, [len(each.tokens) for each in examples], "right")
    groups = {}
    for step, first in enumerate(_LENGTH_STEPS, 1):
        if rows := np.flatnonzero(steps == step).tolist():
            label = (
                f"{first}–{_LENGTH_STEPS[step] - 1}" if step < len(_LENGTH_STEPS) else f"{first}+"
            )
            groups[label] = rows
    return groups


def _length_bins(binned: BinnedSummary) -> str:
    width = binned.bin_width
    pairs = np.bincount((binned.lengths[:, 0] - 1) // width, binned.lengths[:, 2])
    bars = {f"≤{(number + 1) * width}": count for number, count in enumerate(pairs)}
    return bar_plot("Length bins", "source tokens", "training pairs", bars)


def _training_plots(history: list[Iteration], tuned: Mapping[str, Any]) -> list[str]:
    plots, steps = [], list(enumerate(history, 1))
    x_label = "iteration of " + ", then ".join(dict.fromkeys(each.model for each in history))
    if history:
        directions = enumerate(("target given source", "source given target"))
        series = {name: [(x, each.perplexity[d]) for x, each in steps] for d, name in directions}
        plots.append(line_plot("Alignment training", x_label, "perplexity", series, log_y=True))
    if points := [(x, each.accuracy["aer"]) for x, each in steps if each.accuracy]:
        plots.append(line_plot("Alignment error rate", x_label, "AER (%)", {"AER": points}))
    label, scores = (
        ("chrF", tuned["dev_chrf"]) if tuned.get("dev_chrf") else ("BLEU", tuned.get("dev_bleu"))
    )
    if scores:
        plots.append(line_plot("Tuning", "round", f"dev {label}", {label: [*enumerate(scores)]}))
    return plots


def _grids(
    inputs: Mapping[str, Checkpoint], corpus: TrainingSummary, settings: GoldSettings
) -> list[str]:
    """Draws a few early pairs of middling length as grids, preferring those with gold links."""
    pairs, links = inputs["alignment"].chunks[0].load(AlignedPairs)
    gold = {}
    if settings.gold:
        known = gold_pairs(inputs["corpus"], settings)
        gold = dict(zip(known.pairs.lines.tolist(), known.gold, strict=True))
    misfit = np.abs(np.maximum(pairs.source.lengths, pairs.target.lengths) - _GRID_LENGTH)
    rows = np.lexsort((misfit, ~np.isin(pairs.lines, list(gold))))[:_GRIDS].tolist()
    return [
        grid_svg(
            AlignedPair(
                [*map(corpus.source_vocabulary.word, pairs.source.sentence(row))],
                [*map(corpus.target_vocabulary.word, pairs.target.sentence(row))],
                links.of_pair(row),
                gold.get(pairs.lines[row]),
            )
        )
        for row in rows
    ]
