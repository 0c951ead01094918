"""The attributes of a tag that people read, and the tag with their translations."""

import html
import re
from typing import NamedTuple

from smtflow.lib.formats.markup.html_tokens import masked_templates
from smtflow.lib.formats.segments import Segment, has_words, plain_text
from smtflow.lib.text.splicing import spliced
from smtflow.lib.text.tags import attributes_of, is_end_tag, tag_name

_READ_ATTRIBUTES = ("alt", "title", "placeholder", "aria-label", "label")
_READ_METADATA = re.compile(r"(?:og:|twitter:)?(?:description|title)|keywords", re.IGNORECASE)
# Translation may change or add these attributes, beside those that people read.
_CHANGING = (*_READ_ATTRIBUTES, "content", "value", "lang", "xml:lang", "dir", "charset")


class Markup(NamedTuple):
    """A tag with the new values of its attributes, or anything else that is kept."""

    raw: str
    changes: dict[str, Segment | str]

    @property
    def segments(self) -> list[Segment]:
        """The attributes' values that are to be translated."""
        return [value for value in self.changes.values() if isinstance(value, Segment)]

    def written(self) -> str:
        """Returns the tag with the new values, which replace its own or follow them."""
        values = {
            key: value if isinstance(value, str) else plain_text(value.target or [])
            for key, value in self.changes.items()
            if isinstance(value, str) or value.target
        }
        if not values:
            return self.raw
        spelt = {key: f'{key}="{_escaped(value)}"' for key, value in values.items()}
        found = attributes_of(masked_templates(self.raw))
        edits = [(each.start, each.end, new) for each in found if (new := spelt.pop(each.name, ""))]
        end = len(self.raw.removesuffix(">").rstrip().removesuffix("/").rstrip())
        return spliced(self.raw, [*edits, (end, end, "".join(f" {new}" for new in spelt.values()))])


def attribute_values(masked_tag: str) -> dict[str, str]:
    """Returns a tag's attributes by name. Of two with one name, the first counts."""
    found = [] if is_end_tag(masked_tag) else attributes_of(masked_tag)
    return {each.name: html.unescape(each.value) for each in reversed(found)}


def readable(tag: str, line: int) -> Markup:
    """Returns a tag with a segment for each attribute that people read."""
    given, keys, name = attribute_values(masked_templates(tag)), [*_READ_ATTRIBUTES], tag_name(tag)
    if name == "meta" and _READ_METADATA.fullmatch(given.get("name") or given.get("property", "")):
        keys.append("content")
    # The value of a named button is sent to the server, so it is not translated.
    if name == "input" and given.get("type") in ("submit", "button", "reset"):
        keys += ["value"] * ("name" not in given)
    segments = {key: Segment([given[key]], line) for key in keys if has_words([given.get(key, "")])}
    for key, segment in segments.items():
        if "{" in given[key]:
            segment.reject(f"its attribute {key} holds code")
    return Markup(tag, {**segments})


def signature(tag: str) -> str:
    """Returns all of a tag that translation must leave as it is, its template code included."""
    masked = masked_templates(tag)
    changing = [
        each for each in attributes_of(masked) if each.name in _CHANGING and "{" not in each.value
    ]
    return "".join(spliced(tag, ((each.start, each.end, "") for each in changing)).split())


def _escaped(value: str) -> str:
    return html.escape(value, quote=False).replace('"', "&quot;")
