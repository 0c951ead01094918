"""From the tokens of a translation to its text, as the target language's writers would set it."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

from smtflow.lib.text.numbers import restyle
from smtflow.lib.text.protection.accelerators import Accelerator
from smtflow.lib.text.protection.verbatim import NUMERAL
from smtflow.lib.text.tokenizers import moses
from smtflow.lib.text.tokens import (
    ANCHORED,
    BREAK,
    TIE,
    Tokens,
    identity,
    is_closing,
    is_column_gap,
    is_markup,
    is_number,
    is_opening,
    is_slot,
    is_word,
    per_word,
    shape,
    untied,
)
from smtflow.lib.text.typesetting.spacing import Gaps
from smtflow.lib.text.typesetting.typography import Typography

_CURRENCIES = frozenset("$£€¥₹")
_NO_BREAK = ("\u00a0", "\u202f")
_JOINING = frozenset("/-+&@#×")


@dataclass(slots=True)
class Piece:
    """A token of a translation. Positions are those of the source's tokens."""

    word: str
    text: str
    links: Sequence[int]
    origin: int | None = None  # the protected token that it stands for
    forced: bool = False  # by a glossary
    starts: int | None = None  # the first token of the sentence that it begins


class Typesetter:
    def __init__(self, typography: Typography) -> None:
        self._typography = typography
        self._gaps = Gaps(typography.spacing)

    def __call__(self, pieces: list[Piece], source: Tokens, accelerator: Accelerator | None) -> str:
        _restyle(pieces, source, self._typography)
        if accelerator:
            _mark(pieces, source, accelerator, self._typography)
        parts, gap = [piece.text for piece in pieces[:1]], " "
        copied = _copied_from(pieces, source)
        for n in range(1, len(pieces)):
            piece, i, k, kept = pieces[n], copied[n - 1], copied[n], None
            if i is not None or k is not None or piece.starts is not None:
                kept = _source_gap(pieces[n - 1], piece, i, k, source)
            gap = _learnt_gap(pieces, n, gap != "", self._gaps) if kept is None else kept
            parts += gap, piece.text
        return "".join(parts)


def join_by_moses(pieces: Sequence[Piece], source: Tokens, language: str) -> str:
    kept = {n: moses.Contact() for n, piece in enumerate(pieces) if piece.forced}
    for n, piece in enumerate(pieces):
        if piece.origin is not None and not NUMERAL.fullmatch(piece.text):
            kept[n] = moses.contact(source, piece.origin)
    return moses.detokenize([piece.text for piece in pieces], kept, language)


def _restyle(pieces: list[Piece], source: Tokens, typography: Typography) -> None:
    """Gives numbers, apostrophes and closing marks their shapes."""
    kept = []
    for piece in pieces:
        if piece.origin is not None:
            kept.append((piece.origin, piece))
        elif "'" in piece.text and not piece.forced and len(piece.text) > 1:
            piece.text = piece.text.replace("'", typography.apostrophe)
    if not kept:
        return
    has_numbers = any(is_number(piece.word) for _, piece in kept)
    numbers = restyle(source, *typography.numbers) if has_numbers else {}
    openings, opened = {end: start for start, end in source.pairs}, {}
    for origin, piece in kept:
        if origin in numbers:
            piece.text = numbers[origin]
        elif is_opening(piece.word) and not is_markup(piece.word):
            opened[origin] = piece.text
        elif opening := opened.get(openings.get(origin, -1)):
            closing = typography.partner(opening)
            piece.word, piece.text = piece.word.replace(piece.text, closing), closing


def _mark(
    pieces: list[Piece], source: Tokens, accelerator: Accelerator, typography: Typography
) -> None:
    """The mark goes where the translators put it on such a word, or else on the linked word."""
    mark, offset, letter, _ = accelerator
    token = next((n for n, (_, end) in enumerate(source.offsets()) if offset < end), 0)
    words = [piece for piece in pieces if piece.origin is None and is_word(piece.word)]
    words.sort(key=lambda piece: token not in piece.links)
    # Nobody types a Chinese character or a Korean syllable with one key.
    typed = [piece for piece in words if piece.text < "\u2e80"]
    if not typed or typed[0] is not words[0] or typography.before_accelerator is not None:
        last = next((each for each in reversed(pieces) if each in words), pieces[-1])
        last.text += f"{typography.before_accelerator or ''}({mark}{letter.upper()})"
        return
    linked = [piece for piece in typed if token in piece.links] or typed
    piece = max(
        linked, key=lambda each: (each.word.lower() in typography.accelerators, len(each.text))
    )
    at = typography.accelerators.get(piece.word.lower())
    if at is None or not piece.text[at : at + 1].isalpha():
        letters = [n for n, each in enumerate(piece.text) if each.isalpha()]
        at = next((n for n in letters if piece.text[n].lower() == letter.lower()), letters[0])
    piece.text = piece.text[:at] + mark + piece.text[at:]


def _source_gap(
    left: Piece, right: Piece, i: int | None, k: int | None, source: Tokens
) -> str | None:
    """The white space that belongs to the source's markup or notation rather than its language.

    The two pieces are copies of the source's tokens `i` and `k`, if of any.
    """
    if right.starts is not None and is_column_gap(source.spaces[right.starts]):
        return source.spaces[right.starts]
    if right.origin is not None and (right.word == BREAK or _closes_markup(right)):
        return source.spaces[right.origin]
    if left.origin is not None and (left.word == BREAK or _opens_markup(left)):
        return source.spaces[left.origin + 1]
    if i is not None and k == i + 1:
        solid = not source.spaces[k] and _is_solid(left.word) and _is_solid(right.word)
        amount = not source.spaces[k] and left.word in _CURRENCIES and is_number(right.word)
        notation = _is_notation(right.word) or (
            _is_notation(left.word) and right.word not in ":;!?"
        )
        unit = source.spaces[k] in _NO_BREAK and is_number(left.word) and _is_solid(right.word)
        if solid or amount or unit or notation:
            return source.spaces[k]
    if i is not None and _joins(source, i, i + 1) and _is_solid(right.word):
        return source.spaces[i + 1]
    if k is not None and _joins(source, k, k - 1) and _is_solid(left.word):
        return source.spaces[k]
    return None


def _learnt_gap(pieces: Sequence[Piece], n: int, spaced: bool, gaps: Gaps) -> str:
    """Where the text does not tell, markup is spaced as if it were not there."""
    left, right = pieces[n - 1], pieces[n]
    default = None
    # Most pairs are of plain words, with a space between.
    plain = left.word.isalpha() and right.word.isalpha()
    if plain and (gap := gaps[left.word, right.word, spaced, None]):
        return gap
    if is_markup(left.word) or is_markup(right.word):
        sides = reversed(pieces[max(n - 8, 0) : n]), pieces[n : n + 8]
        before, after = (
            next(itertools.filterfalse(is_markup, (each.word for each in side)), "x")
            for side in sides
        )
        default = gaps[before, after, True, None]
    if right.word[0] == TIE and is_word(left.word) and right.text < "가":
        return " "  # The decoder has moved a unit or an ending away from its number.
    if gap := gaps[_facing(left), _facing(right), spaced, default]:
        return gap
    # However the text has it, a whole word never runs into a placeholder or a name.
    for one, other in ((left.word, right.word), (right.word, left.word)):
        if (
            is_slot(one)
            and not is_number(one)
            and other.isalpha()
            and len(other) > 2
            and other < "\u0e00"
        ):
            return " "
    return ""


def _facing(piece: Piece) -> str:
    """A glossary's term is spaced as a word, whatever it holds."""
    if piece.forced and not piece.word.isalpha():
        return next(filter(str.isalpha, piece.word), "x")
    return piece.word


def _copied_from(pieces: Sequence[Piece], source: Tokens) -> list[int | None]:
    """The token that each piece stands for, or else the first linked one that is spelt alike."""
    words, copied = [*map(untied, source.words)], [piece.origin for piece in pieces]
    spellings = set(words)
    for place, piece in enumerate(pieces):
        if (word := untied(piece.word)) in spellings and piece.origin is None:
            copied[place] = next((n for n in piece.links if words[n] == word), None)
    return copied


def _opens_markup(piece: Piece) -> bool:
    return is_opening(piece.word) and is_markup(piece.word)


def _closes_markup(piece: Piece) -> bool:
    return is_closing(piece.word) and is_markup(piece.word)


@per_word
def _is_solid(word: str) -> bool:
    """Whether it is a word, a slot or markup, as opposed to punctuation."""
    return is_word(word) or is_slot(word) or is_markup(word)


@per_word
def _is_notation(word: str) -> bool:
    return word in ANCHORED or (bool(identity(word)) and shape(word) == word and not is_slot(word))


def _joins(source: Tokens, position: int, neighbour: int) -> bool:
    """Whether the token is a sign that touches whichever word comes to stand on that side."""
    if not 0 <= neighbour < len(source.words) or not _is_solid(source.words[neighbour]):
        return False
    word, other = source.words[position], source.words[neighbour]
    # A footnote's <sup> touches its word, but the tag in l'<b>eau</b> owes that to the article.
    touching = (
        is_markup(word) and not is_markup(other) and not source.spaces[max(position, neighbour)]
    )
    joins = (
        word in _JOINING or _is_notation(word) or (touching and "'" not in (other[0], other[-1]))
    )
    return joins and source.texts[neighbour] < "\u0e00"
