"""Writes self-contained HTML pages and CSV tables, in which a user's text cannot run as code."""

import csv
import io
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2

from smtflow.lib.formats.tables.writing import inert
from smtflow.lib.store.files import write_text


def writing_direction(text: str) -> str:
    """Returns "rtl" or "ltr" for a text, by counting its letters of each direction.

    A browser would go by the first letter, which in Arabic text may begin a Latin name or an
    untranslated word.
    """
    kinds = [unicodedata.bidirectional(character) for character in text]
    return "rtl" if 2 * (kinds.count("R") + kinds.count("AL")) > kinds.count("L") else "ltr"


_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["writing_direction"] = writing_direction


def render(template: str, **values: Any) -> str:
    """Fills in a file of lib/report/templates with the values, which are escaped."""
    return _TEMPLATES.get_template(template).render(**values)


def write_page(path: Path, template: str, **values: Any) -> None:
    """Renders the HTML template of this name, given without its suffix, into a file."""
    write_text(path, render(f"{template}.html", **values))


def csv_text(rows: Sequence[Mapping[str, Any]]) -> str:
    """Returns rows as CSV, with a column for every key that any row has."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in rows for name in row)))
    writer.writeheader()
    writer.writerows({name: inert(cell) for name, cell in row.items()} for row in rows)
    return text.getvalue()
