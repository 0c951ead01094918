"""Translation scores, all from sacrebleu. References come as a list for each line."""

import logging
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from sacrebleu.metrics import BLEU, CHRF
from sacrebleu.significance import _bootstrap_resample, _compute_p_value, estimate_ci

from smtflow.lib.arrays import Array
from smtflow.lib.reading.settings import Languages
from smtflow.lib.runtime.executor import Executor
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.structures.batching import batches
from smtflow.lib.text.languages import is_unspaced, language_of

References: TypeAlias = Sequence[Sequence[str]]

_RESAMPLES = 1000
_OWN_TOKENIZERS = {"ja": "ja-mecab", "ko": "ko-mecab", "zh": "zh"}

logging.getLogger("sacrebleu").setLevel(logging.ERROR)

_LINES_PER_TASK = 64


def _streams(references: References) -> list[list[str]]:
    """Transposes the references of each line into sacrebleu's form: a list for each reference."""
    return [list(stream) for stream in zip(*references, strict=True)]


class Breakdown(NamedTuple):
    """A test set's scores: for the whole, for each sentence, and for each group of lines."""

    corpus: dict[str, dict[str, Any]]  # as `Scorer.corpus_scores` gives it
    sentence_bleus: list[float]
    sentence_chrfs: list[float]
    group_bleus: dict[str, float]


class Scorer:
    """Scores translations into one language, with the tokeniser that suits it."""

    def __init__(self, language: str) -> None:
        self.tokenizer = bleu_tokenizer(language)

    @classmethod
    def for_test_set(cls, examples: Checkpoint) -> Self:
        """Returns the scorer for the target language of a test set's checkpoint."""
        return cls(examples.summary(Languages).target_lang)

    def corpus_bleu(self, translations: Sequence[str], references: References) -> float:
        """Returns the BLEU of all the translations together, from 0 to 100."""
        return self._bleu().corpus_score(list(translations), _streams(references)).score

    def bleu_against(self, references: References) -> Callable[[Sequence[str]], float]:
        """Returns `corpus_bleu` as a function of the translations, reading the references once."""
        metric = self._bleu(references=_streams(references))
        return lambda translations: metric.corpus_score(list(translations), None).score

    def sentence_bleus(self, translations: Sequence[str], references: References) -> list[float]:
        """Returns the smoothed BLEU of each translation on its own."""
        metric = self._bleu(effective_order=True)
        pairs = zip(translations, references, strict=True)
        return [metric.sentence_score(line, list(wanted)).score for line, wanted in pairs]

    def corpus_scores(
        self, translations: Sequence[str], references: References, names: Sequence[str]
    ) -> dict[str, dict[str, Any]]:
        """Returns each named metric's score, interval and signature.

        The metrics are bleu, chrf and ter. The interval is the half-width of the 95% bootstrap
        interval.
        """
        return {name: _summary(*self._measure(name, translations, references)) for name in names}

    def breakdown(
        self,
        translations: Sequence[str],
        references: References,
        names: Sequence[str],
        groups: Mapping[str, Sequence[int]],
        executor: Executor,
    ) -> Breakdown:
        """Scores the whole test set, each sentence, and each group of line numbers.

        `names` must include bleu and chrf. Each line is compared only once for each metric.
        """
        parts = list(batches(zip(translations, references, strict=True), _LINES_PER_TASK))
        counted = list(executor.map_text(_statistics, (self, names), parts))
        # All lines have as many references, which is all that a metric's signature needs of them.
        measured = {
            name: (
                self._metric(name, references[:1]),
                [row for part in counted for row in part[name]],
            )
            for name in names
        }
        (bleu, bleu_counts), (chrf, chrf_counts) = measured["bleu"], measured["chrf"]
        sentence_bleu = self._bleu(effective_order=True)
        return Breakdown(
            {name: _summary(*each) for name, each in measured.items()},
            [sentence_bleu._aggregate_and_compute([each]).score for each in bleu_counts],
            [chrf._aggregate_and_compute([each]).score for each in chrf_counts],
            {
                label: bleu._aggregate_and_compute([bleu_counts[row] for row in rows]).score
                for label, rows in groups.items()
            },
        )

    def _measure(
        self, name: str, translations: Sequence[str], references: References
    ) -> tuple[Any, list[Any]]:
        """Returns the metric, and its sufficient statistics for each line."""
        metric = self._metric(name, references)
        return metric, metric._extract_corpus_statistics(list(translations), None)

    def _metric(self, name: str, references: References) -> Any:
        if name == "ter":
            # Only a run's report has TER, so the other callers need not wait for Numba to load.
            from smtflow.lib.evaluate.edit_rate import QuickTER

            return QuickTER(references=_streams(references))
        return {"bleu": self._bleu, "chrf": CHRF}[name](references=_streams(references))

    def brief_scores(self, translations: Sequence[str], references: References) -> dict[str, Any]:
        """Returns BLEU with its interval and signature, and chrF."""
        bleu = self.corpus_scores(translations, references, ["bleu"])["bleu"]
        return {"bleu": bleu.pop("score"), **bleu, "chrf": corpus_chrf(translations, references)}

    def paired_bootstrap(
        self,
        baseline: Sequence[str],
        system: Sequence[str],
        references: References,
        name: str = "bleu",
    ) -> dict[str, float]:
        """Returns both systems' BLEU or chrF, and the p-value of their difference."""
        return self.pooled_bootstrap([baseline], [system], references, name)

    def pooled_bootstrap(
        self,
        baselines: Sequence[Sequence[str]],
        systems: Sequence[Sequence[str]],
        references: References,
        name: str = "bleu",
    ) -> dict[str, float]:
        """Does what `paired_bootstrap` does for several runs of each system, such as its seeds.

        Each line's statistics are averaged over the runs, so the lines count only once.
        """
        metric, scores, resampled = self._metric(name, references), [], []
        for runs in (baselines, systems):
            counts = [metric._extract_corpus_statistics(list(lines), None) for lines in runs]
            statistics = np.mean(counts, axis=0).tolist()
            scores.append(metric._aggregate_and_compute(statistics).score)
            resampled.append(_resampled_scores(metric, statistics))
        differences, real = np.abs(resampled[1] - resampled[0]), abs(scores[1] - scores[0])
        # sacrebleu calls a difference of exactly 0 significant.
        p_value = _compute_p_value(differences - differences.mean(), real) if real else 1.0
        return {"baseline": scores[0], "system": scores[1], "p_value": float(p_value)}

    def _bleu(self, **options: Any) -> Any:
        return BLEU(tokenize=self.tokenizer, **options)


def _statistics(
    shared: tuple[Scorer, Sequence[str]], lines: list[tuple[str, Sequence[str]]]
) -> dict[str, list[Any]]:
    """Returns each named metric's statistics of some translations, given with their references."""
    (scorer, names), (translations, references) = shared, zip(*lines, strict=True)
    return {name: scorer._measure(name, translations, references)[1] for name in names}


def corpus_chrf(translations: Sequence[str], references: References) -> float:
    """Returns the chrF of all the translations together, from 0 to 100."""
    return CHRF().corpus_score(list(translations), _streams(references)).score


def length_ratio(translations: Sequence[str], references: Sequence[str]) -> float:
    """Returns the translations' length divided by the references', in characters."""
    return sum(map(len, translations)) / max(sum(map(len, references)), 1)


def sentence_chrfs(translations: Sequence[str], references: References) -> list[float]:
    """Returns the chrF of each translation on its own."""
    metric, pairs = CHRF(), zip(translations, references, strict=True)
    return [metric.sentence_score(line, list(wanted)).score for line, wanted in pairs]


def bleu_tokenizer(language: str) -> str:
    """Returns the name of the sacrebleu tokeniser to use for a language.

    That is sacrebleu's own choice, or "char" if that needs a missing package or would find no
    words.
    """
    if name := _OWN_TOKENIZERS.get(language_of(language)):
        try:
            BLEU(tokenize=name)
        except (ImportError, RuntimeError):
            return "char"
        return name
    return "char" if is_unspaced(language) else "13a"


def _summary(metric: Any, statistics: list[Any]) -> dict[str, Any]:
    return {
        "score": metric._aggregate_and_compute(statistics).score,
        "interval": float(estimate_ci(_resampled_scores(metric, statistics))[1]),
        "signature": str(metric.get_signature()),
    }


def _resampled_scores(metric: Any, statistics: list[Any]) -> Array:
    """Returns the scores of bootstrap resamples, which draw the same lines on every call."""
    # corpus_score's own bootstrap fails when a resample scores 0.
    return np.array([each.score for each in _bootstrap_resample(statistics, metric, _RESAMPLES)[1]])
