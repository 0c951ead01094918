"""Moses's tokenisation and detokenisation, without escaping, and with verbatim text kept whole.

It serves tables that are exported, language models from elsewhere, and models in format 1.
"""

import functools
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from smtflow.lib.text.languages import language_of
from smtflow.lib.text.protection.spans import Span, SpanFinder, own_spans
from smtflow.lib.text.protection.verbatim import MARKUP, MAY_HOLD_MARKUP, is_verbatim
from smtflow.lib.text.tags import is_tag
from smtflow.lib.text.tokens import Tokens

_REMEMBERED_WORDS = 1 << 20
_OPENING, _CLOSING = "([{¿¡«'’", ".,;:!?)]}»'’"
_APOSTROPHES = ("'", "’")
_CURLY_APOSTROPHE = re.compile(r"(?<=\w)’(?=\w)")
# This text takes the place of what Moses's rules must not touch, and is spaced like a word.
_STAND_IN = "x\ue000"


class Contact(NamedTuple):
    """Whether a markup token touched each neighbour, other than by the rules of punctuation."""

    before: bool = False
    after: bool = False


class MosesTokenizer:
    """A tokeniser that applies Moses's rules and keeps verbatim text whole.

    Moses's rules look no further than a word and the first letter of the next, so each distinct
    word goes through them only once. That is some ten times faster than going line by line.
    """

    def __init__(
        self, language: str, protect: str = "", find_spans: SpanFinder | None = None
    ) -> None:
        """`find_spans` keeps more text whole, which the tables of Moses would not know."""
        self._language = language_of(language)
        self._find_spans = find_spans or (lambda line: list(own_spans(protect, line)))
        self._split_word = functools.lru_cache(_REMEMBERED_WORDS)(self._apply_rules)

    def __call__(self, line: str) -> Tokens:
        words: list[str] = []
        done = 0
        for start, end in self._verbatim_spans(line):
            words += [*self._split_part(line, done, start), line[start:end]]
            done = end
        words += self._split_part(line, done, len(line))
        return Tokens(words, _spaces(line, words), words)

    def identity(self, word: str) -> str:
        """Returns the word if it is verbatim or protected by the user, and "" otherwise."""
        own = any(span[:2] == (0, len(word)) for span in self._whole_spans(word))
        return word if own or is_verbatim(word) else ""

    def _whole_spans(self, line: str) -> list[Span]:
        return [span for span in self._find_spans(line) if span.kind not in ("emphasis", "break")]

    def _verbatim_spans(self, line: str) -> list[tuple[int, int]]:
        spans, done = [], 0
        for start, end, _ in [*self._whole_spans(line), (len(line), len(line), "")]:
            if MAY_HOLD_MARKUP.search(line, done, start):
                spans += [match.span() for match in MARKUP.finditer(line, done, start)]
            spans.append((start, done := end))
        return spans[:-1]

    def _split_part(self, line: str, start: int, end: int) -> list[str]:
        """Tokenises the part of a line between two verbatim spans.

        Markup counts as a word for an apostrophe next to it, as in l'%s or {name}'s.
        """
        text = line[start:end]
        left = start > 0 and text[:1] in _APOSTROPHES
        right = end < len(line) and text[-1:] in _APOSTROPHES
        if left or right:
            tokens = self._split("x" * left + text + "x" * right)
            if (not left or tokens[0] == "x") and (not right or tokens[-1] == "x"):
                return tokens[left : len(tokens) - right]
        return self._split(text)

    def _split(self, text: str) -> list[str]:
        tokens: list[str] = []
        words = text.split()
        for position, word in enumerate(words, 1):
            if word.isalpha() and word.isascii():
                tokens.append(word)
            else:
                following = words[position][0] if position < len(words) else ""
                tokens += self._split_word(word, _stand_in(following) if "." in word else "X")
        return tokens

    def _apply_rules(self, word: str, following: str) -> list[str]:
        text = f"X {_CURLY_APOSTROPHE.sub(chr(39), word)} {following}"
        tokens = self._moses.tokenize(text, escape=False)
        return tokens[1:-1] if following else tokens[1:]

    @functools.cached_property
    def _moses(self) -> Any:
        import sacremoses

        return sacremoses.MosesTokenizer(self._language)


def _stand_in(letter: str) -> str:
    """Returns x, 0 or X for the kind of character that follows a full stop.

    Only that kind decides whether the full stop ends the sentence.
    """
    return letter and ("x" if letter.islower() else "0" if letter in "0123456789" else "X")


def _spaces(line: str, words: Sequence[str]) -> list[str]:
    """Returns the space before each word, and that after the last.

    Moses's rules drop control characters, so a space is whatever lies between two words.
    """
    plain, spaces, done = line.replace("’", "'"), [], 0
    for word in words:
        start = max(plain.find(word.replace("’", "'"), done, done + len(word) + 1000), done)
        spaces.append(line[done:start])
        done = start + len(word)
    return [*spaces, line[len(line.rstrip()) :] if words else line]


def contact(tokens: Tokens, position: int) -> Contact:
    """Returns whether the token at `position` touches the token before it and the one after."""
    texts, spaces = tokens.texts, tokens.spaces
    before = texts[position - 1][-1] if position and not spaces[position] else ""
    after = texts[position + 1][0] if position + 1 < len(texts) and not spaces[position + 1] else ""
    return Contact(before not in _OPENING, after not in _CLOSING)


def detokenize(tokens: Sequence[str], kept: Mapping[int, Contact], language: str) -> str:
    """Joins tokens into text by Moses's rules.

    The tokens at the `kept` positions stay as they are. A tag touches its neighbours as it did in
    the source, and so do two markup tokens that are still side by side.
    """
    from sacremoses import MosesDetokenizer

    misread = [n for n, token in enumerate(tokens) if _STAND_IN in token or token == "@-@"]
    kept = {**dict.fromkeys(misread, Contact()), **kept}
    masked = [_STAND_IN if n in kept else token for n, token in enumerate(tokens)]
    text = MosesDetokenizer(language_of(language)).detokenize(masked, unescape=False)
    result, *parts = text.split(_STAND_IN)
    for position, following in zip(sorted(kept), parts, strict=True):
        token, (before, after) = tokens[position], kept[position]
        if before and (is_tag(token) or kept.get(position - 1, Contact()).after):
            result = result.rstrip(" ")
        result += token + (following.lstrip(" ") if after and is_tag(token) else following)
    return result
