"""Tab-separated output that spreadsheets, Python's csv module and pandas read back whole."""

from collections.abc import Iterable


def tsv_line(cells: Iterable[str]) -> str:
    """A cell that holds a quotation mark is quoted, or it would swallow the rows below it."""
    flat = (cell.translate(str.maketrans("\t\r\n", "   ")) for cell in cells)
    return "\t".join('"' + cell.replace('"', '""') + '"' if '"' in cell else cell for cell in flat)


def bars_line(pair: Iterable[str]) -> str:
    """Returns `source ||| target`. Such bars within a side would make a third field."""
    return " ||| ".join(text.replace("|||", "| | |") for text in pair)
