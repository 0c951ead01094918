"""Measures how much each side looks like the rest of its language, in spelling and word order.

The counts of letter and word n-grams are kept in hashed tables, so that a fold's counts can be
subtracted at little cost.
"""

import functools
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
import xxhash

from smtflow.lib.arrays import Array, offsets_of
from smtflow.lib.corpus.encoded import TokenPair
from smtflow.lib.corpus.vocabulary import Numbering

_BITS = 21
_MIX = np.uint64(0x9E3779B97F4A7C15)
# The spelling of a language is learnt from this share of its sentences, the most typical ones.
# Otherwise the sentences in a wrong language would vouch for each other.
_TYPICAL_SHARE, _TRIMMING_ROUNDS = 0.75, 2
# A shorter context counts as much as this many uses of the longer one.
_BACKOFF = 5
# A script belongs to a side if it has this share of the sentences that the main script has.
_OWN_SCRIPT = 1 / 3
_JAPANESE = dict.fromkeys(("HIRAGANA", "KATAKANA", "KATAKANA-HIRAGANA", "IDEOGRAPHIC"), "CJK")


class HashedCounts(NamedTuple):
    """Hashed counts of one side's letter n-grams, and of its words, word classes and bigrams."""

    letters: Array
    words: Array

    def without(self, part: Self) -> Self:
        """Returns the counts less those of a part of the text."""
        return self._replace(letters=self.letters - part.letters, words=self.words - part.words)


def own_words(pair: TokenPair, side: int) -> str:
    """Returns the words that can show a side's language, in lower case and between spaces.

    A word that is on both sides cannot, as it may be a name.
    """
    shared = {word.lower() for word in pair[1 - side]}
    words = (word.lower() for word in pair[side] if word[:1].isalpha())
    return f" {' '.join(word for word in words if word not in shared)} "


def plain_words(pair: TokenPair, side: int) -> str:
    """Returns those `own_words` that have no capital, as a name may be spelt like any language."""
    words = [word for word in pair[side] if word == word.lower()]
    return own_words((pair[0], words) if side else (words, pair[1]), side)


def typical_rows(texts: Sequence[str]) -> Array:
    """Returns a mask of those `plain_words` that are spelt most like the others."""
    typical = np.ones(len(texts), np.bool_)
    for _ in range(_TRIMMING_ROUNDS if len(texts) > 10 else 0):
        counts = count_letters([text for text, kept in zip(texts, typical, strict=True) if kept])
        scores = spelling_scores(counts, texts)[:, 0]
        typical = scores >= np.quantile(scores, 1 - _TYPICAL_SHARE)
    return typical


def count_letters(texts: Sequence[str]) -> Array:
    """Counts the letter n-grams of some `plain_words`."""
    return _counted(_letter_keys(texts))


def spelling_scores(counts: Array, texts: Sequence[str]) -> Array:
    """Returns the mean log probability of each text's letters by three n-gram models.

    The columns are the orders 4, 2 and 1, and then the number of letters.
    """
    total, *orders = (counts[keys] for keys in _letter_keys(texts))
    probabilities, context, logs = 1e-4, total, []
    for seen in orders:
        probabilities = (seen + _BACKOFF * probabilities) / (np.maximum(context, seen) + _BACKOFF)
        context = np.roll(seen, 1)
        logs.append(np.log(probabilities))
    lengths = np.array(list(map(len, texts)))
    sums = (np.add.reduceat(logs[order - 1], offsets_of(lengths)[:-1]) for order in (4, 2, 1))
    return np.column_stack([*(each / lengths for each in sums), lengths])


def _letter_keys(texts: Sequence[str]) -> list[Array]:
    """Returns for each letter the table places of the n-grams that end in it, from n = 0 to 4."""
    text = "".join(texts).encode("utf-32-le", "replace")
    letters = np.frombuffer(text, np.uint32).astype(np.uint64)
    # An n-gram must not reach into the text before, so each text's first letter stands in for that.
    starts = np.repeat(offsets_of(lengths := list(map(len, texts)))[:-1], lengths)
    hashes = [np.zeros(len(letters), np.uint64)]
    for back in range(4):
        before = letters[np.maximum(np.arange(len(letters)) - back, starts)]
        hashes.append(_mixed(hashes[-1], before))
    return list(map(_places, hashes))


def count_words(sentences: Sequence[Sequence[str]]) -> Array:
    """Counts the words and word classes of some sentences, and their bigrams."""
    return _counted([keys for level in _word_keys(sentences) for keys in level])


def order_scores(counts: Array, sentences: Sequence[Sequence[str]]) -> Array:
    """Returns how much likelier than by chance each sentence's neighbouring words are to meet.

    There is a column for words and one for word classes. The last has the number of words.
    """
    lengths = np.array(list(map(len, sentences)))
    starts, columns = offsets_of(lengths + 1)[:-1], []
    for total, singles, bigrams in _word_keys(sentences):
        expected = counts[singles] * np.roll(counts[singles], 1).astype(float) / (counts[total] + 1)
        gains = np.log((counts[bigrams] + 0.3) / (expected + 0.3))
        # How a sentence ends is left out, or a headline would lose by having no full stop.
        gains[starts + lengths] = gains[starts + lengths - 1] = 0
        columns.append(np.add.reduceat(gains, starts) / np.sqrt(lengths + 1))
    return np.column_stack([*columns, lengths])


def _word_keys(sentences: Sequence[Sequence[str]]) -> list[tuple[Array, Array, Array]]:
    """Returns the places of each word's total, count and bigram, for words and then for classes."""
    numbering = Numbering([""])
    ids, _ = numbering.encode([(*sentence, "") for sentence in sentences])
    keys = []
    for level, spell in enumerate((str.lower, _word_class)):
        spelt = (spell(word).encode("utf-8", "replace") for word in numbering)
        hashes = np.fromiter((xxhash.xxh3_64_intdigest(w, level) for w in spelt), np.uint64)[ids]
        bigrams = _mixed(_mixed(np.roll(hashes, 1), np.uint64(0)), hashes)
        keys.append((np.full(len(ids), level), _places(hashes), _places(bigrams)))
    return keys


def _word_class(word: str) -> str:
    """Returns a rough class: the word's ending, and whether it has a capital."""
    return (
        "0"
        if word[:1].isdigit()
        else "A" * word[:1].isupper() + word[-1 if len(word) > 4 else 0 :].lower()
    )


def _mixed(hashes: Array, values: Array | np.uint64) -> Array:
    mixed = (hashes + values + np.uint64(1)) * _MIX
    return mixed ^ (mixed >> np.uint64(29))


def _places(hashes: Array) -> Array:
    return ((hashes * _MIX) >> np.uint64(64 - _BITS)).astype(np.int32)


def _counted(keys: Sequence[Array]) -> Array:
    return np.bincount(np.concatenate(keys), minlength=1 << _BITS).astype(np.int32)


def main_script(words: str) -> str:
    """Returns the script of nine tenths of the letters, or "" if they are few or mixed."""
    if words.isascii():
        return "LATIN" * (len(words) > 6)
    scripts = Counter(filter(None, map(_script, words)))
    return next(
        (name for name, count in scripts.items() if count >= max(0.9 * scripts.total(), 4)), ""
    )


def usual_scripts(texts: Sequence[str]) -> set[str]:
    """Returns the scripts that a side's `own_words` are usually in, and ""."""
    scripts = Counter(filter(None, map(main_script, texts)))
    most = max(scripts.values(), default=0)
    return {"", *(name for name, count in scripts.items() if count >= _OWN_SCRIPT * most)}


@functools.cache
def _script(character: str) -> str:
    name = unicodedata.name(character, "").removeprefix("FULLWIDTH ").removeprefix("HALFWIDTH ")
    first = name.partition(" ")[0] * character.isalpha()
    return _JAPANESE.get(first, first)
