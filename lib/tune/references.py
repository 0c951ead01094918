"""Encodes a dev line's references in the units that the tuning metric counts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array, offsets_of, select_rows
from smtflow.lib.corpus.text_model import TextModel
from smtflow.lib.text.tokens import CLOSES, OPENS, TIE, with_role
from smtflow.lib.translate.model import Model
from smtflow.lib.translate.preprocessing import Line
from smtflow.lib.tune.statistics import ORDERS, ngram_statistics


class References(NamedTuple):
    """The references of one dev line, end to end, as word ids or as characters."""

    metric: str
    units: Array  # word ids for BLEU, and characters for chrF
    offsets: Array

    def statistics(self, candidates: Array, line: Line, model: Model) -> Array:
        """Returns each candidate's n-gram statistics against these references.

        `candidates` has a row of word ids for each, padded with -1.
        """
        if self.metric == "chrf":
            candidates = _spelt(candidates, line, model)
        return ngram_statistics(candidates, self.units, self.offsets, ORDERS[self.metric])


def encode_references(lines: Sequence[str], text_model: TextModel, metric: str) -> References:
    """Encodes the references that are not empty: as word ids for BLEU, or characters for chrF."""
    words = [text_model.reference_words(line) for line in lines if line]
    encode = text_model.target_ids if metric == "bleu" else lambda each: _characters(each)[0]
    units = [encode(each) for each in words]
    return References(metric, np.concatenate(units), offsets_of([*map(len, units)]))


def _characters(words: Sequence[str]) -> tuple[Array, Array]:
    """Returns the code points of the words, end to end, and each word's offset.

    Spaces are left out, as chrF ignores them.
    """
    plain = ["".join(with_role(word).strip(OPENS + CLOSES + TIE).split()) for word in words]
    codes = np.frombuffer(bytearray("".join(plain).encode("utf-32-le")), np.int32)
    return codes, offsets_of([*map(len, plain)])


def _spelt(candidates: Array, line: Line, model: Model) -> Array:
    """Turns rows of word ids into rows of code points, both padded with -1."""
    rows, columns = np.nonzero(candidates >= 0)
    ids, local = np.unique(candidates[rows, columns], return_inverse=True)
    copied = {n: text for sentence in line.sentences for n, text in sentence.spellings.items()}
    codes, offsets = _characters(
        [copied.get(n) or model.postprocess.spellings[n] for n in ids.tolist()]
    )
    lengths = np.bincount(rows, np.diff(offsets)[local], len(candidates))
    spelt = np.full((len(candidates), int(lengths.max())), -1, np.int32)
    spelt[np.arange(spelt.shape[1]) < lengths[:, None]] = codes[select_rows(offsets, local)[0]]
    return spelt
