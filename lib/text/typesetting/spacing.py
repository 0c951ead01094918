"""Learns what stands between two tokens: nothing, a space, or a no-break space.

The counts for two words are smoothed towards those for each word beside the other's class, then
towards the two classes, then towards a mark beside any word, and last towards a default.
"""

import collections
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import regex

from smtflow.lib.structures.memo import Memo
from smtflow.lib.text.scripts import UNSPACED
from smtflow.lib.text.tokens import (
    BREAK,
    NUMBER,
    TIE,
    Tokens,
    is_closing,
    is_markup,
    is_number,
    is_opening,
    is_slot,
    is_word,
    per_word,
    shape,
)
from smtflow.lib.text.typesetting.punctuation import LEADING, TRAILING, is_wide

GAPS = ("", " ", "\u00a0", "\u202f", "\u200b")
# The gap after one of these marks depends on the gap before it: a-b, but a - b.
INFIXES = frozenset([*"-–—/&+×·:…'’", "--", "...", "."])

# In smoothing, the more general estimate is worth this many observations.
_PRIOR = 0.8
_WORD_PRIOR = 6.0
# Two classes seen together this often get a stronger prior, so one odd line is taken for a slip.
_WELL_KNOWN, _PAIR_PRIOR = 50, 2.0
_ANY_WORD = "any word"
_UNSPACED = regex.compile(UNSPACED, regex.V1)
_SPACED_IN_FRENCH = frozenset([*":;!?%", "»⟧"])


class Spacing(NamedTuple):
    """A model of the gap between two words.

    Each key of `counts` is a context's two sides joined by a tab. Its value has a count for each of
    `GAPS`.
    """

    language: str
    counts: dict[str, list[int]]

    def gap(self, left: str, right: str, spaced: bool = True, default: str | None = None) -> str:
        """Returns the likeliest gap between two words.

        `spaced` says whether a space stood before the left word. `default` replaces the language's
        usual gap as the prior.
        """
        odds = self._odds(left, right, spaced, default)
        return GAPS[odds.index(max(odds))]

    def join(self, words: Sequence[str], texts: Sequence[str]) -> str:
        """Joins `texts` with the likeliest gap between each two of their `words`."""
        gap, parts = " ", list(texts[:1])
        for left, right, text in zip(words, words[1:], texts[1:], strict=False):
            gap = self.gap(left, right, bool(gap))
            parts += gap, text
        return "".join(parts)

    def _odds(self, left: str, right: str, spaced: bool, default: str | None) -> list[float]:
        """Returns a smoothed, unnormalised probability for each of `GAPS`."""
        usual = _usual_gap(left, right, spaced, self.language) if default is None else default
        odds = [0.9 if gap == usual else 0.025 for gap in GAPS]
        side, classes, by_left, by_right, pair = _contexts(left, right, spaced)
        odds = _smoothed(self.counts.get(side), odds, _PRIOR)
        odds = _smoothed(self.counts.get(classes), odds, _PRIOR)
        if by_left in self.counts or by_right in self.counts:
            one, other = (
                _smoothed(self.counts.get(each), odds, _WORD_PRIOR) for each in (by_left, by_right)
            )
            odds = [a * b / prior for a, b, prior in zip(one, other, odds, strict=True)]
        well_known = sum(self.counts.get(classes, ())) >= _WELL_KNOWN
        return _smoothed(self.counts.get(pair), odds, _PAIR_PRIOR if well_known else _PRIOR)


class Gaps(Memo[tuple[str, str, bool, str | None], str]):
    """A cache of `Spacing.gap`, keyed by its arguments."""

    def __init__(self, spacing: Spacing) -> None:
        super().__init__(self._gap)
        self._spacing = spacing
        self._by_classes: dict[tuple[str, str], str] = {}

    def _gap(self, arguments: tuple[str, str, bool, str | None]) -> str:
        """Computes a gap, once for all the pairs of words that only their classes decide.

        Most pairs of words are new, but have no counts beyond those of their classes.
        """
        left, right, _, default = arguments
        classes = a, b = _classes(left)[1], _classes(right)[0]
        counts = self._spacing.counts
        has_counts = f"={left}\t{b}" in counts or f"{a}\t={right}" in counts
        if has_counts or default is not None or not (is_word(left) and is_word(right)):
            return self._spacing.gap(*arguments)
        if classes not in self._by_classes:
            self._by_classes[classes] = self._spacing.gap(*arguments)
        return self._by_classes[classes]


def learn_spacing(lines: Iterable[Tokens], language: str) -> Spacing:
    """Learns a `Spacing` by counting the gaps between the tokens of the lines."""
    words: list[str] = []
    spaces: list[str] = []
    for tokens in lines:
        words += *tokens.words, BREAK
        spaces += " ", *tokens.spaces[1:]
    seen = collections.Counter(zip(words, words[1:], map(bool, spaces), spaces[1:], strict=False))
    counts: dict[str, list[int]] = collections.defaultdict(lambda: [0] * len(GAPS))
    observed = [
        (_taught_contexts(left, right, spaced), GAPS.index(gap) if gap in GAPS else 1, count)
        for (left, right, spaced, gap), count in seen.items()
        if BREAK not in (left, right)
    ]
    for (side, classes, *_), gap, count in observed:
        counts[side][gap] += count
        counts[classes][gap] += count
    counts.pop("", None)
    # To keep the model small, words get counts only if they ever depart from their classes.
    usual = {classes: row.index(max(row)) for classes, row in counts.items()}
    telling = {key for keys, gap, _ in observed if gap != usual[keys[1]] for key in keys[2:]}
    for (_, _, by_left, by_right, pair), gap, count in observed:
        if by_left in telling or by_right in telling:
            for key in (by_left, by_right, pair):
                counts[key][gap] += count
    return Spacing(language, dict(counts))


def _taught_contexts(left: str, right: str, spaced: bool) -> tuple[str, ...]:
    """Returns the `_contexts` that a gap of the training text is evidence for.

    The gap between two marks, as in !“, says nothing of the gap between the first and a word.
    """
    side, *others = _contexts(left, right, spaced)
    return "" if side.endswith(_ANY_WORD) and _is_mark(right) else side, *others


def _smoothed(counts: list[int] | None, odds: list[float], weight: float) -> list[float]:
    """Smooths counts towards the prior `odds`, which are worth `weight` observations."""
    if not counts:
        return odds
    scale = weight / sum(odds)
    total = sum(counts) + weight
    return [(count + scale * each) / total for count, each in zip(counts, odds, strict=True)]


def _contexts(left: str, right: str, spaced: bool) -> tuple[str, str, str, str, str]:
    """Returns the keys of a gap's counts, from the most general to the most specific."""
    a, b = _classes(left)[1], _classes(right)[0]
    if left in INFIXES and not spaced:
        left = a = f"joined {left}"
    if a == "elided" or b == "suffix":
        side = ""
    elif _is_mark(right) and (not _is_mark(left) or right in TRAILING or is_closing(right)):
        side = f"{_ANY_WORD}\t{b}"
    else:
        side = f"{a}\t{_ANY_WORD}" if _is_mark(left.removeprefix("joined ")) else ""
    return side, f"{a}\t{b}", f"={left}\t{b}", f"{a}\t={right}", f"={left}\t={right}"


@per_word
def _is_mark(word: str) -> bool:
    return not (is_word(word) or is_slot(word) or is_markup(word))


@per_word
def _classes(word: str) -> tuple[str, str]:
    """Returns the classes of a word's beginning and end. A mark or a slot is its own class."""
    if not is_word(word):
        return (NUMBER, NUMBER) if is_number(word) else (word, word)
    is_unspaced = not word.isascii() and _UNSPACED.match(word)
    script = "unspaced" if is_unspaced else "hangul" if "가" <= word[-1] < "힤" else "letters"
    beginning = "suffix" if word[0] in ("'", TIE) else script
    return beginning, "elided" if word[-1] in ("'", TIE) else script


def _usual_gap(left: str, right: str, spaced: bool, language: str) -> str:
    """Returns the gap that fixed rules give, for where the training text has no evidence."""
    a, b = _classes(left)[1], _classes(right)[0]
    if language == "fr" and (right in _SPACED_IN_FRENCH or left == "⟦«") and left not in "!?":
        return "\u00a0"
    glued = (
        right in TRAILING
        or (left in LEADING and (left in "([{¿¡་" or b == NUMBER))
        or is_opening(left)
        or is_closing(right)
        or a == "elided"
        or b == "suffix"
        or "/" in (left, right)
        or (left in "-–—" and not spaced)
        or (a == b == "unspaced")
        or any(_is_mark(word) and is_wide(shape(word)[0]) for word in (left, right))
        or (
            language in ("ja", "zh")
            and "unspaced" in (a, b)
            and (_is_mark(left) or _is_mark(right))
        )
    )
    return "" if glued else " "
