"""Cuts a line of any script into tokens, and loses nothing of it.

Words follow Unicode's Annex 29 in that no combining mark or joiner parts them. Hyphens stay inside
them too, clitics are split off, and ICU's dictionaries cut the scripts that have no spaces.
"""

import functools
import re
import unicodedata
from collections.abc import Mapping

import regex

from smtflow.lib.structures.memo import Memo
from smtflow.lib.text.languages import language_of
from smtflow.lib.text.numbers import number_pattern
from smtflow.lib.text.protection.patterns import MASK, PREFIXING
from smtflow.lib.text.protection.spans import Span, SpanFinder
from smtflow.lib.text.scripts import UNSPACED
from smtflow.lib.text.tokenizers.abbreviations import is_abbreviation
from smtflow.lib.text.tokenizers.pairing import PAIRED, pair_marks
from smtflow.lib.text.tokenizers.plain_prose import PlainProse
from smtflow.lib.text.tokens import (
    BREAK,
    CLOSES,
    NUMBER,
    OPENS,
    PLACEHOLDER,
    QUOTES,
    SINGLE_QUOTES,
    TIE,
    Tokens,
    identity,
    is_number,
    is_word,
    slot,
)

# In these languages an apostrophe ends a clitic, as in l'eau. In the `_SUFFIXING` ones it begins
# one, as in Ankara'da. In all others it is a letter, as in the Quechua t'anta or the Dutch auto's.
_ELIDING = (
    "br",
    "ca",
    "co",
    "fr",
    "fur",
    "ga",
    "ht",
    "it",
    "lb",
    "mg",
    "mt",
    "oc",
    "rm",
    "sc",
    "wa",
)
# These elide too, but their text is cut so only as a model's target, as are the prefixes of names.
# A model's source keeps the words that it has in every stored model.
_ELIDING_TARGETS = ("cgg", "lg", "nyn", "rn", "rw", "xog")
_SUFFIXING = ("az", "crh", "cy", "en", "sco", "tk", "tr")

# An ending in brackets belongs to its word, as in file(s).
_OPTIONAL_ENDINGS = "[aeinorsxyz]|[aeo]s|e[nr]|ne|nen|in|innen|[аиы]|ов"

_EXTEND = r"[[\p{M}\p{Cf}\p{Emoji_Modifier}]--\u200b]"
_LETTER = rf"[\p{{L}}--{UNSPACED}--\p{{Hangul}}]"
_REST = rf"[{_LETTER}\p{{Nd}}{_EXTEND}]"
# This is the prefix of a name, as in uColin, i-Aqua and ILindbergh.
_PREFIX = r"""(?<![\p{L}\p{M}])(?!Ma?c)\p{L}\p{Ll}{0,7}+
    (?:-(?=\p{Lu})|(?<=\p{Ll})(?=\p{Lu})|(?=\p{Lu}\p{Ll}))"""
_HAS_OWN_RULES = regex.compile(rf"{UNSPACED}|\p{{Hangul}}", regex.V1)
_HAS_UNSPACED = regex.compile(UNSPACED, regex.V1)
_EXTENDS = regex.compile(_EXTEND, regex.V1)
_SPACED_DIGITS = re.compile(r" (?<=\d )\d")
# Where the runs between spaces are longer than this on average, they recur too seldom to cache.
_LONGEST_RUN = 16
_MAY_HAVE_SUFFIX = re.compile(r"[\d가-힣][^\W\d]?(?<=\D)")
_IS_NUMBER = re.compile(r"[-−+.]?\d")
_IS_EMOJI = regex.compile(r"\p{Emoji_Presentation}|.[\ufe0f\u20e3]")
# The models see neither the shape of an apostrophe nor hints for typesetting.
_UNIFORM = str.maketrans("’", "'", "\u00ad\u200e\u200f\u2060\u2066\u2067\u2068\u2069\ufeff")
_PLAIN_QUOTES = {
    role.format(mark): role.format("'" if mark in SINGLE_QUOTES else '"')
    for mark in QUOTES
    for role in (OPENS + "{}", "{}" + CLOSES)
}


class UnicodeTokenizer:
    """The default tokeniser, which turns protected spans into slots and pairs the marks.

    With `plain_quotes`, which suits a source, quotation marks such as “ and « get the same word as
    the plain one. `votes` are those of `shapes.count_votes`.
    """

    identity = staticmethod(identity)

    def __init__(
        self,
        language: str,
        protect: str = "",
        plain_quotes: bool = False,
        votes: Mapping[str, bool] | None = None,
        is_target: bool = False,
    ) -> None:
        self._language = language_of(language)
        self._plain_quotes = plain_quotes
        self._pattern = _token_pattern(language, is_target)
        self._cuts_prefixes = is_target and self._language in PREFIXING
        self._runs = Memo(self._cut_run)
        self._words = Memo(_word)
        self.find_spans = SpanFinder(self._language, protect, votes)
        # The user's own pattern may match anything.
        self.plain = (
            None if protect else PlainProse(self._by_rules, self.find_spans, self._language)
        )

    def __call__(self, line: str) -> Tokens:
        if words := self.plain and self.plain(line):
            parts = self._parts(line)
            return Tokens(parts[1::2], parts[::2], words, [])
        return self._by_rules(line)

    def _by_rules(self, line: str) -> Tokens:
        spans = self.find_spans(line)
        parts = self._parts(_masked(line, spans) if spans else line)
        texts, spaces = parts[1::2], parts[::2]
        words = list(map(self._words.__getitem__, texts))
        at = -1
        for start, end, kind in spans:
            at = texts.index(MASK, at + 1)
            texts[at], words[at] = line[start:end], slot(kind)
        pairs = [] if PAIRED.isdisjoint(words) else pair_marks(texts, spaces, words)
        if self._plain_quotes and not _PLAIN_QUOTES.keys().isdisjoint(words):
            words = list(map(_PLAIN_QUOTES.get, words, words))
        if spans or _MAY_HAVE_SUFFIX.search(line):
            _tie_suffixes(spaces, words)
        if self._cuts_prefixes:
            _tie_prefixes(spaces, words)
        return Tokens(texts, spaces, words, pairs)

    def _parts(self, line: str) -> list[str]:
        """Does what `_cut` does, but leaves each abbreviation its full stop."""
        parts = self._cut_quickly(line)
        return self._with_abbreviations(parts) if "." in parts[1:-2:2] else parts

    def _cut(self, text: str) -> list[str]:
        """Returns spaces and tokens in turn, with a space, perhaps empty, at either end."""
        parts = self._pattern.split(text, 0, False)
        return _segmented(parts) if not text.isascii() and _HAS_UNSPACED.search(text) else parts

    def _cut_quickly(self, line: str) -> list[str]:
        """Does what `_cut` does, with a cache of the runs between spaces.

        Only a number reaches across a space, so each distinct run need be cut only once.
        """
        runs = line.split(" ")
        if len(line) > _LONGEST_RUN * len(runs) or "\0" in line or _SPACED_DIGITS.search(line):
            return self._cut(line)
        return " ".join(map(self._runs.__getitem__, runs)).split("\0")

    def _cut_run(self, run: str) -> str:
        """Cuts a run between spaces, and returns its parts joined by NUL characters.

        Most runs are a word, with at most a full stop or a comma, and need no pattern.
        """
        word, mark = (run[:-1], run[-1]) if run.endswith((".", ",")) else (run, "")
        is_whole = word.isalpha() and (not self._cuts_prefixes or word[1:].islower())
        if is_whole and (word.isascii() or not _HAS_OWN_RULES.search(word)):
            return f"\0{word}\0\0{mark}\0" if mark else f"\0{word}\0"
        return "\0".join(self._cut(run))

    def _with_abbreviations(self, parts: list[str]) -> list[str]:
        """Joins each abbreviation to its full stop, unless that stop also ends the line."""
        joined, done = [], 0
        for n in [n for n in range(3, len(parts) - 2, 2) if parts[n] == "."]:
            if not parts[n - 1] and is_abbreviation(parts[n - 2], parts[n + 2], self._language):
                joined += [*parts[done : n - 2], parts[n - 2] + "."]
                done = n + 1
        return joined + parts[done:]


@functools.cache
def _token_pattern(label: str, is_target: bool) -> regex.Pattern:
    language = language_of(label)
    elides = language in _ELIDING or (is_target and language in _ELIDING_TARGETS)
    joiners = "-‐‑·" + ("" if elides or language in _SUFFIXING else "'’‘")
    word = rf"""{_LETTER}{_REST}*+
        (?:(?:[{joiners}]|(?<=\p{{Hebrew}})["״׳](?=\p{{Hebrew}}))(?!\d){_REST}++)*+"""
    if language == "de":
        word += r"(?:[*_:]in(?:nen)?\b)?+"
    if elides:
        word += rf"(?:['’](?=[\p{{L}}\p{{Nd}}{MASK}*«“]))?+"
    if language in _SUFFIXING:
        word = rf"(?:(?<=[\p{{L}}\p{{M}}\p{{Nd}}{MASK}])['’])?+{word}"
    tokens = [
        *([_PREFIX] if is_target and language in PREFIXING else []),
        rf"(?:{_LETTER}{{1,2}}+\.){{2,8}}+(?!{_REST})",
        rf"{word}(?:\((?:{_OPTIONAL_ENDINGS})\)(?!{_REST}))?",
        rf"{UNSPACED}[{UNSPACED}{_EXTEND}]*+",
        rf"\p{{Hangul}}[\p{{Hangul}}{_EXTEND}]*+(?:\((?:를|을|가|이|는|은|와|과)\))?",
        MASK,
        rf"{number_pattern(label)}{_EXTEND}*+",
        r"\.{2,}+|-{2,}+|\*++|_++|=++|:{2,}+|\|++|~++|\#++|`++|&&|——|……|፡፡|[<>!=]=|[-=]>|\p{RI}{2}",
        rf"[^\s\u200b](?:\u200d\p{{Extended_Pictographic}}|{_EXTEND})*+",
    ]
    return regex.compile(f"({'|'.join(tokens)})", regex.VERBOSE | regex.V1)


def _masked(line: str, spans: list[Span]) -> str:
    """Returns the line with each span replaced by `MASK`."""
    starts, ends, _ = zip(*spans, strict=True)
    return MASK.join(line[a:b] for a, b in zip((0, *ends), (*starts, None), strict=True))


def _segmented(parts: list[str]) -> list[str]:
    """Cuts the runs of unspaced letters among the tokens of `parts`."""
    from icu4py.breakers import WordBreaker

    runs = [n for n in range(1, len(parts), 2) if _HAS_UNSPACED.match(parts[n])]
    words = iter(WordBreaker("\n".join(parts[n] for n in runs), "und"))
    result, done = [], 0
    for n in runs:
        result += [*parts[done:n], next(words)]
        while (word := next(words, "\n")) != "\n":
            if _EXTENDS.match(word) or result[-1][-1] in "\u200c\u200d\u17d2\u1039":
                result[-1] += word
            else:
                result += ["", word]
        done = n + 1
    return result + parts[done:]


def _tie_suffixes(spaces: list[str], words: list[str]) -> None:
    """Turns each word that touches the number or the placeholder before it into a suffix.

    Korean puts its particles after a foreign word or a quotation too.
    """
    touching = [n for n in range(1, len(words)) if not spaces[n] and words[n][0].isalpha()]
    # A closing tag's word, tag⟧, starts with a letter too.
    for n in [n for n in touching if is_word(words[n])]:
        before, korean = words[n - 1], "가" <= words[n] < "힤"
        host = (
            is_number(before)
            or before == PLACEHOLDER
            or (korean and (before[-1].isalpha() or before[-1] in (CLOSES, "%")))
        )
        if host and before != BREAK and not _HAS_UNSPACED.match(words[n]):
            words[n] = TIE + words[n]


def _tie_prefixes(spaces: list[str], words: list[str]) -> None:
    """Turns each word that touches the capitalised word after it into a prefix."""
    for n in range(len(words) - 1):
        if not spaces[n + 1] and words[n + 1][0].isupper() and words[n].rstrip("-").isalpha():
            words[n] += TIE


def _word(text: str) -> str:
    """Returns the word by which the models know a token: a slot for a number or an emoji."""
    if text.isalpha():
        return text
    if _IS_NUMBER.match(text):
        # One digit governs grammar by its value, and four are likely to be a year.
        if not text.isdecimal() or len(text) > 4:
            return NUMBER
        return str(unicodedata.decimal(text)) if len(text) == 1 else slot("0" * len(text))
    if _IS_EMOJI.match(text):
        return slot("emoji")
    return (text.translate(_UNIFORM) or text) if len(text) > 1 else text
