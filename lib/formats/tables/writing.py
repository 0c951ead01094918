"""Formats rows as TSV that spreadsheets and pandas read back whole, or as `source ||| target`."""

import re
from collections.abc import Iterable
from typing import Any

# An apostrophe that another one closes, as in '-f', is a quotation mark.
_GUARDED = re.compile(r"(?!'-[^\s']*+'(?!\w))'++[=+\-@].", re.DOTALL)


def tsv_line(cells: Iterable[str]) -> str:
    """Joins cells with tabs, after turning their own tabs and line breaks into spaces.

    A cell that holds a quotation mark is quoted, or a reader would join it to the rows below.
    """
    flat = (cell.translate(str.maketrans("\t\r\n", "   ")) for cell in cells)
    return "\t".join(quoted(cell, "\t") for cell in flat)


def quoted(cell: str, separator: str) -> str:
    """Returns a cell in quotation marks if a reader could otherwise mistake where it ends."""
    # Every filled cell of CSV is quoted, or its commas could pass for the separator.
    needs_marks = '"' in cell or "\n" in cell or (cell and separator != "\t")
    return '"' + cell.replace('"', '""') + '"' if needs_marks else cell


def bars_line(pair: Iterable[str]) -> str:
    """Returns `source ||| target`. Bars within a side are spaced out, to keep it one field.

    >>> bars_line(["a ||| b", "c"])
    'a | | | b ||| c'
    """
    return " ||| ".join(text.replace("|||", "| | |") for text in pair)


def inert(cell: Any) -> Any:
    """Puts an apostrophe before text that a spreadsheet would run as a formula.

    >>> inert("=1+1"), inert("chat"), inert(-2)
    ("'=1+1", 'chat', -2)
    """
    risky = isinstance(cell, str) and len(cell) > 1 and (cell[0] in "=+-@\t\r" or is_guarded(cell))
    return f"'{cell}" if risky else cell


def is_guarded(cell: str) -> bool:
    """Tells whether a cell begins with an apostrophe of `inert`'s, which is no part of its text."""
    return bool(_GUARDED.match(cell))
