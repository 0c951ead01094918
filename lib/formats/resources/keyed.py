"""Reads a resource file of any kind, and pairs its strings with a translation's by their keys."""

import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import PurePath

from smtflow.lib.errors import SmtflowError
from smtflow.lib.formats.locales import UnsuitableFile
from smtflow.lib.formats.request import NoPairs
from smtflow.lib.formats.resources.android import AndroidStore
from smtflow.lib.formats.resources.flat import AppleStore, PropertiesStore
from smtflow.lib.formats.resources.json_store import JsonStore
from smtflow.lib.formats.resources.naming import labelled
from smtflow.lib.formats.resources.store import Key, Node, ResourceTree
from smtflow.lib.formats.resources.yaml_store import YamlStore
from smtflow.lib.formats.segments import memory_entries, training_line
from smtflow.lib.progress import log
from smtflow.lib.reading.chunks import row_with
from smtflow.lib.reading.decoding import whole_text
from smtflow.lib.reading.streams import ByteStream
from smtflow.lib.text.languages import is_language, matches
from smtflow.lib.text.spelling import are_alike

_STORES: dict[str, Callable[[str, str], ResourceTree]] = {
    ".json": JsonStore,
    ".arb": JsonStore,
    ".yml": YamlStore,
    ".yaml": YamlStore,
    ".xml": AndroidStore,
    ".properties": PropertiesStore,
    ".strings": AppleStore,
}


def store_for(name: str) -> Callable[[str, str], ResourceTree]:
    """Returns the parser for a file of this name, which takes the file's text and its name."""
    return _STORES[PurePath(name).suffix.lower()]


def memory_context(key: Key) -> str:
    """Returns the context under which the translation memory keeps the string of a key."""
    return "key " + ".".join(map(str, key))


def keyed_pairs(streams: Sequence[ByteStream], encoding: str) -> Iterator[tuple[str, ...]]:
    """Yields the strings that two resource files have under the same key."""
    names = f"{streams[0].name} and {streams[1].name}"
    trees, errors = [], []
    for each in streams[:2]:
        try:
            trees.append(store_for(each.name)(whole_text(each, encoding), each.name))
        except SmtflowError as error:
            errors.append(error)
    # One damaged file is an error, but two are more likely templates or data of some other kind.
    if len(errors) == 2 or any(isinstance(error, UnsuitableFile) for error in errors):
        raise NoPairs(names, f"they are not files of keys and their strings ({errors[0]})")
    if errors:
        raise errors[0]
    ours, theirs = trees
    ours.hide_notes()
    translations, rows = dict(_strings_of(theirs, ours).leaves()), []
    for key, node in _strings_of(ours, theirs).leaves():
        source, target = node.parts, translations[key].parts if key in translations else None
        if source and target and all(lines := (training_line(source), training_line(target))):
            rows.append(row_with(lines, memory_entries(source, target, lines, memory_context(key))))
    if not rows:
        raise NoPairs(names, "they have no string under the same key")
    # Nothing says which language a default file is in.
    labels = [labelled(os.path.abspath(each.name))[0] for each in streams[:2]]
    if any(labels) and not all(labels):
        if are_alike(rows):
            raise NoPairs(names, "both are in the same language")
        if matches("en", max(labels)):
            default = streams[labels.index("")].name
            log.warning(
                "%s names no language, and is taken to be in the one that is not English", default
            )
    yield from rows


def _strings_of(store: ResourceTree, partner: ResourceTree) -> Node:
    """Returns the group with a file's strings, which Rails puts under the language's code.

    A key that the partner has too, such as nav, names no language.
    """
    members = store.root.members or {}
    if store.is_tree and len(members) == 1:
        [(name, group)] = members.items()
        if is_language(str(name).lstrip(":")) and name not in (partner.root.members or {}):
            return group
    return store.root
