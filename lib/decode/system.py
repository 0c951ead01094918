"""A whole translation system: its parts, and a line's way through them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from smtflow.lib import progress
from smtflow.lib.corpus.wording import read_wording
from smtflow.lib.decode.astar import AStar
from smtflow.lib.decode.decoder import Decoder, Hypothesis, best_combinations
from smtflow.lib.decode.features import DEFAULT_WEIGHTS, FEATURES, named, weight_vector
from smtflow.lib.decode.glossary import read_glossary
from smtflow.lib.decode.phrase_based import PhraseDecoder
from smtflow.lib.decode.postprocessing import Postprocessor
from smtflow.lib.decode.preprocessing import Line, Preprocessor
from smtflow.lib.decode.scorers import build_scorers
from smtflow.lib.decode.settings import WORD_DECODERS, DecodeSettings
from smtflow.lib.decode.word_based import WordDecoder
from smtflow.lib.decode.word_table import MOST_CANDIDATES, WordTable
from smtflow.lib.errors import SmtflowError
from smtflow.lib.lm.building import LanguageModel
from smtflow.lib.neural.network import NeuralModel
from smtflow.lib.phrases.table import PhraseTable
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.store.model_folder import read_model

T = TypeVar("T")


@dataclass(frozen=True)
class Translation:
    """One translation of a line. `links` are (source, target) positions in the two token lists."""

    text: str
    score: float = 0.0
    features: dict[str, float] = field(default_factory=dict)
    source_tokens: list[str] = field(default_factory=list)
    tokens: list[str] = field(default_factory=list)
    links: list[tuple[int, int]] = field(default_factory=list)
    # If A* finished: by how much the beam fell short of this, the best score.
    beam_error: float | None = None


class Weights(NamedTuple):
    """The start of the Tune stage's record."""

    weights: dict[str, float]


class System:
    """`parts` are named as the files of a model folder; only wording and lm are always there."""

    def __init__(
        self,
        parts: Mapping[str, Checkpoint],
        settings: DecodeSettings,
        terms: Iterable[tuple[str, str]] = (),
    ) -> None:
        self.wording = read_wording(parts["wording"])
        self.settings = settings
        self.weights = (_part(parts, "weights", Weights) or Weights(DEFAULT_WEIGHTS)).weights
        self.decoder = self._choose_decoder(parts)
        terms = [*terms, *read_glossary(settings, self.wording.text)]
        self.preprocess = Preprocessor(
            self.wording, settings, terms, self.decoder.word_translations
        )
        self.postprocess = Postprocessor(self.wording, self.preprocess)

    def _choose_decoder(self, parts: Mapping[str, Checkpoint]) -> Decoder:
        settings, marks = self.settings, self.wording.verbatim_marks
        models = [_part(parts, name, LanguageModel) for name in ("lm", "class-lm")]
        neural = _part(parts, "neural", NeuralModel)
        scorers = build_scorers(models, neural, weight_vector(self.weights))
        if settings.decoder in WORD_DECODERS and (words := _part(parts, "words", WordTable)):
            if settings.word_candidates > MOST_CANDIDATES:
                progress.log.warning(
                    "--word-candidates is capped at %d, as many as a model keeps", MOST_CANDIDATES
                )
            return WordDecoder(words, marks, scorers.ngram_models[0], settings)
        if settings.decoder not in WORD_DECODERS and (
            table := _part(parts, "phrases", PhraseTable)
        ):
            astar = AStar(scorers, settings) if settings.decoder == "astar" else None
            return PhraseDecoder(table, marks, scorers, settings, astar)
        raise SmtflowError(f"this model was not trained for --decoder {settings.decoder}")

    @classmethod
    def load(
        cls, folder: Path, given: Mapping[str, Any], terms: Iterable[tuple[str, str]] = ()
    ) -> Self:
        """Opens a model folder. `given` overrides the settings that it was saved with."""
        paths, description = read_model(folder)
        parts = {name: Checkpoint(path, verified=True) for name, path in paths.items()}
        if any(part.digest != description["parts"][name] for name, part in parts.items()):
            raise SmtflowError(f"{folder} was replaced while it was opened; try again")
        settings = DecodeSettings.pick({**description["settings"], **given})
        return cls(parts, settings, [*description["glossary"], *terms])

    def translate(self, text: str, wanted: int = 1) -> list[Translation]:
        """Up to `wanted` distinct translations of a line, best first."""
        line = self.preprocess(text)
        lists = [self.decoder.search(each.source, each.zones, wanted) for each in line.sentences]
        scores = [np.array([each.score for each in found]) for found in lists]
        translations: dict[str, Translation] = {}
        for ranks in best_combinations(scores, wanted).tolist():
            translation = self._written(line, [*map(list.__getitem__, lists, ranks)])
            translations.setdefault(translation.text, translation)
        return list(translations.values())

    def _written(self, line: Line, hypotheses: Sequence[Hypothesis]) -> Translation:
        text, tokens, links = self.postprocess(line, hypotheses)
        features = [each.features for each in hypotheses if each.features is not None]
        errors = [each.beam_error for each in hypotheses if each.beam_error is not None]
        return Translation(
            text,
            sum((each.score for each in hypotheses), 0.0),
            named(sum(features, np.zeros(FEATURES))) if len(features) == len(hypotheses) else {},
            line.tokens.texts,
            tokens,
            links,
            sum(errors) if errors and len(errors) == len(hypotheses) else None,
        )


def _part(parts: Mapping[str, Checkpoint], name: str, kind: type[T]) -> T | None:
    return parts[name].summary(kind) if name in parts else None
