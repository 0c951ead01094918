"""Gives a plural the forms that the target language needs, as the CLDR counts them.

i18next ends a key with its form, as in file_one. Rails and Android give each form a key in a group.
ICU's messages, which ARB files hold, have a branch for each form.
"""

import functools
import itertools
import re
from collections.abc import Collection

from smtflow.lib.formats.gettext.plurals import PluralRule, usual_rule
from smtflow.lib.formats.resources.store import Name, Node
from smtflow.lib.formats.segments import training_line
from smtflow.lib.text.languages import locale_of
from smtflow.lib.text.protection.directives import has_placeholders, keeps_placeholders
from smtflow.lib.text.splicing import Edit, insertion, spliced

FORMS = ("zero", "one", "two", "few", "many", "other")
_COUNTS = range(1002)
_OTHER = re.compile(r"(.+_)other")
_ICU_HEAD = re.compile(r"\{\s*+(\w++)\s*+,\s*+(plural|selectordinal)\s*+,(?:\s*+offset:\s*+\d++)?")
_ICU_BRANCH = re.compile(r"(\s*+)(=?\w++)\s*+\{")
# Each plural within another multiplies the length of a message, so only so many are completed.
_MOST_PLURALS = 5
_BRACE = re.compile("[{}]")
_parsed = functools.cache(PluralRule)


@functools.cache
def counts_by_form(language: str, is_ordinal: bool = False) -> dict[str, frozenset[int]]:
    """Returns a language's forms, each with the small whole numbers that take it.

    French has a form for millions, which no small number takes. An unknown language has no forms.
    """
    if not (locale := locale_of(language)):
        return {}
    rule = locale.ordinal_form if is_ordinal else locale.plural_form
    forms = [form for form in FORMS if form in rule.tags or form == "other"]
    return {form: frozenset(n for n in _COUNTS if rule(n) == form) for form in forms}


def is_plural(group: Node, is_sure: bool) -> bool:
    """Tells whether a group's keys are plural forms, and not the words "one" and "other".

    `is_sure` says that the format has such groups. Elsewhere the string must show a count.
    """
    members = group.members or {}
    other = members.get("other")
    if not (other and other.parts and members.keys() <= {*FORMS}):
        return False
    return group.is_whole or (is_sure and len(members) > 1) or has_placeholders(_text(other))


def group_forms(group: Node, language: str, is_android: bool) -> dict[Name, Node]:
    """Returns the source's string for each form that a group of plural forms needs."""
    members, needed = group.members or {}, counts_by_form(language)
    if is_android:
        return _forms(members, "", needed, ())
    # Rails and its like look for zero and one in every language, and have no form for millions.
    usual = {form: counts for form, counts in needed.items() if counts or form == "other"}
    return _forms(members, "", usual, ("zero", "one"))


def with_suffixed_forms(members: dict[Name, Node], language: str) -> dict[Name, Node]:
    """Returns a group's members, with the forms that i18next looks up for each plural."""
    plurals: dict[Name, dict[Name, Node]] = {}
    for name, other in members.items():
        if (found := _OTHER.fullmatch(str(name))) and other.parts:
            given = [key for form in FORMS if (key := found[1] + form) in members]
            if len(given) > 1 or "{count" in _text(other).replace(" ", ""):
                is_ordinal = found[1].endswith("_ordinal_")
                needed = counts_by_form(language, is_ordinal)
                forms = _forms(members, found[1], needed, () if is_ordinal else ("zero",))
                plurals |= dict.fromkeys(given, forms)
        elif (stem := str(name).removesuffix("_plural")) != name and stem in members:
            plurals |= _numbered_forms(members, stem, language)
    return {
        key: node
        for name, member in members.items()
        for key, node in plurals.get(name, {name: member}).items()
    }


def _numbered_forms(
    members: dict[Name, Node], stem: str, language: str
) -> dict[Name, dict[Name, Node]]:
    """Before version 21, i18next numbers the forms of a language with many, as gettext does."""
    one, other, rule = members[stem], members[f"{stem}_plural"], usual_rule(language)
    if not (one.parts and other.parts and rule and _parsed(rule).forms > 2):
        return {}
    texts = enumerate(_parsed(rule).sources(_text(one), _text(other), ()))
    forms: dict[Name, Node] = {f"{stem}_{n}": other if t == _text(other) else one for n, t in texts}
    return {stem: forms, f"{stem}_plural": forms}


def _text(node: Node) -> str:
    return training_line(node.parts or [])


def _forms(
    members: dict[Name, Node], stem: str, needed: dict[str, frozenset[int]], kept: Collection[str]
) -> dict[Name, Node]:
    """Returns the string to translate for each form. `kept` are looked up in every language."""
    other = members[f"{stem}other"]
    apart = {0} if "zero" in kept and f"{stem}zero" in members else set()
    forms: dict[Name, Node] = {}
    for number, form in enumerate(FORMS):
        own = members.get(stem + form)
        if form in needed:
            # Russian's form for one is also for 21, so "One file" cannot stand for it.
            is_exact = (form == "zero" and "zero" in kept) or needed[form] - apart <= {number}
            suits = own and (is_exact or keeps_placeholders(_text(other), _text(own)))
            forms[stem + form] = own if own and suits else other
        elif own and (form in kept or not needed):
            forms[stem + form] = own
    return forms


def with_branches(message: str, language: str) -> str:
    """Returns an ICU message with the branches that the language needs, copied from `other`.

    >>> with_branches("{n, plural, one{# kot} other{# koty}}", "pl")
    '{n, plural, one{# kot} few{# koty} many{# koty} other{# koty}}'
    """
    # An inner plural comes first, so that the copies of its branch have its forms too.
    for head in reversed(list(itertools.islice(_ICU_HEAD.finditer(message), _MOST_PLURALS))):
        message = spliced(message, _branch_edits(message, head, language))
    return message


def _branch_edits(message: str, head: re.Match[str], language: str) -> list[Edit]:
    # Each branch has the match of its selector, and the offset after its closing brace.
    branches: dict[str, tuple[re.Match[str], int]] = {}
    end = head.end()
    while (selector := _ICU_BRANCH.match(message, end)) and (
        end := _closed(message, selector.end())
    ):
        branches[selector[2]] = selector, end
    needed = counts_by_form(language, is_ordinal=head[2] != "plural")
    if "other" not in branches or not needed:
        return []
    texts = {name: message[found.end() : end - 1] for name, (found, end) in branches.items()}
    count = re.compile(rf"#|\{{\s*{head[1]}\s*[,}}]")
    exact = {int(name[1:]) for name in branches if re.fullmatch(r"=\d{1,4}", name)}
    other, edits = branches["other"][0], []
    for number, form in enumerate(FORMS[:-1]):
        own = texts.get(form, texts.get(f"={number}") if number < 3 else None)
        if form not in needed:
            if form in branches and head[2] != "plural":
                edits.append((branches[form][0].start(), branches[form][1], ""))
            continue
        rest = needed[form] - exact
        is_exact = bool(needed[form]) and rest <= {number}
        suits = own is not None and (
            is_exact or count.search(own) or not count.search(texts["other"])
        )
        if form in branches and not suits:
            edits.append((branches[form][0].end(), branches[form][1] - 1, texts["other"]))
        elif form not in branches and (rest or not needed[form]):
            opening = other[0].replace("other", form)
            edits.append(insertion(other.start(), f"{opening}{own if suits else texts['other']}}}"))
    return edits


def _closed(message: str, start: int) -> int:
    """Returns the offset after the brace that closes the one before `start`, or 0 if none does."""
    depth = 1
    for brace in _BRACE.finditer(message, start):
        if not (depth := depth + (1 if brace[0] == "{" else -1)):
            return brace.end()
    return 0
