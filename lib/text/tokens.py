"""A line as tokens, and the words by which the models know them.

Most tokens are their own word. A protected span or a number is known by a slot such as ⟦code⟧, and
one of a pair of marks by its role, as ⟦( and )⟧. Letters that touch a number or a name are a
suffix: 125th is ⟦000⟧ and ‿th. No text can pass for these, as each sign is a token by itself.
"""

import functools
import itertools
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple, Protocol

OPENS, CLOSES, TIE = "⟦", "⟧", "‿"
# Quotation marks and brackets that a translator added have these, and need no source.
_ADDED = "⟪⟫"
QUOTES = frozenset("\"“”„‟«»‹›'‘’‚「」『』《》〈〉")
SINGLE_QUOTES = frozenset("'‘’‚‹›")
_LAYOUT = frozenset("\t\v\f\r\x85\u2028\u2029")
# Unlike punctuation, which a translation may change, these symbols are part of some notation.
_NOTATION = frozenset("*_|^~=<>\\`()[]{}")

# Remembers the answers to a question that is asked of nearly every token.
per_word = functools.lru_cache(1 << 16)


def slot(kind: str) -> str:
    return f"{OPENS}{kind}{CLOSES}"


# What stands on either side of this is translated apart: a line break, or a branch of a message.
BREAK = slot("break")
NUMBER = slot("number")
PLACEHOLDER = slot("placeholder")
# These keep their place in a sentence, and the white space around them.
ANCHORED = (slot("tag"), slot("escape"))


class Tokens(NamedTuple):
    texts: list[str]  # as written
    spaces: list[str]  # the white space before each token, and that after the last
    words: list[str]
    pairs: Sequence[tuple[int, int]] = ()  # the positions of marks that open and close; they nest

    def line(self) -> str:
        return "".join(itertools.chain(*zip(self.spaces, [*self.texts, ""], strict=True)))

    def offsets(self) -> list[tuple[int, int]]:
        """Where each token starts and ends in the line, in characters."""
        parts = itertools.chain(*zip(self.spaces, self.texts, strict=False))
        ends = list(itertools.accumulate(map(len, parts)))
        return list(zip(ends[::2], ends[1::2], strict=True))


class Tokenizer(Protocol):
    def __call__(self, line: str) -> Tokens: ...

    def identity(self, word: str) -> str:
        """What a translation must keep of the word; empty if it is free to change it."""


def is_column_gap(space: str) -> bool:
    """Whether white space lays out the line, as a tab does, rather than merely parting words."""
    return len(space) > 2 or not _LAYOUT.isdisjoint(space)


def is_slot(word: str) -> bool:
    return (word[0] == OPENS and word[-1] == CLOSES) or (len(word) == 1 and "0" <= word <= "9")


def is_number(word: str) -> bool:
    return word == NUMBER or (is_slot(word) and word.strip(OPENS + CLOSES).isdigit())


def is_opening(word: str) -> bool:
    return word[0] == OPENS and word[-1] != CLOSES and len(word) > 1


def is_closing(word: str) -> bool:
    return word[-1] == CLOSES and word[0] != OPENS and len(word) > 1


def shape(word: str) -> str:
    """One of a pair of marks, without its role."""
    return word[1:] if is_opening(word) else word[:-1] if is_closing(word) else word


@per_word
def untied(word: str) -> str:
    """A suffix as it is written."""
    return word.removeprefix(TIE) or word


@per_word
def is_added(word: str) -> bool:
    return len(word) == 2 and (word[0] == _ADDED[0] or word[1] == _ADDED[1])


def with_role(word: str) -> str:
    """An added mark as any other of its shape."""
    return word.translate(str.maketrans(_ADDED, OPENS + CLOSES)) if is_added(word) else word


def rename_added_marks(target: Tokens, source: Tokens) -> None:
    """Renames the target's quotation marks and brackets if the source has none of their kind."""
    kinds = {identity(word) for word in source.words if len(word) == 2} if target.pairs else ()
    for start, end in target.pairs:
        if not is_markup(target.words[start]) and identity(target.words[start]) not in kinds:
            for n in (start, end):
                target.words[n] = target.words[n].translate(str.maketrans(OPENS + CLOSES, _ADDED))


def is_quote(word: str) -> bool:
    return len(word) == 2 and shape(word) in QUOTES


@per_word
def is_markup(word: str) -> bool:
    """Whether it is half of a tag, an emphasis or a link, rather than a quote or a bracket."""
    return shape(word) != word and (len(word) > 2 or shape(word) in "*_")


@per_word
def is_word(word: str) -> bool:
    """Whether it is a word in the everyday sense, which may be translated and change case."""
    return word.isalpha() or (
        word[0] != OPENS and word[-1] != CLOSES and any(map(str.isalpha, word))
    )


@per_word
def identity(word: str) -> str:
    """A quotation mark may change its shape and a bracket its width, but not their roles."""
    if is_quote(word):
        return word.replace(shape(word), '"')
    if word.isalpha() or is_added(word):
        return ""
    narrow = unicodedata.normalize("NFKC", word)
    kept = is_slot(word) or shape(word) != word or narrow[0] in _NOTATION
    return narrow if kept else ""
