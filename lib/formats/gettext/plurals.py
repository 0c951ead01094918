"""A language's plural forms, and which of a message's two texts each is translated from."""

import gettext
import re
from collections.abc import Collection

from babel.messages.plurals import get_plural

from smtflow.lib.text.languages import locale_of
from smtflow.lib.text.protection.directives import keeps_placeholders, takes_arguments_of

_RULE = re.compile(r"\s*nplurals\s*=\s*([1-9])\s*;\s*plural\s*=([^;]+)")
_COUNTS = range(1002)


def usual_rule(language: str) -> str | None:
    """Returns a language's usual value of Plural-Forms, or None if the language is unknown."""
    locale = locale_of(language)
    return get_plural(locale).plural_forms if locale else None


class PluralRule:
    """A parsed Plural-Forms header, which says which form of a message each count takes."""

    def __init__(self, rule: str) -> None:
        """Raises ValueError if `rule` is not a valid value for Plural-Forms."""
        if not (found := _RULE.match(rule)):
            raise ValueError(rule)
        self.forms = int(found[1])
        try:
            form_of = list(map(gettext.c2py(found[2].strip()), _COUNTS))
        except ArithmeticError:
            raise ValueError(rule) from None
        if not set(form_of) <= set(range(self.forms)):
            raise ValueError(rule)
        self._form_of_one = form_of[1]
        self._is_for_one_alone = form_of.count(form_of[1]) == 1

    def sources(self, singular: str, plural: str, flags: Collection[str]) -> list[str]:
        """Returns the text to translate for each plural form: the singular or the plural.

        The singular is used only where it suits every count of its form. Russian's first form is
        also for 21, so "One file" cannot stand there for "%d files".
        """
        sources = [plural] * self.forms
        may_omit = self._is_for_one_alone and takes_arguments_of(singular, plural, flags)
        if self.forms > 1 and (may_omit or keeps_placeholders(plural, singular, flags)):
            sources[self._form_of_one] = singular
        return sources
