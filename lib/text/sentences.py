"""Splits running text into paragraphs, and a line into sentences, in any script."""

import functools
import itertools
from collections.abc import Iterator, Sequence

import regex

from smtflow.lib.text.case import starts_lower
from smtflow.lib.text.languages import language_of
from smtflow.lib.text.scripts import SENTENCE_ENDS, SPACED_STOPS, is_spaced, stops_of
from smtflow.lib.text.tokenizers.unicode import UnicodeTokenizer
from smtflow.lib.text.tokens import Tokens, is_closing, is_opening

_CLOSERS = frozenset(")]\"'”’»")
# These languages write an ordinal number with a full stop: am 3. Mai.
_DOTTED_ORDINALS = (
    *("bs", "cs", "da", "de", "et", "eu", "fi", "fo", "hr", "hu", "is"),
    *("lb", "lv", "nb", "nn", "no", "pl", "sk", "sl", "sr", "tr"),
)
_tokenizer = functools.lru_cache(4)(UnicodeTokenizer)
_NARROWEST_WRAP, _WIDEST_WRAP = 55, 120
# A line was wrapped only if its next word would have filled this share of the block's width.
_FULL = 0.7
_ITEM = regex.compile(r"(?:[-*•–>#]|\d+[.)])\s")
_FINISHED = regex.compile(rf"[{SENTENCE_ENDS}…:;]\W{{0,3}}$")


def sentence_starts(tokens: Tokens, language: str) -> list[int]:
    """Returns the position of each sentence's first token."""
    texts, spaces, words = tokens.texts, tokens.spaces, tokens.words
    stops = stops_of(language)
    starts = [0]
    if stops.isdisjoint(texts[:-1]):
        return starts
    end = 0
    for stop in [n for n, text in enumerate(texts) if text in stops]:
        if stop < end:
            continue
        end = stop + 1
        while end < len(texts) and (
            is_closing(words[end])
            or texts[end] in stops
            or (texts[end] in _CLOSERS and not spaces[end] and not is_opening(words[end]))
        ):
            end += 1
        if end == len(texts) or _is_ordinal(texts, stop, starts[-1], language):
            continue
        if texts[stop] not in SPACED_STOPS and texts[stop] != ";":
            # In 「はい。」と言った, the sentence goes on after the quotation.
            ends = bool(spaces[end]) or words[end - 1][0] not in "」』）"
        else:
            ends = (bool(spaces[end]) or texts[end] >= "\u3040") and not _goes_on(words, end)
        if ends:
            starts.append(end)
    return starts


def _is_ordinal(texts: Sequence[str], stop: int, start: int, language: str) -> bool:
    """Tells whether the full stop at `stop` belongs to an ordinal or to a list item's number."""
    if not stop or texts[stop] != "." or not texts[stop - 1].isdecimal():
        return False
    return stop == start + 1 or (len(texts[stop - 1]) <= 2 and language in _DOTTED_ORDINALS)


def _goes_on(words: Sequence[str], start: int) -> bool:
    """Tells whether a lower-case word or a mark such as a comma continues the sentence."""
    following = (w for w in words[start : start + 4] if not is_opening(w) and w not in "—–-¿¡\"'")
    word = next(following, "X")
    return word in ",;:" or (word[0].isalpha() and starts_lower(word))


def split_sentences(lines: Sequence[str], language: str) -> list[str]:
    """Returns the sentences of running text, whose paragraphs may be wrapped over lines."""
    tokenizer, code = _tokenizer(language), language_of(language)
    return [text for each in paragraphs(lines) for text in sentences_in(tokenizer(each), code)]


def sentences_in(tokens: Tokens, language: str) -> Iterator[str]:
    """Yields the text of each sentence of a tokenised line."""
    line, offsets = tokens.line(), tokens.offsets()
    if offsets:
        for start, end in itertools.pairwise([*sentence_starts(tokens, language), len(offsets)]):
            yield line[offsets[start][0] : offsets[end - 1][1]]


def paragraphs(lines: Sequence[str]) -> Iterator[str]:
    """Yields each paragraph of a text as one line.

    Each line is a paragraph, unless the text is wrapped: then a blank line ends a paragraph.
    """
    lines = [line.strip() for line in lines]
    if not is_wrapped(lines):
        return filter(None, lines)
    return (" ".join(group) for filled, group in itertools.groupby(lines, bool) if filled)


def unwrapped(text: str) -> str:
    """Returns a text with spaces for the line breaks within sentences. Offsets stay the same.

    >>> unwrapped("Dear all,\\n\\nThe meeting has\\nbeen moved.\\n- one\\n- two")
    'Dear all,\\n\\nThe meeting has been moved.\\n- one\\n- two'
    """
    parts = regex.split(r"(\r?\n)", text)
    lines = [line.strip() for line in parts[::2]]
    for _, group in itertools.groupby(range(len(lines)), lambda n: bool(lines[n])):
        block = list(group)
        widest = max(len(lines[n]) for n in block)
        # The lines of a wide block are wrapped even if every one begins with a capital.
        is_prose = widest >= _NARROWEST_WRAP or is_wrapped([lines[n] for n in block])
        for n in block[:-1] if is_prose and widest <= _WIDEST_WRAP else ():
            line, after = lines[n], lines[n + 1]
            is_full = len(line) + len(after.split()[0]) >= _FULL * widest
            is_text = len(line.split()) > 2 or not is_spaced(line[-1])
            if is_full and is_text and not (_FINISHED.search(line[-4:]) or _ITEM.match(after)):
                parts[2 * n + 1] = " " * len(parts[2 * n + 1])
    return "".join(parts)


def is_wrapped(lines: Sequence[str]) -> bool:
    """Tells whether the lines are short and often break off in the middle of a sentence."""
    neighbours = [pair for pair in itertools.pairwise(lines) if all(pair)]
    unfinished = [after for line, after in neighbours if not _FINISHED.search(line[-4:])]
    too_wide = sum(len(line) > _WIDEST_WRAP for line in lines)
    # A list of headings is unfinished too, but each of its lines starts with a capital.
    running_on = sum(not after[0].isupper() for after in unfinished)
    return 20 * too_wide <= len(lines) and 4 * running_on > len(neighbours)
