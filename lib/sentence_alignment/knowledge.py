"""Gathers what is known of two languages before their documents are aligned."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smtflow.lib.align.inputs.known_pairs import known_pairs
from smtflow.lib.align.linking import Linker
from smtflow.lib.align.models.bilingual_dictionary import dictionary
from smtflow.lib.encoder.model_files import EncoderId
from smtflow.lib.encoder.vectors import sentence_vectors, unit_vectors
from smtflow.lib.runtime.blas import one_blas_thread
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.text.tokenizers.unicode import UnicodeTokenizer

_TOKENIZER = UnicodeTokenizer("und")
_MARKS = {**dict.fromkeys("“”„‘’'«»「」『』", '"'), "؟": "?", "…": "..."}
# A word pair of a dictionary has at least this count if its terms have up to three words.
_LEAST_TERM_COUNT = 1.0
_LEAST_PROBABILITY = 0.1
# The encoder translates only so many of each side's commonest words.
_ENCODED_WORDS = 5000


class Knowledge(NamedTuple):
    """Known translations of source words into target words, and perhaps an encoder."""

    translations: Sequence[tuple[str, str]] = ()
    encoder: EncoderId | None = None


def gather_knowledge(
    terms: Sequence[tuple[str, str]], encoder: EncoderId | None, linker: Linker | None = None
) -> Knowledge:
    """Returns the translations of the user's dictionary, and those of a saved aligner."""
    pairs: list[tuple[str, str]] = []
    if terms:
        known = known_pairs(terms, (words_of, words_of))
        rows = zip(*known.words, known.counts, strict=True)
        pairs += [(source, target) for source, target, count in rows if count >= _LEAST_TERM_COUNT]
    if linker:
        pairs += [entry[:2] for entry in dictionary(linker.model, _LEAST_PROBABILITY)]
    return Knowledge(pairs, encoder)


def encoder_translations(
    encoder: EncoderId, words: Sequence[Counter[str]], runtime: Runtime
) -> list[tuple[str, str]]:
    """Returns the source and target words whose vectors are each other's nearest.

    `words` counts the words of the source and of the target.
    """
    common = [[w for w, _ in side.most_common(_ENCODED_WORDS) if w.isalpha()] for side in words]
    if not all(common):
        return []
    vectors = (sentence_vectors(encoder, side, runtime) for side in common)
    source, target = (unit_vectors(side - side.mean(axis=0)) for side in vectors)
    with one_blas_thread():
        cosines = source @ target.T
    nearest = cosines.argmax(axis=1)
    mutual = np.flatnonzero(cosines.argmax(axis=0)[nearest] == np.arange(len(nearest)))
    return [(common[0][n], common[1][nearest[n]]) for n in mutual]


def words_of(line: str) -> list[str]:
    """Returns a line's tokens in lower case, with one spelling for each kind of mark.

    >>> words_of("«Oui？»")
    ['"', 'oui', '?', '"']
    """
    tokens = (unicodedata.normalize("NFKC", text).lower() for text in _TOKENIZER(line).texts)
    return [_MARKS.get(token, token) for token in tokens]
