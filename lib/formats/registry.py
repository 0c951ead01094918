"""The formats that `translate-file` takes, by their suffixes."""

from collections.abc import Callable
from typing import NamedTuple

from smtflow.lib.formats.gettext.filling import Catalogue
from smtflow.lib.formats.markup.markdown import Markdown
from smtflow.lib.formats.markup.web_page import WebPageFile
from smtflow.lib.formats.plain_text import PlainText
from smtflow.lib.formats.resources.keyed import ResourceFile
from smtflow.lib.formats.segments import Document
from smtflow.lib.formats.subtitles import Subtitles
from smtflow.lib.formats.xml.qt import QtFile
from smtflow.lib.formats.xml.xliff import Xliff


class Format(NamedTuple):
    """A kind of file. `document` takes its text, its name and the two languages."""

    name: str
    document: Callable[..., Document]
    # The document also takes an `earlier` output, and keeps that file's translations.
    fills_in: bool = False
    # The file keeps its source text, and so may be translated in place.
    is_bilingual: bool = False
    # Files of this kind may as well be data or configuration.
    may_be_data: bool = False


GETTEXT = Format("gettext", Catalogue, fills_in=True, is_bilingual=True)
HTML = Format("HTML", WebPageFile)
MARKDOWN = Format("Markdown", Markdown)
FORMATS = {
    **dict.fromkeys((".po", ".pot"), GETTEXT),
    **dict.fromkeys(
        (".xlf", ".xliff", ".sdlxliff"), Format("XLIFF", Xliff, fills_in=True, is_bilingual=True)
    ),
    ".ts": Format("Qt", QtFile, fills_in=True, is_bilingual=True),
    ".json": Format("JSON", ResourceFile, fills_in=True, may_be_data=True),
    ".arb": Format("ARB", ResourceFile, fills_in=True),
    **dict.fromkeys(
        (".yml", ".yaml"), Format("YAML", ResourceFile, fills_in=True, may_be_data=True)
    ),
    ".xml": Format("Android", ResourceFile, fills_in=True),
    ".properties": Format("Java", ResourceFile, fills_in=True, may_be_data=True),
    ".strings": Format("Apple", ResourceFile, fills_in=True),
    **dict.fromkeys((".html", ".htm", ".xhtml"), HTML),
    **dict.fromkeys((".md", ".markdown", ".mdx"), MARKDOWN),
    ".srt": Format("SubRip", Subtitles),
    ".vtt": Format("WebVTT", Subtitles),
    ".txt": Format("text", PlainText, may_be_data=True),
}
