"""Reads the units of a TMX translation memory, and writes aligned sentences as one."""

import importlib.metadata
import re
from collections.abc import Iterable, Iterator
from xml.sax.saxutils import escape

from smtflow.lib.formats.segments import Part
from smtflow.lib.formats.xml.inline import inline_parts
from smtflow.lib.formats.xml.units import XmlUnit, stand_in
from smtflow.lib.reading.settings import Languages

_FORBIDDEN = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]")


def tmx_variants(unit: XmlUnit) -> list[tuple[str, list[Part]]]:
    """Returns a unit's segment in each of its languages, with the code of that language."""
    variants = unit.element.findall("tuv")
    return [(each.get("lang", ""), inline_parts(each.find("seg"))) for each in variants]


def tmx_lines(pairs: Iterable[tuple[tuple[str, str], float]], settings: Languages) -> Iterator[str]:
    """Yields the lines of a TMX file, given each pair of texts with its confidence."""
    tags = [code.replace("_", "-") for code in settings.languages]
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<tmx version="1.4">'
    yield (
        '<header creationtool="smtflow" '
        f'creationtoolversion="{importlib.metadata.version("smtflow")}" segtype="sentence" '
        f'o-tmf="smtflow" adminlang="en" srclang="{tags[0]}" datatype="plaintext"/>'
    )
    yield "<body>"
    for texts, confidence in pairs:
        yield f'<tu>\n  <prop type="x-confidence">{confidence:.3f}</prop>'
        for tag, text in zip(tags, texts, strict=True):
            allowed = _FORBIDDEN.sub(lambda match: stand_in(ord(match[0])), text)
            yield f'  <tuv xml:lang="{tag}"><seg>{escape(allowed)}</seg></tuv>'
        yield "</tu>"
    yield "</body>\n</tmx>"
