"""The Python API of word alignment: `Aligner`, and the `Alignment` that it gives for a pair."""

import contextlib
import functools
import itertools
import os
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self, TypeAlias

from smtflow.aligner_training import Trainer
from smtflow.lib.align.inputs.sampling import copied
from smtflow.lib.align.inputs.splitting import Splitters, WordSplitter, joined, splitters_for
from smtflow.lib.align.linking import Linker
from smtflow.lib.align.links.subwords import moved_links, piece_offsets
from smtflow.lib.align.models.bilingual_dictionary import Entry, dictionary, shortlist
from smtflow.lib.align.settings import LEAST_CONFIDENCE, LinkSettings, RawText
from smtflow.lib.align.standalone import link_text, load_linker, save_linker, with_encoder
from smtflow.lib.corpus.encoded import CHUNK_PAIRS, TokenPair
from smtflow.lib.datasets.checks import MERGED_VERSE
from smtflow.lib.encoder.settings import EncoderSettings
from smtflow.lib.errors import SmtflowError
from smtflow.lib.evaluate.settings import TRAINING_GROUPS
from smtflow.lib.filtering.pair_filter import Candidate, Verdict, candidate, judge_by_first
from smtflow.lib.filtering.settings import FilterSettings
from smtflow.lib.projection import projecting
from smtflow.lib.projection.projecting import Projection
from smtflow.lib.runtime.environment import local_runtime
from smtflow.lib.runtime.executor import Threads
from smtflow.lib.settings import Resources, checked
from smtflow.lib.structures.batching import batches

Sentences: TypeAlias = Iterable[Sequence[str] | float | None]
_Row: TypeAlias = tuple[int, dict[str, Any]]
_SIDES = "source", "target"


@dataclass(frozen=True)
class Alignment:
    """One sentence pair's links, as (source, target) from 0, with a probability for each."""

    links: list[tuple[int, int]]
    probabilities: list[float]
    # From 0 to 1; a low score means that the pair is probably not a translation.
    score: float
    # If the sentences are strings: where each link's source and target token start and end.
    offsets: list[tuple[tuple[int, int], tuple[int, int]]] = field(default_factory=list)


class Aligner:
    """A trained word aligner. Sentences are lists of tokens; links are (source, target), from 0.

    With `tokenize=True`, sentences are strings. Tokens are normalised to NFC, as files are. None or
    NaN is an empty sentence.

    >>> french = [["le", "chat"], ["le", "chien"], ["un", "chat"]]
    >>> english = [["the", "cat"], ["the", "dog"], ["a", "cat"]]
    >>> aligner = Aligner.train(french, english)
    >>> aligner.align([["le", "chat"]], [["the", "cat"]])
    [[(0, 0), (1, 1)]]
    """

    def __init__(self, linker: Linker) -> None:
        """Wraps a trained linker. Users get an aligner from `train` or `load`."""
        self._linker = linker

    @classmethod
    def train(cls, source: Sentences, target: Sentences, **settings: Any) -> Self:
        """Trains an aligner on sentences and their translations.

        The settings are those of `smtflow align`, with underscores.
        """
        given = checked(settings, [*TRAINING_GROUPS, Resources])
        with local_runtime(Resources.pick(given)) as runtime:
            trainer = Trainer(given, runtime)
            split = functools.partial(_pair, trainer.splitters)
            return cls(trainer.train(trainer.store(_rows(source=source, target=target), split)))

    @classmethod
    def load(cls, path: str | os.PathLike[str], **settings: Any) -> Self:
        """Reads an aligner from a file that `save` or `smtflow align --save` wrote.

        The one setting is `encoder`, which takes the place of the one that it was saved with.
        """
        return cls(with_encoder(load_linker(Path(path)), checked(settings, [EncoderSettings])))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the aligner to one file, which `load` and `smtflow align --load` read."""
        save_linker(self._linker, Path(path))

    def align(
        self, source: Sentences, target: Sentences, **settings: Any
    ) -> list[list[tuple[int, int]]]:
        """Returns each pair's links. It takes the same arguments as `alignments`."""
        return [each.links for each in self.alignments(source, target, **settings)]

    def alignments(
        self,
        source: Sentences,
        target: Sentences,
        *,
        source_tokens: Sentences | None = None,
        target_tokens: Sentences | None = None,
        **settings: Any,
    ) -> Iterator[Alignment]:
        """Yields each pair's links with their probabilities, and a score for the pair.

        If `source_tokens` or `target_tokens` gives other tokens for a side, such as sub-word
        pieces, the links count those tokens. The settings are `symmetrize`, `link_threshold`,
        `tokenize`, the languages, `encoder` and `threads`.
        """
        given = checked(settings, [LinkSettings, RawText, EncoderSettings, Resources])
        splitters = splitters_for(given, self._linker.languages)
        own = {"source_tokens": source_tokens, "target_tokens": target_tokens}
        ahead, rows = copied(_rows(source=source, target=target, **own))
        groups = batches((_pair(splitters, row) for row in ahead), 8 * CHUNK_PAIRS)
        for found in link_text(self._linker_for(given), groups, given):
            for links, score in found.by_pair():
                yield _alignment(links, score, next(rows), splitters)

    def project(
        self,
        source: Iterable[Any],
        target: Iterable[Any],
        *,
        labels: Iterable[Sequence[str]] | None = None,
        spans: Iterable[Iterable[Any]] | None = None,
        min_confidence: float = LEAST_CONFIDENCE,
        **settings: Any,
    ) -> Iterator[Projection]:
        """Yields each translation with the annotations of its source, carried over by the links.

        With `labels`, in IOB2, sentences are lists of tokens. With `spans`, each a start, an end
        and a label, they are strings. With neither, the sources are strings with inline tags.
        """
        if labels is not None and spans is not None:
            raise SmtflowError("give labels or spans, not both")
        given = checked(settings, [RawText, EncoderSettings, Resources])
        splitters = splitters_for({"tokenize": True, **given}, self._linker.languages)
        rows = _rows(source=source, target=target, labels=labels, spans=spans)
        requests = (_request(row, splitters) for row in rows)
        threads = Threads(Resources.pick(given).threads)
        for placed in projecting.project(
            self._linker_for(given), requests, min_confidence, threads
        ):
            yield placed.projection()

    def filter(self, source: Sentences, target: Sentences, **settings: Any) -> Iterator[Verdict]:
        """Tells for each pair whether to `keep` it, its `score`, and the `reason` to drop it.

        The settings are `strictness`, `repeats`, and those of `project`.
        """
        given = checked(settings, [FilterSettings, RawText, EncoderSettings, Resources])
        splitters = splitters_for(given, self._linker.languages)
        pairs = (_candidate(splitters, row) for row in _rows(source=source, target=target))
        threads = Threads(Resources.pick(given).threads)
        return judge_by_first(self._linker_for(given), pairs, FilterSettings.pick(given), threads)

    def lexicon(self, threshold: float = 0.1) -> list[Entry]:
        """Returns rows of source word, target word, t(target | source) and t(source | target).

        `threshold` is the least geometric mean of a row's two probabilities.
        """
        return list(dictionary(self._linker.model, threshold))

    def shortlist(self, threshold: float = 0.001) -> Iterator[tuple[str, str, float]]:
        """Yields rows of target word, source word and t(target | source), as Marian reads them."""
        return shortlist(self._linker.model, threshold)

    def _linker_for(self, given: dict[str, Any]) -> Linker:
        return with_encoder(self._linker, given) if "encoder" in given else self._linker


def _rows(**columns: Iterable[Any] | None) -> Iterator[_Row]:
    """Yields each sentence's number, and its item from each column that is given."""
    given, ended = {name: each for name, each in columns.items() if each is not None}, object()
    if texts := [name for name, each in given.items() if isinstance(each, str)]:
        raise SmtflowError(f"the {texts[0]} is one string; give a list of sentences")
    for number, items in enumerate(itertools.zip_longest(*given.values(), fillvalue=ended), 1):
        for name, item in zip(given, items, strict=True):
            if item is ended:
                raise SmtflowError(
                    f"the {name} has {number - 1} sentences, and the other side more"
                )
        yield number, dict(zip(given, items, strict=True))


def _pair(splitters: Splitters, row: _Row) -> TokenPair:
    """Returns a row's source and target tokens, as the command would read them from a file."""
    source, target = (
        [unicodedata.normalize("NFC", token) for token in _tokens(row, side, splitter)]
        for side, splitter in zip(_SIDES, splitters, strict=True)
    )
    try:
        "".join(source + target).encode()
    except UnicodeEncodeError:
        raise SmtflowError(f"sentence {row[0]} holds half of a surrogate pair") from None
    return [] if source == [MERGED_VERSE] else source, [] if target == [MERGED_VERSE] else target


def _candidate(splitters: Splitters, row: _Row) -> Candidate:
    """Returns a row's pair for the filter, with its lines as they were given if they are raw."""
    tokens, sentences = _pair(splitters, row), [row[1][side] for side in _SIDES]
    both = zip(sentences, tokens, strict=True)
    return candidate(
        [line if isinstance(line, str) else " ".join(own) for line, own in both], tokens
    )


def _tokens(row: _Row, name: str, splitter: WordSplitter | None = None) -> list[str]:
    """Returns the tokens in a row's column `name`. A string needs a splitter with a language."""
    number, sentence = row[0], row[1][name]
    if isinstance(sentence, str):
        if splitter and splitter.language:
            return splitter(sentence)
        advice = "give a list of tokens" + ", or tokenize=True" * bool(splitter)
        raise SmtflowError(f"{name} sentence {number} is a string; {advice}")
    # Comparing pandas's NA raises an error, so missing values are known by their spelling.
    if not isinstance(sentence, Iterable) and str(sentence) in ("None", "nan", "<NA>"):
        return []
    tokens = list(sentence) if isinstance(sentence, Iterable) else [sentence]
    if not all(isinstance(token, str) for token in tokens):
        raise SmtflowError(f"{name} sentence {number} is not a list of strings")
    return tokens


def _alignment(
    links: dict[tuple[int, int], float], score: float, row: _Row, splitters: Splitters
) -> Alignment:
    """Builds a pair's `Alignment`, with the links moved onto the user's own tokens, if any."""
    number, items = row
    is_raw = all(isinstance(items[side], str) for side in _SIDES)
    if not links or not (is_raw or len(items) > len(_SIDES)):
        return Alignment(list(links), list(links.values()), score)
    old, new = [], []
    for side, splitter in zip(_SIDES, splitters, strict=True):
        text = items[side]
        text, offsets = (text, splitter.offsets(text)) if isinstance(text, str) else joined(text)
        old.append(offsets)
        if (name := f"{side}_tokens") in items:
            pieces = _tokens(row, name)
            with _blaming(f"{side} sentence {number}"):
                offsets = piece_offsets(text, pieces)
        new.append(offsets)
    links = moved_links(links, old, new)
    places = [(new[0][i], new[1][j]) for i, j in links if is_raw]
    return Alignment(list(links), list(links.values()), score, places)


def _request(row: _Row, splitters: Splitters) -> projecting.Request:
    """Turns a row with labels, spans or inline tags into a request for projection."""
    number, items = row
    if "labels" in items:
        source, target = _tokens(row, "source"), _tokens(row, "target", splitters.target)
    with _blaming(f"sentence {number}"):
        if "labels" in items:
            return projecting.with_labels(source, items["labels"], target)
        if not all(isinstance(items[side], str) for side in _SIDES):
            raise SmtflowError("give strings, or else labels for the tokens")
        if "spans" in items:
            return projecting.with_spans(
                items["source"], items["spans"], items["target"], splitters
            )
        return projecting.with_tags(items["source"], items["target"], splitters)


@contextlib.contextmanager
def _blaming(place: str) -> Iterator[None]:
    """Puts `place` in front of the message of a `SmtflowError` that the block raises."""
    try:
        yield
    except SmtflowError as error:
        raise SmtflowError(f"{place}: {error}") from None
