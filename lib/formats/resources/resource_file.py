"""Translates a resource file: replaces its strings, or adds those that an existing file lacks."""

import functools
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from smtflow.lib.formats.filling import Earlier, Filling
from smtflow.lib.formats.locales import bcp47, require_language, serves
from smtflow.lib.formats.resources import plurals
from smtflow.lib.formats.resources.json_store import JsonStore
from smtflow.lib.formats.resources.keyed import memory_context, store_for
from smtflow.lib.formats.resources.store import Key, Name, NewValue, Node
from smtflow.lib.formats.resources.yaml_store import YamlStore
from smtflow.lib.formats.segments import Part, Segment, codes_of, has_words, plain_text
from smtflow.lib.text.languages import best_matches, is_language
from smtflow.lib.text.splicing import Edit

# A program needs these as they are: an address, a path, a name with dots, or a font family.
_NOT_PROSE = re.compile(
    r"\w+://\S*|(?=[\w/.-]*?[a-z\d][/.][a-z])[\w/.-]*+|true|false|ltr|rtl|sans-serif[\w-]*|monospace"
)
# The values of these keys are settings: those of Rails's locale files, and keystrokes.
_SETTING = re.compile(r"(?i)[ .](?:date\.order\.\d|round_mode|accelerator|mnemonic|accesskey)$")


class ResourceFile(Filling):
    """A resource file to translate, with a segment for each string that the `earlier` one lacks."""

    def __init__(
        self, text: str, name: str, languages: tuple[str, str], earlier: Earlier | None = None
    ) -> None:
        self._parse, self._languages, self._is_new = store_for(name), languages, not earlier
        self._source = self._parse(text, name)
        self._source.hide_notes()
        self._source.require_strings()
        self.text, self._name = earlier or (text, name)
        self._target = self._parse(*earlier) if earlier else self._source
        self._segments: dict[Key, Segment] = {}
        self._wanted = functools.cache(self._members_for_target)
        # The strings of the source, and the key above them in the target, if there is one.
        self._strings, self._top = self._source.root, tuple[Name, ...]()
        if self._source.is_tree:
            self._find_language_keys()
        # i18next and Symfony read "a.b" as b within a, so a key may be there in another spelling.
        old = self._target.root.leaves() if earlier else ()
        self._present = {memory_context(key) for key, node in old if not node.is_gap}
        # Finding the edits for the first time finds the strings that they need.
        self.edits()
        self.segments = list(self._segments.values())

    def _find_language_keys(self) -> None:
        """Finds the keys such as en and de, under which Rails's files have all their strings."""
        ours, theirs = (each.root.members or {} for each in (self._source, self._target))
        source, target = self._languages
        if all(is_language(str(key).lstrip(":")) for key in ours) and (
            own := _key_for(source, ours)
        ):
            self._strings = ours[own] if ours[own].members is not None else self._strings
        is_keyed = self._strings is not self._source.root
        strings = self._strings.members or {}
        # Ruby may write the key as a symbol.
        new = ":" + bcp47(target) if str(next(iter(ours), "")).startswith(":") else bcp47(target)
        if self._is_new:
            self._top = (new,) if is_keyed else ()
        elif (key := _key_for(target, theirs)) and (
            is_keyed or (len(theirs) == 1 and key not in ours)
        ):
            self._top = (key,)
        elif is_keyed and not theirs.keys() & strings.keys():
            if len(theirs) == 1 and is_language(declared := str(*theirs)):
                require_language(self._name, "target", declared, target)
            self._top = (new,)

    def _members_for_target(self, group: Node) -> dict[Name, Node]:
        """Returns the source's value for each name that the group needs in the target language."""
        source, language = self._source, self._languages[1]
        # Flutter wants the keys of its template, and no others.
        has_suffixes = source.is_tree and not (isinstance(source, JsonStore) and source.is_arb)
        if (source.is_tree or group.is_whole) and plurals.is_plural(
            group, is_sure=isinstance(source, YamlStore)
        ):
            group.is_whole = True
            return plurals.group_forms(group, language, is_android=not source.is_tree)
        members = group.members or {}
        return plurals.with_suffixed_forms(members, language) if has_suffixes else members

    def edits(self) -> list[Edit]:
        """A string that could not be translated is left out, wherever the program allows that."""
        self._written: dict[Key, Sequence[Part]] = {}
        strings, target = self._strings, self._target
        if self._is_new:
            edits = [*target.adopted(self._languages), *self._translated(strings, (), False)]
            edits += [target.renamed(strings, str(name)) for name in self._top]
            return edits
        # The names that each group gains, which the aliases of that group gain with it.
        self._gained: dict[int, set[Name]] = defaultdict(set)
        wanted = dict.fromkeys(self._top, strings) or self._wanted(strings)
        return list(self._filled(wanted, target.root, None if self._top else (), False))

    def _translated(self, group: Node, key: Key, is_whole: bool) -> Iterator[Edit]:
        """Yields the edits that translate a group of the source where it stands."""
        wanted, members = self._wanted(group), group.members or {}
        is_whole |= group.is_whole or group.is_list
        unwanted = {
            node for name, node in members.items() if name not in wanted and not node.is_alias
        }
        additions: dict[Node | None, list[NewValue]] = defaultdict(list)
        after = None
        for name, model in wanted.items():
            node, path = members.get(name), (*key, name)
            if node is None:
                entry = self._entry(path, model, is_whole)
                additions[after] += [entry or _copy(name, model)] if entry or is_whole else []
            elif node.is_alias:
                continue
            elif node.members is not None:
                yield from self._translated(node, path, is_whole)
            elif self._is_prose(path, model):
                if entry := self._entry(path, model, is_whole):
                    yield from self._target.replaced(node, entry)
                elif not is_whole:
                    unwanted.add(node)
            after = node if node and node not in unwanted else after
        for after, entries in additions.items():
            kept = (each for each in members.values() if each not in unwanted and not each.is_alias)
            if entries and not (after := after or next(kept, None)):
                # No member stays, so the first new value takes the place of one.
                unwanted.remove(after := min(unwanted, key=lambda each: each.start))
                first, *entries = entries
                yield self._target.renamed(after, str(first.name))
                yield from self._target.replaced(after, first)
            if entries:
                yield from self._target.added(group, after, entries)
        if unwanted:
            yield from self._target.removed(group, unwanted)

    def _filled(
        self, wanted: dict[Name, Node], group: Node, key: Key | None, is_alias: bool
    ) -> Iterator[Edit]:
        """Yields the edits that add to a group of the existing file what it lacks.

        `key` is None for the group that holds the language's key.
        """
        members = group.members or {}
        additions: dict[Node | None, list[NewValue]] = defaultdict(list)
        after = None
        for name, model in wanted.items():
            node, path = members.get(name), () if key is None else (*key, name)
            if node is not None and not node.is_gap:
                yield from self._filled_within(model, node, path, is_alias or node.is_alias)
            elif is_alias or (node and node.is_alias):
                if node is None and name not in self._gained[id(members)]:
                    self._leave(path, model, "the existing file has an alias in place of its group")
            elif node and node.parts and model.members is None and not has_words(model.parts or []):
                pass  # The source's separator or sign is no translation of one that was left empty.
            elif entry := self._entry(path, model, False, _approved_form(name, wanted, members)):
                if node is None:
                    additions[after].append(entry._replace(name=name))
                    self._gained[id(members)].add(name)
                else:
                    yield from self._target.replaced(node, entry)
            after = node if node and not node.is_alias else after
        for after, entries in sorted(additions.items(), key=lambda each: each[0] is None):
            yield from self._target.added(group, after, entries)

    def _filled_within(self, model: Node, node: Node, key: Key, is_alias: bool) -> Iterator[Edit]:
        """Yields the edits within a value that the existing file has already."""
        if model.members is None:
            return
        if node.members is None or node.is_list != model.is_list:
            self._leave(key, model, "the existing file has another kind of value in its place")
        elif not node.is_list or len(node.members) == len(model.members):
            wanted, count = self._wanted(model), len(self._written)
            yield from self._filled(wanted, node, key, is_alias)
            # A WebExtension's message that is filled in needs its placeholders beside it.
            needed = wanted.get("placeholders") if model.is_whole else None
            if needed and "placeholders" not in node.members and len(self._written) > count:
                yield from self._target.added(node, None, [_copy("placeholders", needed)])
        else:
            # The items of a list are known only by their places.
            for place, item in model.members.items():
                if place not in node.members or node.members[place].is_gap:
                    self._leave(
                        (*key, place), item, "its list has another length in the existing file"
                    )

    def _is_prose(self, key: Key, model: Node) -> bool:
        return bool(model.parts and has_words(model.parts)) and not (
            _NOT_PROSE.fullmatch(plain_text(model.parts or []))
            or _SETTING.search(memory_context(key))
        )

    def _leave(self, key: Key, model: Node, fault: str) -> None:
        """Counts the strings of a value as left."""
        for path, node in model.leaves(key):
            if self._is_prose(path, node):
                self._segments.setdefault(path, Segment([], node.line, fault=fault))

    def _entry(
        self, key: Key, model: Node, is_whole: bool, approved: Sequence[Part] | None = None
    ) -> NewValue | None:
        """Returns what to write for a value of the source, or None if there is nothing.

        Within a group that `is_whole`, the values that are no strings are copied.
        """
        name = key[-1] if key else ""
        if model.members is not None:
            return self._group(key, model, is_whole)
        if not is_whole and memory_context((*self._top, *key)) in self._present:
            return None
        if model.parts is None or not self._is_prose(key, model):
            return NewValue(name, model, model.parts) if model.parts or is_whole else None
        if key not in self._segments:
            flags = self._source.flags(plain_text(model.parts))
            self._segments[key] = Segment(model.parts, model.line, flags, memory_context(key))
            if approved:
                self._segments[key].target, self._segments[key].match = [*approved], "exact"
        segment = self._segments[key]
        if not (parts := segment.target):
            return None
        if segment.match != "exact" and not codes_of(parts):
            parts = [plurals.with_branches(plain_text(parts), self._languages[1])]
        self._written[key] = parts
        return NewValue(name, model, parts)

    def _group(self, key: Key, model: Node, is_whole: bool) -> NewValue | None:
        wanted, count = self._wanted(model), len(self._written)
        is_whole |= model.is_whole or model.is_list
        entries = {name: self._entry((*key, name), each, is_whole) for name, each in wanted.items()}
        members = [entry for entry in entries.values() if entry]
        if is_whole and len(self._written) > count:
            members = [entry or _copy(name, wanted[name]) for name, entry in entries.items()]
        has_strings = any(node.parts for _, node in model.leaves())
        if not has_strings or not members or (is_whole and len(members) < len(wanted)):
            return None
        return NewValue(key[-1] if key else "", model, members=members)

    def is_kept_in(self, written: str) -> bool:
        """Tells whether the old values, and the new strings, read back as they should."""
        found = dict(self._parse(written, self._name).root.leaves())
        old = () if self._is_new else self._target.root.leaves()
        return all(
            key in found and _reading(found[key]) == _reading(node)
            for key, node in old
            if not node.is_gap
        ) and all(
            (node := found.get((*self._top, *key))) and _text(node.parts or []) == _text(parts)
            for key, parts in self._written.items()
        )


def _key_for(language: str, members: dict[Name, Node]) -> str:
    """Returns the key that names a language, or ""."""
    keys = {code: str(key) for key in members if serves(language, code := str(key).lstrip(":"))}
    return next(([*keys.values()][place] for place in best_matches(language, [*keys])), "")


def _approved_form(
    name: Name, wanted: dict[Name, Node], members: dict[Name, Node]
) -> Sequence[Part] | None:
    """Returns a person's translation of `other`, if this plural form is to be made from `other`."""
    other = re.sub(f"(?:{'|'.join(plurals.FORMS)})$", "other", str(name))
    node = members.get(other)
    return node.parts if node and not node.is_gap and wanted.get(other) is wanted[name] else None


def _copy(name: Name, model: Node) -> NewValue:
    """Returns a value of the source as it is."""
    if model.members is None:
        return NewValue(name, model, model.parts)
    return NewValue(name, model, members=[_copy(*member) for member in model.members.items()])


def _reading(node: Node) -> tuple[str, str]:
    return node.spelling, _text(node.parts or [])


def _text(parts: Sequence[Part]) -> str:
    """Returns a string's text and codes. Android's escapes count as what they stand for."""
    text = "".join(part if isinstance(part, str) else f"<{part.key}>" for part in parts)
    return text.replace(r"\n", "\n").replace(r"\t", "\t")
