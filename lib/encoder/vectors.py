"""Gives the words of a sentence, or the whole sentence, the vectors of a pretrained encoder."""

import contextlib
import functools
import math
import threading
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import regex

from smtflow.lib.arrays import Array, even_spans
from smtflow.lib.encoder.model_files import (
    EncoderId,
    declared_steps,
    fetched_files,
    read_config,
    verify,
)
from smtflow.lib.errors import bad_input
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.structures.batching import batches
from smtflow.lib.text.scripts import UNSPACED

if TYPE_CHECKING:
    from smtflow.lib.encoder.pooling import Pooling

# The matrices of so many sub-words fit in the processor's cache.
_BATCH_SUBWORDS = 1024
_SENTENCES_PER_TASK = 64
# Words are compared each with each, so a sentence with more sub-words than this gets no vectors.
_MOST_SUBWORDS = 4000
_UNSPACED_JOINT = regex.compile(rf"{UNSPACED}{{2}}", regex.V1)
_opening = threading.Lock()


class WordVectors(NamedTuple):
    """The vectors of a sentence's sub-words, and the run of sub-words that each word overlaps."""

    vectors: Array  # [sub-word, dimension]; their dot products are cosines
    starts: Array
    ends: Array  # A word that the tokeniser drops, such as a control character, ends at its start.

    def best_of(self, rows: Array) -> Array:
        """Takes a row for each sub-word, and returns for each word the maxima of its rows."""
        padded = np.concatenate([rows, rows[:1]])
        best = np.maximum.reduceat(padded, np.column_stack([self.starts, self.ends]).ravel())[::2]
        best[self.starts == self.ends] = -np.inf
        return best


class Encoder:
    """A pretrained tokeniser and transformer."""

    def __init__(self, name: str) -> None:
        config, tokenizer, weights = fetched_files(name)
        from tokenizers import Tokenizer

        from smtflow.lib.encoder.transformer import Transformer

        settings, self._name = read_config(config, name), name
        with _blaming_encoder(name):
            self._tokenizer = Tokenizer.from_file(str(tokenizer))
            self._tokenizer.no_truncation()
            self._tokenizer.no_padding()
            self._transformer = Transformer(settings, weights)
            self._opening, self._closing = self._tokenizer.encode("").ids
            depth = self._transformer.depth
            self._middle = range(max(depth // 2, 1), max(depth * 2 // 3, 1) + 1)
            self._last = range(depth, depth + 1)
            # A trial with the highest id shows at once if a weight is missing or does not fit.
            self._encoded([[self._tokenizer.get_vocab_size() - 1]], self._last)

    @functools.cached_property
    def _pooling(self) -> "Pooling":
        """The model's pooling, whose files are fetched only if sentences need vectors."""
        from smtflow.lib.encoder.pooling import Pooling

        steps = declared_steps(self._name)
        with _blaming_encoder(self._name):
            return Pooling(steps, self._transformer.width)

    def word_vectors(self, sentences: Sequence[Sequence[str]]) -> list[WordVectors]:
        """Returns the vectors of each sentence's words.

        They come from the middle layers, where translations are most alike. The sentence's mean
        is taken off, because it says more about the language than about the word.
        """
        texts = list(map(_as_text, sentences))
        subwords = [self._tokenizer.encode(text, add_special_tokens=False) for text, _ in texts]
        nothing = self._tokenizer.encode("", add_special_tokens=False)
        subwords = [each if len(each) <= _MOST_SUBWORDS else nothing for each in subwords]
        found, encoded = [], self._encoded([each.ids for each in subwords], self._middle)
        for (_, words), own, framed in zip(texts, subwords, encoded, strict=True):
            vectors = framed[1:-1]
            places = np.array(own.offsets, np.int64).reshape(-1, 2)
            starts = np.searchsorted(places[:, 1], words[:, 0], "right")
            ends = np.searchsorted(places[:, 0], words[:, 1])
            # The few sub-words of a short sentence would have nothing left without their mean.
            centred = unit_vectors(vectors - vectors.sum(axis=0) / (len(vectors) + 1))
            joined = unit_vectors(centred.reshape(len(vectors), math.prod(vectors.shape[1:])))
            found.append(WordVectors(joined, starts, np.maximum(starts, ends)))
        return found

    def sentence_vectors(self, sentences: Sequence[str]) -> Array:
        """Returns a row for each sentence, pooled as the model declares, or zeros if empty."""
        ids = [self._tokenizer.encode(text, add_special_tokens=False).ids for text in sentences]
        rows = np.zeros((len(ids), self._pooling.width), np.float32)
        for row, own, vectors in zip(rows, ids, self._encoded(ids, self._last), strict=True):
            row += self._pooling(vectors[:, 0]) if own else 0
        return rows

    def _encoded(self, sequences: Sequence[list[int]], layers: range) -> list[Array]:
        """Returns the vectors of each sequence's sub-words, between those of its two markers.

        A long sequence is read in windows, and its markers have their means over those.
        """
        size = self._transformer.window - 2
        windows = [
            (n, *each) for n, ids in enumerate(sequences) for each in _windows(len(ids), size)
        ]
        windows.sort(key=lambda window: window[1].stop - window[1].start)
        costs = np.array([read.stop - read.start for _, read, _ in windows], np.int64)
        found = [
            np.zeros((len(ids) + 2, len(layers), self._transformer.width), np.float32)
            for ids in sequences
        ]
        for span in even_spans(costs, _BATCH_SUBWORDS):
            batch = [windows[n] for n in span]
            ids = [[self._opening, *sequences[n][read], self._closing] for n, read, _ in batch]
            for (n, read, kept), vectors in zip(
                batch, self._transformer.run(ids, layers), strict=True
            ):
                found[n][1:][kept] = vectors[1:][kept.start - read.start : kept.stop - read.start]
                found[n][[0, -1]] += vectors[[0, -1]] * (kept.stop - kept.start) / len(sequences[n])
        return found


@contextlib.contextmanager
def _blaming_encoder(name: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # The libraries have no error class of their own for this.
        cause = f"{type(error).__name__}: {error}"
        raise bad_input(name, f"the encoder is damaged or of an unknown kind ({cause})") from None


def open_encoder(wanted: EncoderId) -> Encoder:
    """Returns the encoder, which a process loads once. It refuses one whose files have changed."""
    with _opening:
        return _opened(wanted)


def sentence_vectors(wanted: EncoderId, sentences: Sequence[str], runtime: Runtime) -> Array:
    """Returns the sentences' `Encoder.sentence_vectors`, computed on all the workers."""
    parts = list(batches(sentences, _SENTENCES_PER_TASK))
    return np.concatenate(list(runtime.map(_sentence_vectors, wanted, parts, "encoding sentences")))


def _sentence_vectors(wanted: EncoderId, sentences: Sequence[str]) -> Array:
    return open_encoder(wanted).sentence_vectors(sentences)


@functools.lru_cache(2)
def _opened(wanted: EncoderId) -> Encoder:
    verify(wanted)
    return Encoder(wanted.name)


def unit_vectors(vectors: Array) -> Array:
    """Returns the vectors along the last axis, scaled to length 1. A zero vector stays as it is."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-9)


def _windows(length: int, size: int) -> Iterator[tuple[slice, slice]]:
    """Yields the parts of a sequence to read, each with the part whose vectors are kept.

    Windows overlap, so that every sub-word is read with context on both sides.
    """
    if 0 < length <= size:
        yield slice(0, length), slice(0, length)
        return
    margin = size // 8
    for start in range(0, length, size - 2 * margin):
        first = max(min(start - margin, length - size), 0)
        yield slice(first, first + size), slice(start, min(start + size - 2 * margin, length))


def _as_text(words: Sequence[str]) -> tuple[str, Array]:
    """Joins words as their script would, and returns the text with each word's start and end."""
    text, places = "", []
    for word in words:
        if text and not _UNSPACED_JOINT.fullmatch(text[-1] + word[:1]):
            text += " "
        places.append((len(text), len(text) + len(word)))
        text += word
    return text, np.array(places, np.int64).reshape(-1, 2)
