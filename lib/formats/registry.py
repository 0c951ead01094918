"""The formats that `translate-file` takes, by their suffixes."""

import json
from collections.abc import Callable
from pathlib import PurePath
from typing import NamedTuple

from smtflow.lib.errors import bad_input
from smtflow.lib.formats.gettext.filling import Catalogue
from smtflow.lib.formats.markup.markdown import Markdown
from smtflow.lib.formats.markup.web_page import WebPageFile
from smtflow.lib.formats.plain_text import PlainText
from smtflow.lib.formats.resources.resource_file import ResourceFile
from smtflow.lib.formats.segments import Document
from smtflow.lib.formats.subtitles import Subtitles
from smtflow.lib.formats.xml.qt import QtFile
from smtflow.lib.formats.xml.xliff_filling import Xliff


class Format(NamedTuple):
    """A kind of file. `document` takes its text, its name and the two languages."""

    name: str
    document: Callable[..., Document]
    # The document also takes an `earlier` output, and then only adds to that file.
    fills_in: bool = False
    # The file keeps its source text, and so may be translated in place.
    is_bilingual: bool = False
    # Files of this kind may as well be data or configuration.
    may_be_data: bool = False
    # It spells a character that the file's encoding lacks, if the format has a way to.
    escape: Callable[[str], str] | None = None


def _backslashed(character: str) -> str:
    return json.dumps(character)[1:-1]


def _referenced(character: str) -> str:
    return f"&#{ord(character)};"


GETTEXT = Format("gettext", Catalogue, fills_in=True, is_bilingual=True)
HTML = Format("HTML", WebPageFile)
JAVA = Format("Java", ResourceFile, fills_in=True, may_be_data=True, escape=_backslashed)
MARKDOWN = Format("Markdown", Markdown)
FORMATS = {
    **dict.fromkeys((".po", ".pot"), GETTEXT),
    **dict.fromkeys(
        (".xlf", ".xliff", ".sdlxliff"),
        Format("XLIFF", Xliff, fills_in=True, is_bilingual=True, escape=_referenced),
    ),
    ".ts": Format("Qt", QtFile, fills_in=True, is_bilingual=True, escape=_referenced),
    ".json": Format("JSON", ResourceFile, fills_in=True, may_be_data=True, escape=_backslashed),
    ".arb": Format("ARB", ResourceFile, fills_in=True),
    **dict.fromkeys(
        (".yml", ".yaml"), Format("YAML", ResourceFile, fills_in=True, may_be_data=True)
    ),
    ".xml": Format("Android", ResourceFile, fills_in=True, escape=_referenced),
    ".properties": JAVA,
    ".strings": Format("Apple", ResourceFile, fills_in=True),
    **dict.fromkeys((".html", ".htm", ".xhtml"), HTML),
    **dict.fromkeys((".md", ".markdown", ".mdx"), MARKDOWN),
    ".srt": Format("SubRip", Subtitles),
    ".vtt": Format("WebVTT", Subtitles),
    ".txt": Format("text", PlainText, may_be_data=True),
}
_BY_XLIFF = "export it as XLIFF with {}, translate that, and import it again"
# These files hold strings that we do not read. Each has what to do instead.
_UNREAD = {
    **dict.fromkeys(
        (".stringsdict", ".xcstrings", ".storyboard", ".xib"), _BY_XLIFF.format("Xcode")
    ),
    **dict.fromkeys(
        (".docx", ".xlsx", ".pptx", ".odt", ".ods", ".odp", ".resx", ".idml"),
        _BY_XLIFF.format("a translation editor"),
    ),
}


def advice_on(name: str) -> str:
    """Says what to do with a file that is in none of the formats."""
    return _UNREAD.get(PurePath(name).suffix.lower(), "convert it to XLIFF or gettext first")


def format_of_file(name: str) -> Format:
    """Returns the format that a file's suffix names, or refuses the file."""
    if not (kind := FORMATS.get(PurePath(name).suffix.lower())):
        raise bad_input(name, f"its name must end in {', '.join(FORMATS)}; {advice_on(name)}")
    return kind
