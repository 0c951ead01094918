"""The codes by which clients ask for a language, which often differ from a model's own."""

from smtflow.lib.formats.locales import bcp47, serves
from smtflow.lib.text.languages import language_of, script_of

# LibreTranslate's own codes, and those that the CLDR has replaced.
_OTHER_CODES = {"pb": "pt-BR", "zt": "zh-Hant", "no": "nb", "tl": "fil"}


def is_served_by(ours: str, wanted: str) -> bool:
    """Tells whether a model's language suits a code that a client has sent."""
    return serves(usual_code(ours), usual_code(wanted))


def usual_code(code: str) -> str:
    """Returns the usual spelling of a code that LibreTranslate spells otherwise."""
    language, dash, rest = code.replace("_", "-").partition("-")
    return _OTHER_CODES.get(language.lower(), language) + dash + rest


def codes_of(ours: str) -> list[str]:
    """Returns a model's code, and then the others under which clients may look for it.

    >>> codes_of("fr-FR"), codes_of("zh-CN"), codes_of("zh-TW")
    (['fr-FR', 'fr'], ['zh-CN', 'zh', 'zh-Hans'], ['zh-TW', 'zh-Hant', 'zt'])
    """
    language = language_of(usual_code(ours))
    others = [language]
    if language in ("zh", "sr"):
        others.append(bcp47(f"{language}-{script_of(ours)}"))
    others += [code for code, usual in _OTHER_CODES.items() if language_of(usual) == language]
    return list(dict.fromkeys([ours, *(code for code in others if is_served_by(ours, code))]))
