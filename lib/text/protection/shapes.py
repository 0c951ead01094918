"""Tells notation from prose by its shape, so that a notation need not be known to be kept.

A run is the text between two spaces. Prose has runs of one shape: a word or a number, with the
language's ordinary punctuation around it. A run of any other shape, such as :name, %COUNT% or
#table#, is copied whole. The training text can outvote this rule, in either direction.
"""

import collections
import functools
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from smtflow.lib.text.protection.patterns import MASK
from smtflow.lib.text.scripts import UNSPACED_BLOCKS

# None of these characters is ordinary punctuation in any language.
SIGILS = r"#@{}\\|^=<>_~&$%§¶¤⟦⟧⟪⟫⟨⟩‿"
_SUPERSCRIPTS = "²³¹⁰⁴-⁻ⁿ₀-₎"
# A run also ends at a dash, a curly quotation mark, and a letter of a script that has no spaces.
_ENDS = rf"\s\u200b—–…“”„{UNSPACED_BLOCKS}\uff00-\uffef"
_DATE_FIELD = r"(?:jS|YY(?:YY)?|yy(?:yy)?|M{2,4}|[Dd]{2,4}|EEEE?|HH|hh|mm|ss|SSS|[A-Za-z])"
# A line without one of these has only runs of prose.
MAY_HOLD_NOTATION = re.compile(
    rf"[{SIGILS}{_SUPERSCRIPTS}\[+*:!?£€¥«/.-]"
    r"(?<![:!?«/.](?![^\s\"')]))(?:(?<![/.-])|(?=[A-Za-z]{1,4}[/.-][A-Za-z]))"
)
_REST_OF_RUN = re.compile(rf"[^{_ENDS}]*+")
_OPENING, _CLOSING = "\"'([«‹‘¿¡*", "\"')]»›’.,;:!?*،؛؟।።፣"
# These follow a notation and are prose: an English possessive, or the rest of a compound.
_TAIL = re.compile(r"['’]s$|-[A-ZÄÖÜ][^\W\d_A-Z]++$|(?<=[A-Z%$#])-[^\W\d_A-Z]{3,}+$")

_SOLID = rf"[A-Za-z{MASK}]"
_PROSE_USES = re.compile(
    rf"""(?<=[\d{MASK}])%(?!\w+%) | ^%(?=\d)                    # 50%, and the Turkish %50
    | ^[A-Z]{{0,2}}\$(?=\d(?:\w|[.,]\d)|$) | (?<=\d)\$$         # a price, but not $1
    | ^[~<>]=?(?=\d) | ~~                                       # about 5, and struck-out text
    | (?<=[^\W\d_]{{3}})&(?=[^\W\d_]{{3}})                      # rock&roll
    | (?<=[^\W\d_])[*_:](?=in(?:nen)?\b)                        # Lehrer*innen
    """,
    re.VERBOSE,
)
_NOTATION = re.compile(
    rf"""[{SIGILS}] | ^[:!?+]++{_SOLID} | ^[:!]\d$ | [£€¥][A-Za-z]{{2}}
    | [\w{MASK}][!?*][A-Za-z{MASK}] | [A-Z]\.{MASK} | [a-z]:// | \+[A-Z+{MASK}]
    | ^\[[A-Za-z]\][a-z]                                              # [I]nstall
    | ^\w{{1,3}}[{_SUPERSCRIPTS}]
    | ^{_DATE_FIELD}([-/]|\.(?=\w\w)){_DATE_FIELD}\1{_DATE_FIELD}$      # Y-m-d
    """,
    re.VERBOSE,
)
_INNER_COLON = re.compile(rf"{_SOLID}:++[A-Za-z\d{MASK}]")
# These languages put a colon before an ending, as in EU:n.
_COLON_BEFORE_ENDING = ("fi", "sv")
_ENCLOSED_WORD = re.compile(
    rf"(\[(?![-\d.,:]++\])[!-Z^-~{MASK}]++\]|«[A-Za-z]\w*+»)[\"').,;:!?]*+$", re.ASCII
)
_LABEL = re.compile(r"\[[A-Z][a-z'.:!?-]*+\]")
_FOOTNOTE = re.compile(rf"[{_SUPERSCRIPTS}]++$")
# An unknown notation that touches a word, as in §1§Open or here§2§, may be half of a pair.
_HUGS_WORD = re.compile(rf"[{SIGILS}]++\w++[{SIGILS}]++\w++|\w++[{SIGILS}]++/?\w++[{SIGILS}]++")
_DATE_FORMAT = re.compile(
    rf"\s*+{_DATE_FIELD}(?:[ ,./:@-]++(?:ia|'\w++'|{_DATE_FIELD})){{1,12}}\s*+"
)

# A run is judged by its own count if it was seen twice, and else by that of its shape.
_LEAST_USES, _LEAST_RUNS_OF_SHAPE, _MAJORITY = 2, 10, 0.9


class DoubtfulRun(NamedTuple):
    """A run that may be notation, without the punctuation around it."""

    start: int
    end: int
    kind: str  # of the span that it makes if it is copied
    is_notation: bool  # by its shape alone


def is_date_format(line: str) -> bool:
    """Tells whether a line has only the letters of a date format, as "F j, Y" has."""
    return len(line) < 60 and bool(_DATE_FORMAT.fullmatch(line) and re.search("[A-Z/:-]", line))


def doubtful_runs(masked: str, language: str) -> Iterator[DoubtfulRun]:
    """Yields the runs that do not have the plain shape of prose.

    In `masked`, known placeholders and names are overwritten with `MASK`, and other protected text
    with spaces.
    """
    end, backwards = 0, masked[::-1]
    while sign := MAY_HOLD_NOTATION.search(masked, end):
        start = len(masked) - _end_of_run(backwards, len(masked) - sign.start())
        end = _end_of_run(masked, sign.end())
        if run := _judged(masked[start:end], language):
            yield DoubtfulRun(start + run.start, start + run.end, run.kind, run.is_notation)


def _end_of_run(text: str, position: int) -> int:
    rest = _REST_OF_RUN.match(text, position)
    return rest.end() if rest else position


@functools.lru_cache(1 << 14)
def _judged(run: str, language: str) -> DoubtfulRun | None:
    """Returns the doubtful part of one run, or None if it is prose."""
    if word := _ENCLOSED_WORD.fullmatch(run, len(run) - len(run.lstrip("\"'("))):
        # [None] is a label and «None» a quotation, except that English has no such marks.
        is_prose = bool(_LABEL.match(word[1])) if word[1][0] == "[" else language != "en"
        return DoubtfulRun(*word.span(1), "placeholder", not is_prose)
    start, end = _core(run)
    if _is_notation(core := run[start:end], language):
        return DoubtfulRun(start, end, _kind(core), True)
    if (footnote := _FOOTNOTE.search(core)) and footnote.start():
        return DoubtfulRun(start + footnote.start(), end, "escape", True)
    return None


def _core(run: str) -> tuple[int, int]:
    """Returns where a run starts and ends without the punctuation of the prose around it."""
    start, end = len(run) - len(run.lstrip(_OPENING)), len(run.rstrip(_CLOSING))
    if start >= end:
        return 0, 0
    start -= bool(re.match(r"\[[A-Za-z]\][a-z]", run[max(start - 1, 0) :])) and start > 0
    if tail := _TAIL.search(run, start + 1, end):
        return start, tail.start()
    # A notation keeps the marks that it has a partner for, as in $t(file) and ::name::.
    unclosed = {b: run.count(a, start, end) - run.count(b, start, end) for a, b in ("()", "[]")}
    unclosed |= {mark: end - start - len(run[start:end].lstrip(mark)) for mark in ":!?"}
    if unclosed[":"] == 1:
        unclosed[":"] = int(run[end : end + 1] == ":")
    if "=" in run or "(" in run[start:end]:
        unclosed |= {mark: run.count(mark, start, end) % 2 for mark in "\"'"}
    while end < len(run) and unclosed.get(run[end], 0) > 0:
        unclosed[run[end]] -= 1
        end += 1
    return start, end


def _is_notation(core: str, language: str) -> bool:
    if MASK not in core and not any(map(str.isalnum, core)):
        return False
    rest = _PROSE_USES.sub(" ", core)
    has_colon = language not in _COLON_BEFORE_ENDING and _INNER_COLON.search(rest)
    return bool(has_colon or _NOTATION.search(rest))


def _kind(core: str) -> str:
    """Returns the kind of span. One that starts like an accelerator must count as a name."""
    if _HUGS_WORD.fullmatch(core):
        return "escape"
    return "name" if core[0].isalnum() or core[0] in "&~_" else "placeholder"


def shape_of(run: str) -> str:
    """Returns a run with each word and number reduced to a sample of its kind.

    >>> shape_of("[Not_SET:12]")
    '[Aa_A:0]'
    """
    lower = re.sub(r"[^\W\d_A-Z]+", "a", run)
    return re.sub(r"\d+", "0", re.sub("[A-Z]+", "A", lower))


def voted_copy(run: str, votes: Mapping[str, bool]) -> bool | None:
    """Tells whether the translators copy this run or its like. None means that they did not say."""
    return votes.get(run, votes.get(" " + shape_of(run))) if votes else None


def count_votes(seen: Iterable[tuple[str, bool, bool]]) -> dict[str, bool]:
    """Returns the runs on which the translators outvote the shape, and whether they copy each.

    `seen` has each use of a run: its text, whether its shape is notation, and whether the
    translation has it too. A shape stands in the result with a space before it.
    """
    uses: dict[tuple[str, bool], list[bool]] = collections.defaultdict(list)
    for run, is_notation, was_copied in seen:
        uses[run, is_notation].append(was_copied)
    shapes: dict[tuple[str, bool], list[bool]] = collections.defaultdict(list)
    for (run, is_notation), copies in uses.items():
        shapes[" " + shape_of(run), is_notation].append(2 * sum(copies) >= len(copies))
    votes: dict[str, bool] = {}
    for table, least in ((shapes, _LEAST_RUNS_OF_SHAPE), (uses, _LEAST_USES)):
        for (key, is_notation), copies in table.items():
            so_far = votes.get(" " + shape_of(key), is_notation) if table is uses else is_notation
            if len(copies) >= least and copies.count(not so_far) >= _MAJORITY * len(copies):
                votes[key] = not so_far
    return votes
