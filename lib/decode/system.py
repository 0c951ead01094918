"""A whole translation system: its parts, and a segment's way through them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from smtflow.lib.corpus.segments import Segment
from smtflow.lib.corpus.wording import Wording
from smtflow.lib.decode.astar import AStar
from smtflow.lib.decode.codec import Codec
from smtflow.lib.decode.features import DEFAULT_WEIGHTS, named, weight_vector
from smtflow.lib.decode.glossary import Glossary, read_terms
from smtflow.lib.decode.phrase_based import PhraseDecoder
from smtflow.lib.decode.scorers import build_scorers
from smtflow.lib.decode.settings import WORD_DECODERS, DecodeSettings
from smtflow.lib.decode.word_based import WordDecoder
from smtflow.lib.decode.word_table import WordTable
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
        def part(name: str, kind: type[T]) -> T | None:
            return parts[name].summary(kind) if name in parts else None

        self.wording = parts["wording"].summary(Wording)
        self.settings = settings
        self.weights = (part("weights", Weights) or Weights(DEFAULT_WEIGHTS)).weights
        from_file = read_terms(Path(settings.glossary)) if settings.glossary else []
        glossary = Glossary([*terms, *from_file], self.wording.text)
        models = [part(name, LanguageModel) for name in ("lm", "class-lm")]
        scorers = build_scorers(models, part("neural", NeuralModel), weight_vector(self.weights))
        marks = self.wording.verbatim_marks
        self.decoder: PhraseDecoder | WordDecoder
        if settings.decoder in WORD_DECODERS and (words := part("words", WordTable)):
            self.decoder = WordDecoder(words, marks, scorers.streams[0], settings)
            usual = np.full(self.wording.source_vocabulary.size, -1, np.int32)
        elif settings.decoder not in WORD_DECODERS and (table := part("phrases", PhraseTable)):
            self.decoder = PhraseDecoder(table, marks, scorers, settings)
            usual = table.word_translations
        else:
            raise SmtflowError(f"this model was not trained for --decoder {settings.decoder}")
        self._astar = AStar(scorers, settings) if settings.decoder == "astar" else None
        self.codec = Codec(self.wording, glossary, settings.split_unknown, usual)

    @classmethod
    def load(
        cls, folder: Path, given: Mapping[str, Any], terms: Iterable[tuple[str, str]] = ()
    ) -> Self:
        """Opens a model folder; `given` overrides the settings that it was saved with."""
        paths, description = read_model(folder)
        parts = {name: Checkpoint(path, verified=True) for name, path in paths.items()}
        settings = DecodeSettings.pick({**description["settings"], **given})
        return cls(parts, settings, [*description["glossary"], *terms])

    def translate(
        self, segment: Segment, wanted: int = 1, details: bool = True
    ) -> list[Translation]:
        """Up to `wanted` distinct translations, best first; a word-based decoder gives one.

        Without `details`, features and links may be left out.
        """
        if not segment.tokens:
            return [Translation("", features=dict.fromkeys(self.weights, 0.0))]
        sentence = self.codec.encode(segment)
        beam_error = None
        found: list[tuple[list[int], float, dict[str, float], list[tuple[int, int]]]]
        if isinstance(self.decoder, WordDecoder):
            ids, origins, score = self.decoder.translate(sentence.source)
            links = [(i, j) for j, i in enumerate(origins.tolist()) if i >= 0]
            found = [(ids.tolist(), score, {}, links)]
        else:
            problem = self.decoder.pose(sentence.source)
            candidates = self.decoder.solve(problem, wanted)
            if self._astar:
                candidates, beam_error = self._astar.improve(problem, candidates)
            rows = zip(*candidates, strict=True)
            found = [
                (ids.tolist(), score, named(features), self.decoder.links(problem.options, path))
                if details
                else (ids.tolist(), score, {}, [])
                for ids, path, features, score in rows
            ]
        translations: dict[str, Translation] = {}
        for words, score, features, links in found:
            tokens = self.codec.spell(words, sentence)
            text = self.codec.write(tokens, sentence)
            links = sorted({(token, j) for i, j in links for token in sentence.origins[i]})
            translation = Translation(
                text, float(score), features, segment.tokens, tokens, links, beam_error
            )
            translations.setdefault(text, translation)
        return list(translations.values())[:wanted]
