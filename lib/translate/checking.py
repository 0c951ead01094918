"""The check that every translation must pass before a user sees it.

It is a second opinion: it shares no pattern of notation with the tokeniser, and so notices what
the tokeniser, a phrase table or the typesetting has damaged.
"""

import collections
import re
from collections.abc import Iterator, Mapping

from smtflow.lib.text.numbers import digits
from smtflow.lib.text.protection.shapes import voted_copy
from smtflow.lib.text.scripts import SENTENCE_ENDS, UNSPACED_BLOCKS, is_spaced
from smtflow.lib.text.tags import TAG, TAG_PATTERN, is_end_tag, is_start_tag, tag_name

# The models' own words hold these characters.
_INTERNAL = "⟦⟧⟪⟫‿\ufffc"
# A name or a label may be its own translation, but not a text of this many words in lower case.
_SURELY_PROSE = 3
_STRUCTURE = "{}|\\"
# A line without these characters can only fail by being empty.
_TELLING = re.compile(rf"[{_INTERNAL}\d{{}}|\\<%$#@^§&\[(*]|[:!][A-Za-z_/]")

_DIRECTIVE = r"""%(?:\d+\$|\(\w+\))[-+\#\d.]*+l{0,2}[A-Za-z@] | %[-+\#]?[\d.]++l{0,2}[sdifxug]
    | %s(?=[A-Z][a-z]|[A-Za-z][^%]{1,200}%s\b) | %[sd](?![A-Za-z_]) | %@"""
_SIGIL_RUN = re.compile(
    rf"""(?P<closed>{TAG_PATTERN} | {_DIRECTIVE} | \[[A-Z]\d++[A-Z]\] | &\#?\w++; | \\[A-Za-z]
      | (?<!\{{)\{{[\w.$:]*+\}} | \]\([^\s()]++\))
    | (?:(?<!\d)% | (?<!\w)[$\#@^§] | (?<![^\s(\["'“„«])[:!])++[A-Za-z_]\w*+
    | (?<!\w)[$\#%^]\d(?![.,]?\w) | (?<![a-z])[a-z]{{2,12}}://[\w./-]*\w
    """,
    re.VERBOSE | re.ASCII,
)
# In a message with branches, a word in braces may be a branch, which is translated.
_BRANCHING = re.compile(r"\{\s*+\w++\s*+,\s*+(?:plural|select)")
_POSITIONAL = re.compile(r"%[-+#\d.]*+l{0,2}(?:[sdifxug](?![A-Za-z_])|@)|\{(?::[^{}]*+)?\}")
_EMPTY_PAIR = re.compile(r"\[\s*+\]|\(\s*+\)|\{\s*+\}|\|\s*+[|}\]]|\*\*\s*+\*\*")
_ENDS_TEXT = re.compile(rf"[^\W{UNSPACED_BLOCKS}_][,;:፡፣،{SENTENCE_ENDS}]{{0,3}}$")
_SEPARATOR = "[.,'’٫٬ \u00a0\u202f\u2009]"
_NUMBER = re.compile(
    rf"(?<![^\W{UNSPACED_BLOCKS}\uff00-\uffef])\d++(?:[.,٫٬]\d++|{_SEPARATOR}\d{{3}}(?!\d))*+"
)
_TOUCHING = re.compile(r"(?<![\d.,])(\d++)(?= ++(\d++)(?![.,]\d))")
_KEPT_APART = re.compile(r"(?<![\d.,])(\d++)(?=\W++[^\W\d]\D*+(\d++))")


def fault_in(source: str, translation: str, votes: Mapping[str, bool]) -> str:
    """Returns what the translation has damaged, or "" if nothing.

    `votes` say which sigil runs the translators translate; see `shapes.count_votes`.

    >>> fault_in("Delete :name?", "Supprimer : nom ?", {})
    'the translation does not keep :name'
    """
    if not any(map(str.isalnum, translation)) and (
        any(map(str.isalnum, source)) or (source.strip() and not translation.strip())
    ):
        return "the translation is empty"
    if not _TELLING.search(source) and not _TELLING.search(translation):
        return ""
    if any(translation.count(sign) != source.count(sign) for sign in _INTERNAL):
        return "the translation holds an internal token"
    if lost := _lost_run(source, translation, votes):
        return f"the translation does not keep {lost[:40]}"
    if any(translation.count(sign) != source.count(sign) for sign in _STRUCTURE):
        return "the translation does not keep its braces, bars and backslashes"
    if _POSITIONAL.findall(source) not in ([], _POSITIONAL.findall(translation)):
        return "the translation changes the order of its placeholders"
    if not _keeps_pairs(source, translation):
        return "the translation empties a pair of tags or marks, or breaks their order"
    if number := _changed_number(source, translation):
        return f"the translation changes the number {number[:40]}"
    if _joins_numbers(source, translation):
        return "the translation runs two numbers together"
    return ""


def fault_if_unchanged(source: str, translation: str) -> str:
    """Returns a fault for a sentence that came through as it was, and else ""."""
    if translation != source:
        return ""
    words = sum(
        word.isalpha() and word.islower() for word in re.sub("`.*`|<.*>", "", source).split()
    )
    return "the model knows none of its words" if words >= _SURELY_PROSE else ""


def guarded_spans(source: str) -> Iterator[tuple[int, int]]:
    """Yields where the sigil runs and the numbers that the check looks for stand in a line."""
    yield from (run.span() for run in _sigil_runs(source))
    yield from (number.span() for number in _NUMBER.finditer(source))


def _sigil_runs(text: str) -> list[re.Match[str]]:
    runs = list(_SIGIL_RUN.finditer(text))
    return [run for run in runs if run[0][0] != "{"] if _BRANCHING.search(text) else runs


def _lost_run(source: str, translation: str, votes: Mapping[str, bool]) -> str:
    """Returns a sigil run of the source that the translation has more or less often."""
    runs = _sigil_runs(source)
    ours, theirs = (
        collections.Counter(run[0] for run in each) for each in (runs, _sigil_runs(translation))
    )
    for text, run in {run[0]: run for run in runs}.items():
        if ours[text] == theirs[text] or voted_copy(text, votes) is False:
            continue
        # The run may only have other neighbours now. Letters after it could make it another run.
        ending = "(?![A-Z_]{2})" * text[-1].isalpha() if run["closed"] else r"(?!\w)"
        pattern = re.compile(re.escape(text) + ending, re.ASCII)
        if len(pattern.findall(source)) != len(pattern.findall(translation)):
            return text
    return ""


def _keeps_pairs(source: str, translation: str) -> bool:
    if len(_EMPTY_PAIR.findall(translation)) > len(_EMPTY_PAIR.findall(source)):
        return False
    if "<" in source and _tag_pairs(source) != _tag_pairs(translation):
        return False
    return all(_encloses_text(translation, *pair) for pair in _hugging_pairs(source))


def _tag_pairs(text: str) -> collections.Counter[tuple[str, bool]]:
    """Counts the start tags that are closed in order, and whether each pair encloses any text."""
    pairs: collections.Counter[tuple[str, bool]] = collections.Counter()
    stack: list[tuple[str, int]] = []
    done = filled = 0
    for tag in TAG.finditer(text):
        filled += any(map(str.isalnum, text[done : tag.start()]))
        done = tag.end()
        if is_start_tag(tag[0]):
            stack.append((tag[0], filled))
        elif is_end_tag(tag[0]):
            # A tag such as <br> is never closed, and is passed over.
            names = [tag_name(start) for start, _ in stack[-16:]]
            if tag_name(tag[0]) in names:
                while tag_name((opened := stack.pop())[0]) != tag_name(tag[0]):
                    pass
                pairs[opened[0], filled > opened[1]] += 1
    return pairs


def _hugging_pairs(source: str) -> Iterator[tuple[str, str]]:
    """Yields each placeholder that touches the word after it, with one that ends a later word.

    A pair may also hold a single letter, as in {0}a{1}, or text that ends in a digit or a stop.
    That is weaker evidence, so no other placeholder may stand between the two.
    """
    opened, last, inside = "", "", 0
    for run in _sigil_runs(source):
        before, after = source[run.start() - 1 : run.start()], source[run.end() : run.end() + 2]
        if not run["closed"] or run[0][0] in "<&\\]":
            continue
        opens = is_spaced(after) and not before.isalnum()
        if not after[:1].isalnum():
            if opened and is_spaced(before):
                yield opened, run[0]
                opened = ""
            elif last and _ENDS_TEXT.search(source, max(inside, run.start() - 4), run.start()):
                yield last, run[0]
                opened = ""
        opened = run[0] if opens and after.isalpha() else opened
        last, inside = run[0] * opens, run.end()


def _encloses_text(translation: str, opening: str, closing: str) -> bool:
    inside, found, _ = translation.partition(opening)[2].partition(closing)
    return bool(found) and any(map(str.isalnum, inside))


def _changed_number(source: str, translation: str) -> str:
    """Returns a number of the source that the translation lacks, in any script's digits."""
    ours, theirs = (collections.Counter(_NUMBER.findall(each)) for each in (source, translation))
    if not (missing := ours - theirs):
        return ""
    plain = re.sub(r"[^\D0-9]", lambda digit: digits(digit[0]), translation)
    for number in missing:
        if len(re.findall(_spellings(number), plain)) < ours[number]:
            return number
    return ""


def _joins_numbers(source: str, translation: str) -> bool:
    """Tells whether only a space parts two numbers that words kept apart in the source."""
    touching = {frozenset(pair) for pair in _TOUCHING.findall(translation)}
    touching -= {frozenset(pair) for pair in _TOUCHING.findall(source)}
    return any(frozenset(pair) in touching for pair in _KEPT_APART.findall(source) if touching)


def _spellings(number: str) -> str:
    """Returns a pattern for a number with the separators of any language."""
    first, *groups = map(digits, re.split(_SEPARATOR, number))
    # A separator before three digits may group them. It may then go, or move as it does in lakhs.
    grouped = all(len(group) == 3 for group in groups[-1:])
    fraction = "" if grouped else "[.,٫]" + groups.pop()
    whole = (f"{_SEPARATOR}?" if groups else "").join(first + "".join(groups))
    return rf"(?<!\d[.,])(?<!\d){whole}{fraction}(?![.,]?\d)"
