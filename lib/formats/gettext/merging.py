"""Carries the translations of an existing catalogue into a template, as msgmerge does."""

import re

from smtflow.lib.errors import SmtflowError
from smtflow.lib.formats.gettext.syntax import CatalogEntry, has_sign, po_entries
from smtflow.lib.formats.segments import Earlier
from smtflow.lib.progress import log

_OBSOLETE = re.compile(r"(?m)^#~(?:(\|)| ?)")


def merged(template: str, entries: list[CatalogEntry], earlier: Earlier) -> str:
    """Returns the template, whose `entries` are given, with all that the earlier file translates.

    An entry keeps its translation, its fuzzy flag and its translator's comments. One that the
    template no longer has becomes obsolete, and so can come back later.
    """
    active = {entry.key for entry in po_entries(earlier.text, earlier.name)}
    text, old_entries, tail = _revived(earlier)
    old = {entry.key: entry for entry in reversed(old_entries)}
    blocks = []
    if (header := old.pop((None, ""), None)) is not None:
        blocks.append(text[header.start : header.end].strip())
    for entry in entries:
        if not (entry.is_header and header):
            blocks.append(_block(template, entry, text, old.pop(entry.key, None)))
    gone = [each for each in reversed(old.values()) if any(each.translations) or _notes(each)]
    if count := sum(entry.key in active for entry in gone):
        log.warning(
            "%s: its source lacks %d entries, which are kept as obsolete", earlier.name, count
        )
    blocks += [_obsolete(text, entry) for entry in gone]
    return "\n\n".join(filter(None, [*blocks, tail.strip()])) + "\n"


def _revived(earlier: Earlier) -> tuple[str, list[CatalogEntry], str]:
    """Makes the obsolete entries active. Returns the text, its entries, and what follows them."""
    text = _OBSOLETE.sub(lambda found: "#|" if found[1] else "", earlier.text)
    try:
        entries = list(po_entries(text, earlier.name))
    except SmtflowError:
        # Obsolete entries are only comments, so they may be malformed. They stay as they are.
        text = re.sub(r"(?m)^#~.*\n?", "", earlier.text)
        kept = "\n".join(re.findall(r"(?m)^#~.*", earlier.text))
        return text, list(po_entries(text, earlier.name)), kept
    return text, entries, text[entries[-1].end if entries else 0 :]


def _notes(entry: CatalogEntry) -> list[str]:
    """Returns the comments that a translator wrote."""
    return [line for line in entry.own_comments if not has_sign(line, ".:,|!")]


def _block(template: str, entry: CatalogEntry, text: str, old: CatalogEntry | None) -> str:
    """Returns an entry of the template, with what the earlier file had for it."""
    keys, strings = (
        template[entry.keys_start : entry.strings_start],
        template[entry.strings_start : entry.end],
    )
    notes = list(dict.fromkeys([*(_notes(old) if old else []), *_notes(entry)]))
    is_ours = old and old.fuzzy and any(line.startswith("# smtflow: ") for line in notes)
    is_finished = all(entry.translations) and not entry.fuzzy
    chosen, is_fuzzy = entry, entry.fuzzy
    if old and any(old.translations) and not (is_ours and is_finished):
        chosen, strings = old, text[old.strings_start : old.end]
        is_fuzzy = old.fuzzy or old.messages != entry.messages
        if len(entry.messages) > len(old.messages):
            strings = strings.replace("msgstr", "msgstr[0]", 1)
        elif len(entry.messages) < len(old.messages):
            notes += [f"# {line}" for line in strings.split("\n")]
            strings = "msgstr " + re.split(r"msgstr\s*\[\s*\d+\s*\]", strings)[1].strip()
    flags = ["fuzzy"] * is_fuzzy + [flag for flag in entry.flags if flag != "fuzzy"]
    comments = [*notes, *(line for line in entry.own_comments if has_sign(line, ".:"))]
    comments += [f"#, {', '.join(flags)}"] * bool(flags)
    comments += [line for line in chosen.own_comments if has_sign(line, "|")]
    return "\n".join([*comments, keys + strings])


def _obsolete(text: str, entry: CatalogEntry) -> str:
    comments = [
        re.sub(r"^#\|", "#~|", line) for line in entry.own_comments if not has_sign(line, ":")
    ]
    lines = filter(str.strip, text[entry.keys_start : entry.end].split("\n"))
    return "\n".join([*comments, *(f"#~ {line}" for line in lines)])
