"""The title and the description in a page's front matter, which is YAML or TOML."""

import json
import re
import tomllib
from collections.abc import Iterator
from typing import NamedTuple

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError
from ruamel.yaml.nodes import MappingNode

from smtflow.lib.formats.resources.yaml_store import PLAIN_YAML

FRONT_MATTER = re.compile(r"(---|\+\+\+) *\n(?=\S)(.*?\n)(?:\1|\.\.\.) *(?:\n|\Z)", re.DOTALL)
_READ_KEYS = ("title", "description")
_TOML_FIELD = re.compile(
    rf"""(?m)^(?:{"|".join(_READ_KEYS)})[ \t]*+=[ \t]*+("(?:[^"\\\n]|\\.)++"|'[^'\n]++')|^\["""
)


class Field(NamedTuple):
    """A value that people read, with its offsets in the file."""

    start: int
    end: int
    value: str
    is_plain: bool  # whether it stands without quotes

    def spelt(self, translation: str) -> str:
        """Returns a translation as a value of both YAML and TOML, with quotes if it needs them."""
        if self.is_plain and PLAIN_YAML.fullmatch(translation):
            return translation
        return json.dumps(translation, ensure_ascii=False)


def readable_fields(front: re.Match[str]) -> Iterator[Field]:
    """Yields the fields to translate. It raises ValueError if the front matter is malformed."""
    text, offset = front[2], front.start(2)
    if front[1] == "+++":
        for found in _TOML_FIELD.finditer(text):
            if not found[1]:
                break  # The keys below belong to a table.
            value = tomllib.loads(f"a = {found[1]}")["a"]
            yield Field(offset + found.start(1), offset + found.end(1), value, is_plain=False)
        return
    try:
        root = YAML(typ="safe", pure=True).compose(text)
    except (YAMLError, RecursionError):
        raise ValueError("malformed YAML") from None
    for key, node in root.value if isinstance(root, MappingNode) else ():
        start, end = node.start_mark.index, node.end_mark.index
        # A value with an anchor or a tag is shared, or is no text.
        is_own = start > key.end_mark.index and text[start : start + 1] not in "&!"
        if key.value in _READ_KEYS and str(node.tag).endswith(":str") and is_own:
            end = start + len(text[start:end].rstrip())
            yield Field(offset + start, offset + end, node.value.strip(), node.style is None)
