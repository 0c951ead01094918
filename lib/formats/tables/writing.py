"""Formats rows as TSV that spreadsheets and pandas read back whole, or as `source ||| target`."""

from collections.abc import Iterable


def tsv_line(cells: Iterable[str]) -> str:
    """Joins cells with tabs, after turning their own tabs and line breaks into spaces.

    A cell that holds a quotation mark is quoted, or a reader would join it to the rows below.
    """
    flat = (cell.translate(str.maketrans("\t\r\n", "   ")) for cell in cells)
    return "\t".join('"' + cell.replace('"', '""') + '"' if '"' in cell else cell for cell in flat)


def bars_line(pair: Iterable[str]) -> str:
    """Returns `source ||| target`. Bars within a side are spaced out, to keep it one field.

    >>> bars_line(["a ||| b", "c"])
    'a | | | b ||| c'
    """
    return " ||| ".join(text.replace("|||", "| | |") for text in pair)
