"""Joins the tokens of a translation into text, as the target language's writers would."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from smtflow.lib.text.numbers import restyle
from smtflow.lib.text.protection.accelerators import Accelerator
from smtflow.lib.text.protection.verbatim import NUMERAL
from smtflow.lib.text.scripts import is_spaced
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
class OutputToken:
    """A token of a translation, with its links to the source.

    `links`, `origin` and `starts` are positions among the source's tokens.
    """

    word: str
    text: str
    links: Sequence[int]
    origin: int | None = None  # the protected token that it stands for
    forced: bool = False  # whether a glossary forced it
    starts: int | None = None  # the first token of the sentence that it begins


class Typesetter:
    """A detokeniser that follows the typography learnt from the training text.

    A call restyles the output tokens in place, puts the accelerator back, and returns their text.
    """

    def __init__(self, typography: Typography) -> None:
        self._typography = typography
        self._gaps = Gaps(typography.spacing)

    def __call__(
        self, outputs: list[OutputToken], source: Tokens, accelerator: Accelerator | None
    ) -> str:
        _restyle(outputs, source, self._typography)
        if accelerator:
            _place_accelerator(outputs, source, accelerator, self._typography)
        parts, spaced = [output.text for output in outputs[:1]], [True]
        copied = _copied_from(outputs, source)
        for n in range(1, len(outputs)):
            output, i, k, kept = outputs[n], copied[n - 1], copied[n], None
            if i is not None or k is not None or output.starts is not None:
                kept = _source_gap(outputs[n - 1], output, i, k, source)
            gap = _learnt_gap(outputs, n, spaced, self._gaps, source) if kept is None else kept
            spaced.append(gap != "")
            parts += gap, output.text
        return "".join(parts)


def join_by_moses(outputs: Sequence[OutputToken], source: Tokens, language: str) -> str:
    """Joins output tokens by Moses's rules, leaving protected tokens and forced terms intact."""
    kept = {n: moses.Contact() for n, output in enumerate(outputs) if output.forced}
    for n, output in enumerate(outputs):
        if output.origin is not None and not NUMERAL.fullmatch(output.text):
            kept[n] = moses.contact(source, output.origin)
    return moses.detokenize([output.text for output in outputs], kept, language)


def _restyle(outputs: list[OutputToken], source: Tokens, typography: Typography) -> None:
    """Rewrites numbers, apostrophes and closing marks in the target's style."""
    kept = []
    for output in outputs:
        if output.origin is not None:
            kept.append((output.origin, output))
        elif "'" in output.text and not output.forced and len(output.text) > 1:
            output.text = output.text.replace("'", typography.apostrophe)
    if not kept:
        return
    has_numbers = any(is_number(output.word) for _, output in kept)
    numbers = restyle(source, *typography.numbers) if has_numbers else {}
    openings, opened = {end: start for start, end in source.pairs}, {}
    for origin, output in kept:
        if origin in numbers:
            output.text = numbers[origin]
        elif is_opening(output.word) and not is_markup(output.word):
            opened[origin] = output.text
        elif opening := opened.get(openings.get(origin, -1)):
            closing = typography.partner(opening)
            output.word, output.text = output.word.replace(output.text, closing), closing


def _place_accelerator(
    outputs: list[OutputToken], source: Tokens, accelerator: Accelerator, typography: Typography
) -> None:
    """Puts the source's accelerator into the translation.

    The sign goes on a word linked to the source's, before the letter that translators usually chose
    in that word. It is appended in brackets if that is their custom, or if the word cannot be typed
    with single keys.
    """
    sign, offset, letter, _ = accelerator
    token = next((n for n, (_, end) in enumerate(source.offsets()) if offset < end), 0)
    words = [output for output in outputs if output.origin is None and is_word(output.word)]
    words.sort(key=lambda output: token not in output.links)
    # Nobody types a Chinese character or a Korean syllable with one key.
    typed = [output for output in words if output.text < "\u2e80"]
    if not typed or typed[0] is not words[0] or typography.before_accelerator is not None:
        last = next((each for each in reversed(outputs) if each in words), outputs[-1])
        last.text += f"{typography.before_accelerator or ''}({sign}{letter.upper()})"
        return
    linked = [output for output in typed if token in output.links] or typed
    output = max(
        linked, key=lambda each: (each.word.lower() in typography.accelerators, len(each.text))
    )
    at = typography.accelerators.get(output.word.lower())
    if at is None or not output.text[at : at + 1].isalpha():
        letters = [n for n, each in enumerate(output.text) if each.isalpha()]
        at = next((n for n in letters if output.text[n].lower() == letter.lower()), letters[0])
    output.text = output.text[:at] + sign + output.text[at:]


def _source_gap(
    left: OutputToken, right: OutputToken, i: int | None, k: int | None, source: Tokens
) -> str | None:
    """Returns the source's gap between two output tokens, or None if the learnt one applies.

    A gap is kept if it belongs to the source's markup or notation rather than to its language.
    `left` and `right` are copies of the source's tokens `i` and `k`, unless those are None.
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


def _learnt_gap(
    outputs: Sequence[OutputToken], n: int, spaced: Sequence[bool], gaps: Gaps, source: Tokens
) -> str:
    """Returns the gap before output token `n`, by the learnt spacing.

    `spaced` tells which of the earlier tokens have a space before them. Where the training text
    gives no evidence, markup is spaced as if it were not there.
    """
    left, right = outputs[n - 1], outputs[n]
    default = None
    # Most pairs are of plain words, with a space between.
    plain = left.word.isalpha() and right.word.isalpha()
    if plain and (gap := gaps[left.word, right.word, spaced[-1], None]):
        return gap
    if is_markup(left.word) or is_markup(right.word):
        sides = reversed(range(max(n - 8, 0), n)), range(n, min(n + 8, len(outputs)))
        last, following = (
            next((at for at in side if not is_markup(outputs[at].word)), None) for side in sides
        )
        before, after = ("x" if at is None else outputs[at].word for at in (last, following))
        default = gaps[before, after, last is None or spaced[last], None]
    if right.word[0] == TIE and is_word(left.word) and right.text < "가":
        return " "  # The decoder has moved a unit or an ending away from its number.
    if gap := gaps[_facing(left), _facing(right), spaced[-1], default]:
        return gap
    # Markup never swallows a space that the text would have without it. Underscores mean no
    # emphasis if they touch a word, even in a script without spaces.
    for markup, neighbour in _set_off(left, right, source):
        if default or (markup.text[0] == "_" and is_word(neighbour.word)):
            return default or " "
    # Whatever the training text does, a whole word never runs into a placeholder or a name.
    for one, other in ((left.word, right.word), (right.word, left.word)):
        if (
            is_slot(one)
            and not is_number(one)
            and other.isalpha()
            and len(other) > 2
            and is_spaced(other)
        ):
            return " "
    return ""


def _set_off(
    left: OutputToken, right: OutputToken, source: Tokens
) -> Iterator[tuple[OutputToken, OutputToken]]:
    """Yields markup that has a space on this, its outer, side in the source, and its neighbour."""
    if left.origin is not None and _closes_markup(left) and source.spaces[left.origin + 1]:
        yield left, right
    if right.origin is not None and _opens_markup(right) and source.spaces[right.origin]:
        yield right, left


def _facing(output: OutputToken) -> str:
    """Returns the word by which an output token is spaced.

    A glossary's term is spaced as a word, whatever it holds.
    """
    if output.forced and not output.word.isalpha():
        return next(filter(str.isalpha, output.word), "x")
    return output.word


def _copied_from(outputs: Sequence[OutputToken], source: Tokens) -> list[int | None]:
    """Returns the position of the source token that each output token copies, or None.

    That is the token that it stands for, or else the first linked one that is spelt alike.
    """
    words, copied = [*map(untied, source.words)], [output.origin for output in outputs]
    spellings = set(words)
    for place, output in enumerate(outputs):
        if (word := untied(output.word)) in spellings and output.origin is None:
            copied[place] = next((n for n in output.links if words[n] == word), None)
    return copied


def _opens_markup(output: OutputToken) -> bool:
    return is_opening(output.word) and is_markup(output.word)


def _closes_markup(output: OutputToken) -> bool:
    return is_closing(output.word) and is_markup(output.word)


@per_word
def _is_solid(word: str) -> bool:
    """Tells whether this is a word, a slot or markup, as opposed to punctuation."""
    return is_word(word) or is_slot(word) or is_markup(word)


@per_word
def _is_notation(word: str) -> bool:
    """Tells whether the word is an unpaired tag, an escape, or a symbol such as = or |."""
    return word in ANCHORED or (bool(identity(word)) and shape(word) == word and not is_slot(word))


def _joins(source: Tokens, position: int, neighbour: int) -> bool:
    """Tells whether the token is a sign that touches any word on `neighbour`'s side."""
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
    text = source.texts[neighbour]
    # From U+2000 on come the dashes, the curly quotation marks and East Asia's punctuation.
    return joins and (is_spaced(text) if text[0].isalpha() else text < "\u2000")
