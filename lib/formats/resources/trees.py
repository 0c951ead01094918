"""JSON and YAML resources: flat, nested, i18next's, Flutter's ARB, WebExtensions' and Rails's."""

import io
import json
import re
from collections.abc import Iterator, Sequence
from typing import Any, Self

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError
from ruamel.yaml.scalarstring import DoubleQuotedScalarString
from ruamel.yaml.util import load_yaml_guess_indent

from smtflow.lib.errors import SmtflowError, bad_input
from smtflow.lib.formats.locales import bcp47, serves
from smtflow.lib.formats.resources.store import Key, Resource
from smtflow.lib.formats.segments import Part, plain_text
from smtflow.lib.text.languages import is_language

# Keys that start so describe the file or a string, as @metadata and ARB's @name do.
_NOT_FOR_PEOPLE = ("@", "$schema", "_comment", "//")
_MESSAGE_FIELDS = ("message", "defaultMessage")
_NOTE_FIELDS = ("description", "placeholders")
# These strings need no quotes. YAML 1.1, which Ruby reads, takes some words for truth values.
PLAIN_YAML = re.compile(r"(?!(?:y|n|yes|no|on|off|true|false|null)$)[^\W\d][^:#,\[\]{}\n]*", re.I)


class _Tree:
    """Nested dictionaries and lists, whose leaves are the strings."""

    root: Any
    flags: tuple[str, ...] = ()

    def strings(self) -> dict[Key, Resource]:
        found = dict(self._walk(self.root, ()))
        # If every entry is a message with notes for its translator, the notes are not translated.
        is_described = all(
            len(key) > 1 and key[1] in (*_MESSAGE_FIELDS, *_NOTE_FIELDS) for key in found
        )
        messages = {
            key: each for key, each in found.items() if is_described and key[1] in _MESSAGE_FIELDS
        }
        return messages or found

    def _walk(self, node: Any, key: Key) -> Iterator[tuple[Key, Resource]]:
        for name, child in node.items() if isinstance(node, dict) else enumerate(node):
            if isinstance(child, dict | list) and self._is_own(node, name):
                yield from self._walk(child, (*key, name))
            elif isinstance(child, str) and self._is_own(node, name):
                yield (*key, name), Resource([str(child)], self._line(node, name), self.flags)

    def _is_own(self, node: Any, name: Any) -> bool:
        return not str(name).startswith(_NOT_FOR_PEOPLE)

    def _line(self, node: Any, name: Any) -> int:
        raise NotImplementedError

    def _value(self, text: str, original: Any) -> Any:
        return text

    def set(self, key: Key, parts: Sequence[Part], source: Self) -> None:
        node, model = self.root, source.root
        for name in key[:-1]:
            model = model[name]
            if _child(node, name) in (None, ""):
                # A list is copied whole, as its items are known by their places.
                _put(
                    node,
                    name,
                    json.loads(json.dumps(model, default=str)) if isinstance(model, list) else {},
                )
            node = node[name]
            if isinstance(node, dict) != isinstance(model, dict) or not isinstance(
                node, dict | list
            ):
                raise SmtflowError(f"{'.'.join(map(str, key))} lies under another kind of value")
        if isinstance(_child(node, key[-1]), dict | list):
            raise SmtflowError(f"{'.'.join(map(str, key))} is a group in the existing file")
        _put(node, key[-1], self._value(plain_text(parts), _child(model, key[-1])))

    def remove(self, key: Key) -> None:
        node = self.root
        for name in key[:-1]:
            node = node[name]
        del node[key[-1]]


def _child(node: Any, name: Any) -> Any:
    return node.get(name) if isinstance(node, dict) else node[name] if name < len(node) else None


def _put(node: Any, name: Any, value: Any) -> None:
    if isinstance(node, list):
        node.extend([""] * (name + 1 - len(node)))
    node[name] = value


class JsonStore(_Tree):
    """A JSON or ARB file. It is written with the indentation and the escaping that it had."""

    def __init__(self, text: str, name: str) -> None:
        def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
            values = dict(pairs)
            if repeated := next((key for key, value in pairs if values[key] != value), None):
                raise bad_input(name, f"the key {repeated!r} has two values, and one would be lost")
            return values

        try:
            self.root = json.loads(text, object_pairs_hook=without_repeats)
        except json.JSONDecodeError as error:
            raise bad_input(name, f"malformed JSON: {error.msg}", error.lineno) from None
        except RecursionError:
            raise bad_input(name, "its JSON is nested too deeply") from None
        if not isinstance(self.root, dict):
            raise bad_input(name, "expected a JSON object of keys and their strings")
        self._text = text
        self.flags = ("icu-message-format",) * name.lower().endswith(".arb")
        # Python's parser keeps no positions, so a key is taken to be where it is first spelt.
        lines = reversed(list(enumerate(text.split("\n"), 1)))
        self._lines = {line.partition('"')[2].partition('"')[0]: n for n, line in lines}

    def _line(self, node: Any, name: Any) -> int:
        return self._lines.get(name, 1)

    def adopt(self, languages: tuple[str, str]) -> None:
        if "@@locale" in self.root:
            self.root["@@locale"] = bcp47(languages[1]).replace("-", "_")

    def text(self) -> str:
        indent = re.search(r'\n([ \t]*)"', self._text)
        is_escaped = self._text.isascii() and bool(re.search(r"\\u(?!00[0-7])", self._text))
        text = json.dumps(self.root, indent=indent[1] if indent else 2, ensure_ascii=is_escaped)
        return text + "\n" * (self._text.endswith("\n") or not indent)


class YamlStore(_Tree):
    """A YAML file, with its comments. Rails's has all its strings under the language's code."""

    def __init__(self, text: str, name: str) -> None:
        self._yaml = YAML()
        self._yaml.preserve_quotes, self._yaml.width = True, 1 << 20
        self._yaml.explicit_start = bool(re.search(r"(?m)^---\s*$", text))
        try:
            self._document, indent, offset = load_yaml_guess_indent(text, yaml=self._yaml)
        except YAMLError as error:
            mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", error)
            raise bad_input(name, f"malformed YAML: {problem}", mark and mark.line + 1) from None
        except RecursionError:
            raise bad_input(name, "its YAML is nested too deeply") from None
        if self._document is None:
            self._document = {}
        if not isinstance(self._document, dict):
            raise bad_input(name, "expected a YAML mapping of keys and their strings")
        nested = re.search(r"(?m):[ \t]*\n(?:[ \t]*(?:#.*)?\n)*( +)[^\s#-]", text)
        self._yaml.indent(len(nested[1]) if nested else 2, indent if offset else 2, offset or 0)
        self._language, self.root = "", self._document
        if len(self.root) == 1 and is_language(str(code := next(iter(self.root)))):
            self.root[code] = self.root[code] or {}
            if isinstance(self.root[code], dict):
                self._language, self.root = code, self.root[code]
        self._seen: set[int] = set()

    def strings(self) -> dict[Key, Resource]:
        self._seen = set()
        # Rails looks up a string that starts with a colon.
        found = super().strings().items()
        return {
            key: each for key, each in found if not re.fullmatch(r":[\w.]+", plain_text(each.parts))
        }

    def _is_own(self, node: Any, name: Any) -> bool:
        """An alias or a merged key shows a value that is translated where it is defined."""
        child = node[name]
        is_merged = hasattr(node, "non_merged_items") and not node._unmerged_contains(name)
        is_shared = isinstance(child, dict | list) or bool(
            getattr(getattr(child, "anchor", None), "value", None)
        )
        is_alias = is_shared and id(child) in self._seen
        self._seen.add(id(child))
        return not is_merged and not is_alias and super()._is_own(node, name)

    def _line(self, node: Any, name: Any) -> int:
        places = getattr(getattr(node, "lc", None), "data", None) or {}
        return int(places.get(name, [0])[0]) + 1

    def _value(self, text: str, original: Any) -> Any:
        if getattr(original, "style", "") in ("|", ">", "'"):
            return type(original)(text)
        is_plain = type(original) is str and PLAIN_YAML.fullmatch(text)
        return text if is_plain else DoubleQuotedScalarString(text)

    def adopt(self, languages: tuple[str, str]) -> None:
        if self._language and serves(languages[0], self._language):
            comments = self._document.ca.items.pop(self._language, None)
            self._document[code := bcp47(languages[1])] = self._document.pop(self._language)
            self._document.ca.items.update({code: comments} if comments else {})

    def text(self) -> str:
        self._yaml.dump(self._document, file := io.StringIO())
        return file.getvalue()
