"""The text model: the vocabularies, truecasers and detokeniser of a model's two languages."""

import collections
import itertools
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import xxhash

from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import Pairs
from smtflow.lib.corpus.preparation import TrainingSummary
from smtflow.lib.corpus.readers import readers
from smtflow.lib.corpus.settings import TextSettings
from smtflow.lib.corpus.truecasing import Truecaser
from smtflow.lib.corpus.vocabulary import Vocabulary
from smtflow.lib.reading.chunks import TextChunk, TextSummary
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.runtime.executor import Counts
from smtflow.lib.store.checkpoint import Checkpoint, Chunk
from smtflow.lib.store.records import restore
from smtflow.lib.text.protection.accelerators import split_accelerator
from smtflow.lib.text.protection.quoting import doubles_apostrophes
from smtflow.lib.text.protection.shapes import count_votes
from smtflow.lib.text.typesetting.typography import Typography, learn_typography

LONGEST_ENDING = 2
_SHORTEST_BASE = 4
_ENDINGS = 12
_COPIED_IDS = 1 << 30
# Votes are counted in this many lines at most, spread evenly over the corpus. Typography needs the
# lines' tokens with their spaces, which are not kept, so it is learnt from about this many words.
_SAMPLE, _TYPOGRAPHY_WORDS = 20_000, 200_000
# Only a source with a digit or an asterisk shows how numbers and emphasis are translated.
_TELLING = re.compile(r"[\d*]")


class TextModel(NamedTuple):
    """Everything that turns text into a model's word ids, and its word ids back into text."""

    text: TextSettings
    truecasers: tuple[Truecaser, Truecaser]
    source_vocabulary: Vocabulary
    target_vocabulary: Vocabulary
    source_frequencies: Array
    endings: list[str]  # the source's commonest endings, for guessing unknown words
    verbatim_marks: Array  # the keep hash of each target word
    typography: Typography | None = None  # None unless the tokeniser is the Unicode one
    votes: dict[str, bool] | None = None  # see `shapes.count_votes`; None before format 3

    def target_id(self, word: str) -> int:
        """Returns the id of a target word.

        An unknown word gets an id beyond the vocabulary, from a hash of its spelling.
        """
        if (known := self.target_vocabulary.id(word)) >= 0:
            return known
        return self.target_vocabulary.size + xxhash.xxh32_intdigest(word.encode()) % _COPIED_IDS

    def target_ids(self, words: Sequence[str]) -> Array:
        """Returns the `target_id` of each word, as an array."""
        ids = self.target_vocabulary.ids(words)
        for n in np.flatnonzero(ids < 0).tolist():
            ids[n] = self.target_id(words[n])
        return ids

    def reference_words(self, reference: str) -> list[str]:
        """Returns the tokenised and truecased words of a reference translation."""
        return readers(self.text)[1].truecased(reference, self.truecasers[1])


def read_text_model(checkpoint: Checkpoint) -> TextModel:
    """Reads a text model from its checkpoint, in any format.

    Format 1 names no tokeniser, as it had only Moses's.
    """
    value = checkpoint.value(-1)
    return restore(TextModel, {**value, "text": {"tokenizer": "moses", **value["text"]}})


def keep_hash(identity: str) -> int:
    """Returns a hash of what must be kept of a word, or 0 if nothing must be.

    Two phrases whose keep hashes have equal sums keep the same things.
    """
    return xxhash.xxh32_intdigest(identity.encode()) + 1 if identity else 0


def keep_hashes(words: Iterable[str], settings: TextSettings) -> Array:
    """Returns the `keep_hash` of each of these target words."""
    return np.fromiter(
        map(keep_hash, map(readers(settings)[1].tokenizer.identity, words)), np.int64
    )


def learn_text_model(corpus: Checkpoint, text: Checkpoint, runtime: Runtime) -> TextModel:
    """Learns the text model from the training corpus and the `text` it was tokenised from."""
    summary = corpus.summary(TrainingSummary)
    source, target = summary.source_vocabulary, summary.target_vocabulary
    frequencies = np.zeros(source.size, np.int64)
    runtime.accumulate(_count_source, None, corpus.chunks, frequencies, "counting words")
    stride = math.ceil(text.summary(TextSummary).pairs / _SAMPLE)
    sample = [*itertools.chain(*runtime.map(_sample, stride, text.chunks, "sampling the text"))]
    step = math.ceil(summary.tokens[1] / stride / _TYPOGRAPHY_WORDS)
    return TextModel(
        summary.text,
        summary.truecasers,
        source,
        target,
        frequencies,
        _common_endings(source),
        keep_hashes(target.words(), summary.text),
        _typography(sample[::step], summary.text),
        count_votes(_uses_of_runs(sample, summary.text)),
    )


def _count_source(_: None, chunk: Chunk, counts: Counts) -> None:
    words = chunk.load(Pairs).source.words
    with counts() as uses:
        np.add.at(uses, words, 1)


def _sample(stride: int, chunk: Chunk) -> list[tuple[str, ...]]:
    source, references, *_ = chunk.load(TextChunk)
    return list(zip(source[::stride], references[0][::stride], strict=True))


def _typography(sample: list[tuple[str, ...]], settings: TextSettings) -> Typography | None:
    """Learns the typography from a sample of the text; only the Unicode tokeniser has one."""
    if settings.tokenized or settings.tokenizer != "unicode":
        return None
    source, target = readers(settings)
    targets = [target.read(row[1]) for row in sample]
    pairs = [
        (source.tokens(row[0]), tokens)
        for row, (tokens, _) in zip(sample, targets, strict=True)
        if _TELLING.search(row[0])
    ]
    doubles = doubles_apostrophes([row[1] for row in sample])
    typography = learn_typography(targets, pairs, settings.languages)
    return typography._replace(doubles_apostrophes=doubles)


def _uses_of_runs(
    sample: list[tuple[str, ...]], settings: TextSettings
) -> Iterator[tuple[str, bool, bool]]:
    """Yields each doubtful run of the sources, its verdict by shape, and whether it was copied."""
    find_spans = readers(settings)[0].find_spans
    for source, target, *_ in sample:
        line = split_accelerator(source, find_spans)[0]
        for start, end, kind, is_notation in find_spans.doubtful_runs(line) if target else ():
            # A number in a run may only have been written in the target's style.
            if kind != "escape" and not any(map(str.isdigit, run := line[start:end])):
                yield run, is_notation, run in target


def _common_endings(vocabulary: Vocabulary) -> list[str]:
    """Returns the endings that most often turn one word of the vocabulary into another."""
    words = set(vocabulary.words())
    uses = collections.Counter(
        word[-size:]
        for word in words
        for size in range(1, LONGEST_ENDING + 1)
        if len(word) - size >= _SHORTEST_BASE and word[:-size] in words
    )
    return sorted(uses, key=lambda ending: (-uses[ending], ending))[:_ENDINGS]
