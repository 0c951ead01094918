"""Tells whether a program can still format a message after its translation."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from smtflow.lib.text.protection.printf import directive

# Each pattern also matches a stray sign, such as a lone %, which the program would take for a
# directive.
_PRINTF = re.compile(directive(r"<\w+>|\{\w+\}|.|", " 'I", r"\d+\$|\([^()%]*\)"), re.DOTALL)
_BRACES = re.compile(r"\{\{|\}\}|\{(?:[^{}]|\{[^{}]*+\})*+\}|[{}]")
_NUMBERED = re.compile(r"%L?(?:\d\d?|n)")
_TILDES = re.compile(r"~[\d,:@#v]*+.?", re.DOTALL)
# The keys are gettext's flags without "-format". Any other flag is taken for a kind of printf.
_SYNTAXES = {
    **dict.fromkeys(("python-brace", "perl-brace", "csharp", "c++", "rust"), _BRACES),
    **dict.fromkeys(("qt", "qt-plural", "kde", "kde-kuit", "smalltalk", "ycp"), _NUMBERED),
    **dict.fromkeys(("lisp", "scheme"), _TILDES),
    "java": re.compile(r"\{\d+(?:,\w+)?|''?|[{}]"),
    "object-pascal": re.compile(r"%(?:[\d*]+:)?[-\d.*]*+.?", re.DOTALL),
    "sh": re.compile(r"\$(?:\{\w+\}|\w+)?", re.ASCII),
}
# If no flag names the syntax, only text that cannot be prose counts as a placeholder.
_SURE_DIRECTIVE = directive("[sd]|[iuf@](?![A-Za-z])", argument=r"\d+\$|\(\w+\)")
_UNFLAGGED = re.compile(rf"(?<!\d){_SURE_DIRECTIVE}|\{{[\w.$]*+\}}", re.ASCII)
# In an ICU message, a word in braces may be a branch, which is translated.
_ICU_HEAD = re.compile(r"\{\s*+\w++\s*+,\s*+(?:plural|selectordinal|select)\b")
_ICU = re.compile(rf"{_ICU_HEAD.pattern}|[{{}}]")
_BY_NAME = re.compile(r"%(?:\d+[$:]|\(|\{|L?\d+$)|\{[^:!}]|[${}']$|\$")
_LITERALS = ("%%", "{{", "}}", "''")
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


class _Directives(NamedTuple):
    """A text's placeholders: those whose order matters, and those with a name or a number."""

    in_order: list[str]
    by_name: list[str]


def keeps_placeholders(source: str, translation: str, flags: Collection[str] = ()) -> bool:
    """Tells whether a translation has the placeholders and control characters of its source.

    The flags are gettext's, such as c-format. Only named or numbered placeholders may change order.
    """
    return all(
        _directives(syntax, translation) in _spellings(_directives(syntax, source))
        for syntax in (*_syntaxes(flags, source), _CONTROL)
    )


def has_placeholders(text: str) -> bool:
    """Tells whether a text holds a placeholder that cannot be prose, such as %d or {count}."""
    return bool(_UNFLAGGED.search(re.sub(r"(?<=\{)\s+|\s+(?=\})", "", text)))


def takes_arguments_of(singular: str, plural: str, flags: Collection[str]) -> bool:
    """Tells whether the singular can be formatted with the plural's arguments.

    The singular may leave some of them unused, if the syntax allows that.
    """
    for syntax in _syntaxes(flags, plural):
        few, many = _directives(syntax, singular), _directives(syntax, plural)
        # Python raises an error for an argument that is left over.
        usable = many.in_order if "python-format" in flags else many.in_order[: len(few.in_order)]
        if few.in_order != usable or not set(few.by_name) <= set(many.by_name):
            return False
    return True


def _syntaxes(flags: Collection[str], source: str) -> Iterator[re.Pattern[str]]:
    formats = [flag for flag in flags if flag.endswith("-format") and not flag.startswith("no-")]
    for flag in formats:
        yield _SYNTAXES.get(flag.removesuffix("-format").removeprefix("possible-"), _PRINTF)
    if not formats:
        yield _ICU if _ICU_HEAD.search(source) else _UNFLAGGED


def _spellings(directives: _Directives) -> list[_Directives]:
    """Returns the placeholders as they are, and numbered: "%2$s %1$d" may translate "%d %s"."""
    numbered = [f"%{n}${each[1:]}" for n, each in enumerate(directives.in_order, 1)]
    return [directives, _Directives([], sorted([*directives.by_name, *numbered]))]


def _directives(syntax: re.Pattern[str], text: str) -> _Directives:
    found = [each for each in syntax.findall(text) if each not in _LITERALS]
    return _Directives(
        [each for each in found if not _BY_NAME.match(each)], sorted(filter(_BY_NAME.match, found))
    )
