"""A line as tokens, and the words by which the models know them.

Most tokens are their own word. The word of a protected span or a number is a slot such as ⟦code⟧.
The word of a paired mark shows its role, opening or closing, as in ⟦( and )⟧. Letters that touch a
number or a name are a suffix: 125th is ⟦000⟧ and ‿th. Those before a name are a prefix, such as
u‿. No input can be mistaken for these words, because each of ⟦, ⟧ and ‿ in a text is a token by
itself.
"""

import functools
import itertools
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple, Protocol

OPENS, CLOSES, TIE = "⟦", "⟧", "‿"
# These replace ⟦ and ⟧ on the quotation marks and brackets that a translator added, which need no
# counterpart in the source.
_ADDED = "⟪⟫"
QUOTES = frozenset("\"“”„‟«»‹›'‘’‚「」『』《》〈〉")
SINGLE_QUOTES = frozenset("'‘’‚‹›")
_LAYOUT = frozenset("\t\n\v\f\r\x85\u2028\u2029")
# Unlike punctuation, which a translation may change, these symbols are part of some notation.
_NOTATION = frozenset("*_|^~=<>\\`()[]{}")

_MOST_BETWEEN = 2

# This decorator caches a function that is called for nearly every token.
per_word = functools.lru_cache(1 << 16)


def slot(kind: str) -> str:
    """Returns the word that stands for protected text or a number of a kind, such as ⟦code⟧."""
    return f"{OPENS}{kind}{CLOSES}"


# This slot stands for a line break, or for the border between two branches of a message. The text
# on either side of it is translated separately.
BREAK = slot("break")
NUMBER = slot("number")
PLACEHOLDER = slot("placeholder")
# These slots keep their place in a sentence, and the white space around them.
ANCHORED = (slot("tag"), slot("escape"))


class Tokens(NamedTuple):
    """A tokenised line: each token as written, the spaces between, and the models' words."""

    texts: list[str]  # as written
    spaces: list[str]  # the white space before each token, and that after the last
    words: list[str]
    pairs: Sequence[tuple[int, int]] = ()  # the positions of marks that open and close; they nest

    def line(self) -> str:
        """Joins the tokens and their spaces into the line again."""
        return "".join(itertools.chain(*zip(self.spaces, [*self.texts, ""], strict=True)))

    def offsets(self) -> list[tuple[int, int]]:
        """Returns where each token starts and ends in the line, in characters."""
        parts = itertools.chain(*zip(self.spaces, self.texts, strict=False))
        ends = list(itertools.accumulate(map(len, parts)))
        return list(zip(ends[::2], ends[1::2], strict=True))


class Tokenizer(Protocol):
    """A callable that cuts a line into `Tokens`, and knows which words must be kept."""

    def __call__(self, line: str) -> Tokens: ...

    def identity(self, word: str) -> str:
        """Returns what a translation must keep of the word, or "" if it may change freely."""


def is_column_gap(space: str) -> bool:
    """Tells whether white space lays out the line, as a tab does, rather than parting words."""
    return len(space) > 2 or not _LAYOUT.isdisjoint(space)


def is_slot(word: str) -> bool:
    """Tells whether the word stands for protected text or a number. A single digit does too."""
    return (word[0] == OPENS and word[-1] == CLOSES) or (len(word) == 1 and "0" <= word <= "9")


def is_number(word: str) -> bool:
    """Tells whether the word is the slot of a number: ⟦number⟧, ⟦00⟧ or the like, or a digit."""
    return word == NUMBER or (is_slot(word) and word.strip(OPENS + CLOSES).isdigit())


def close_values(words: Sequence[str]) -> list[tuple[int, int]]:
    """Returns the positions of two numbers or placeholders that only a few words keep apart.

    >>> close_values(["page", "3", "of", "⟦00⟧", ",", "5"])
    [(1, 3)]
    """
    values = [n for n, word in enumerate(words) if _is_value(word)]
    return [
        (i, j)
        for i, j in itertools.pairwise(values)
        if 0 < j - i - 1 <= _MOST_BETWEEN and all(map(is_word, words[i + 1 : j]))
    ]


@per_word
def _is_value(word: str) -> bool:
    return word == PLACEHOLDER or is_number(word)


def is_opening(word: str) -> bool:
    """Tells whether the word has the opening role in a pair, as ⟦( has."""
    return word[0] == OPENS and word[-1] != CLOSES and len(word) > 1


def is_closing(word: str) -> bool:
    """Tells whether the word has the closing role in a pair, as )⟧ has."""
    return word[-1] == CLOSES and word[0] != OPENS and len(word) > 1


def shape(word: str) -> str:
    """Returns a paired mark without its role, and any other word unchanged.

    >>> shape("⟦("), shape(")⟧"), shape("⟦code⟧")
    ('(', ')', '⟦code⟧')
    """
    return word[1:] if is_opening(word) else word[:-1] if is_closing(word) else word


@per_word
def untied(word: str) -> str:
    """Returns a suffix or a prefix as written, without its ‿, and any other word unchanged."""
    return word.strip(TIE) or word


@per_word
def is_prefix(word: str) -> bool:
    """Tells whether the word is the prefix of a name, such as u‿."""
    return len(word) > 1 and word[-1] == TIE


@per_word
def is_added(word: str) -> bool:
    """Tells whether the word is a quotation mark or a bracket that a translator added."""
    return len(word) == 2 and (word[0] == _ADDED[0] or word[1] == _ADDED[1])


def with_role(word: str) -> str:
    """Returns an added mark as an ordinary opening or closing one: ⟪( becomes ⟦(."""
    return word.translate(str.maketrans(_ADDED, OPENS + CLOSES)) if is_added(word) else word


def rename_added_marks(target: Tokens, source: Tokens) -> None:
    """Renames the target's quotation marks and brackets if the source has none of their kind.

    The words change in place: ⟦( becomes ⟪(, and )⟧ becomes )⟫.
    """
    kinds = {identity(word) for word in source.words if len(word) == 2} if target.pairs else ()
    for start, end in target.pairs:
        if not is_markup(target.words[start]) and identity(target.words[start]) not in kinds:
            for n in (start, end):
                target.words[n] = target.words[n].translate(str.maketrans(OPENS + CLOSES, _ADDED))


def is_quote(word: str) -> bool:
    """Tells whether the word is a quotation mark with an opening or a closing role."""
    return len(word) == 2 and shape(word) in QUOTES


@per_word
def is_markup(word: str) -> bool:
    """Tells whether the word is half of a tag, emphasis or link, not a quote or a bracket."""
    return shape(word) != word and (len(word) > 2 or shape(word) in "*_")


@per_word
def is_word(word: str) -> bool:
    """Tells whether this is a word in the everyday sense: one to translate and to recase."""
    return word.isalpha() or (
        word[0] != OPENS and word[-1] != CLOSES and any(map(str.isalpha, word))
    )


@per_word
def identity(word: str) -> str:
    """Returns what a translation must keep of the word, or "" if it may change freely.

    A quotation mark may change its shape and a bracket its width, but neither may change its role.
    """
    if is_quote(word):
        return word.replace(shape(word), '"')
    if word.isalpha() or is_added(word):
        return ""
    narrow = unicodedata.normalize("NFKC", word)
    kept = is_slot(word) or shape(word) != word or narrow[0] in _NOTATION
    return narrow if kept else ""
