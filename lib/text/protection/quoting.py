"""Reads and writes the quoting of Java's and ICU's MessageFormat.

There, two apostrophes stand for one, and a single one starts text in which braces are literal. So
a translation with a plain apostrophe, such as "l'objet {0}", would lose its argument.
"""

import re
from typing import NamedTuple

# Java doubles every apostrophe. ICU need only double one that stands before a brace.
# Flutter has no quoting, unless a project turns it on.
JAVA, ICU, FLUTTER = "java", "icu", "flutter"

_JAVA_ARGUMENT = re.compile(r"\{\d++[,}]")
_CHOICE = re.compile(r"\{\d++,\s*+choice\b")
_ICU_ARGUMENT = re.compile(r"\{\s*+\w++\s*+,\s*+(?:plural|select|number|date|time)")
_DOUBLED_IN_WORD = re.compile(r"(?<![\w'])\w++''\w++(?![\w'])")
_QUOTED = re.compile(r"''|'[{}](?:[^']|'')*+'")
_STAND_IN = re.compile(r"\{quoted(\d+)\}")


class Message(NamedTuple):
    """A text without its quoting, and what is needed to quote its translation."""

    text: str
    dialect: str = ""
    literals: tuple[str, ...] = ()  # the quoted braces, for which the text has placeholders

    def quoted(self, translation: str) -> str:
        """Returns a translation of the text as the dialect spells it."""
        if self.dialect == FLUTTER:
            # A curly apostrophe is right with quoting and without.
            translation = re.sub(r"(?<=\w)(?:''(?=[\w{#])|'(?=[{#]))", "’", translation)
        elif self.dialect == JAVA and _CHOICE.search(self.text):
            # A branch with an argument is parsed twice, and a curly apostrophe survives that.
            translation = translation.replace("'", "’")
        elif self.dialect:
            translation = re.sub(
                "''?" if self.dialect == JAVA else "''?(?=[{}#])", "''", translation
            )
        elif "'{" in translation and "'{" not in self.text:
            # The program may use MessageFormat, and a curly apostrophe is right either way.
            translation = re.sub(r"(?<=\w)'(?=\{)", "’", translation)
        if not self.literals:
            return translation
        literals = {str(number): literal for number, literal in enumerate(self.literals)}
        return _STAND_IN.sub(lambda found: literals.get(found[1], found[0]), translation)


def dialect_of(text: str, usually_java: bool = False) -> str:
    """Returns the dialect that a text shows itself to be in, or "".

    With `usually_java`, a numbered argument is enough to show it.
    """
    if "{" not in text and "''" not in text:
        return ""
    if _JAVA_ARGUMENT.search(text) and (usually_java or "''" in text or _CHOICE.search(text)):
        return JAVA
    if _ICU_ARGUMENT.search(text):
        return JAVA if "''" in text else ICU
    return JAVA if _DOUBLED_IN_WORD.search(text) and text.count("''") % 2 else ""


def unquoted(text: str, dialect: str) -> Message:
    """Takes the dialect's quoting off a text.

    >>> unquoted("Can''t use '{' in ''{0}''", JAVA).text
    "Can't use {quoted0} in '{0}'"
    """
    if dialect in ("", FLUTTER):
        return Message(text, dialect)
    literals: list[str] = []

    def plain(found: re.Match[str]) -> str:
        if found[0] == "''":
            return "'"
        literals.append(found[0])
        return f"{{quoted{len(literals) - 1}}}"

    return Message(_QUOTED.sub(plain, text), dialect, tuple(literals))


def doubles_apostrophes(lines: list[str]) -> bool:
    """Tells whether these lines mostly double their apostrophes beside numbered arguments."""
    telling = [line for line in lines if "'" in line and _JAVA_ARGUMENT.search(line)]
    return 2 * sum("''" in line for line in telling) > len(telling)
