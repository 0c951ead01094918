"""The many ways to name a language: fr, fra, fra_Latn, fr-FR, sr@latin, French, Français.

Babel supplies the aliases, names and likely scripts of the Unicode CLDR.
"""

import functools
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from babel.core import Locale, UnknownLocaleError, get_global

# These are the languages' names for themselves. The CLDR has them too, but in a file for each
# language, and those would take a second to read.
_OWN_NAMES = """
    ar العربية, bg български, bn বাংলা, ca català, cs čeština, da dansk, el ελληνικά, et eesti,
    fa فارسی, fa farsi, fi suomi, he עברית, hi हिन्दी, hr hrvatski, hu magyar, it italiano,
    ja 日本語, ko 한국어, lt lietuvių, lv latviešu, nl nederlands, no norsk, pl polski,
    pt português, ro română, ru русский, sk slovenčina, sl slovenščina, sr српски, sv svenska,
    sw kiswahili, th ไทย, tr türkçe, uk українська, zh 中文, zh mandarin
"""
_NAMING_LANGUAGES = ("es", "de", "fr", "en")
_SCRIPT_MODIFIERS = {"latin": "latn", "cyrillic": "cyrl", "devanagari": "deva", "arabic": "arab"}
_TAG = re.compile(
    r"(?P<language>[a-z]{2,3})(?:-(?P<script>[a-z]{4}))?(?:-(?P<region>[a-z]{2}|\d{3}))?"
    r"(?:-(?P<variant>[a-z]{5,8}|\d[a-z\d]{3}))?(?:\.utf-?8)?(?:@(?P<modifier>[a-z]+))?"
)
_UNSPACED_SCRIPTS = ("hans", "hant", "hani", "jpan", "thai", "laoo", "khmr", "mymr", "tibt")


class LanguageTag(NamedTuple):
    """A language's label, split into its subtags.

    The subtags are in lower case, and empty where the label does not give them.
    """

    language: str
    script: str = ""
    region: str = ""
    variant: str = ""


@functools.lru_cache(1024)
def language_tag(label: str) -> LanguageTag:
    """Parses a language's code, locale or name into its subtags.

    A label that names no known language becomes the `language` subtag itself.
    """
    plain = _plain(label)
    if not (tag := _TAG.fullmatch(plain.replace("_", "-"))):
        code = _names().get(plain) if len(plain) < 40 else None
        return language_tag(code) if code else LanguageTag(plain)
    alias = get_global("language_aliases").get(tag["language"], tag["language"])
    modifier = tag["modifier"] or ""
    script = tag["script"] or _SCRIPT_MODIFIERS.get(modifier, "")
    variant = tag["variant"] or ("" if modifier in _SCRIPT_MODIFIERS else modifier)
    if "_" in alias:  # The code names a variety that files keep apart, as prs does Dari.
        alias = tag["language"]
    return LanguageTag(alias, script, tag["region"] or "", variant)


def parse(label: str) -> tuple[str, str]:
    """Returns a label's language, and its variety as a suffix such as -br."""
    language, *variety = language_tag(label)
    return language, "".join(f"-{part}" for part in variety if part)


def language_of(label: str) -> str:
    """Returns the code of the label's language, without script or region.

    >>> language_of("fra_Latn"), language_of("pt-BR"), language_of("German")
    ('fr', 'pt', 'de')
    """
    return language_tag(label).language


def script_of(label: str) -> str:
    """Returns the script that the label gives or implies, or "" for an unknown language."""
    language, script, region, _ = language_tag(label)
    likely = get_global("likely_subtags")
    full = likely.get(f"{language}_{region.upper()}") or likely.get(language)
    return script or (full.split("_")[1].lower() if full else "")


def is_main_variety(label: str) -> bool:
    """Tells whether a label has no region, or its language's likeliest, as en-US and de-DE have."""
    language, _, region, _ = language_tag(label)
    return not region or get_global("likely_subtags").get(language, "").endswith(region.upper())


def is_unspaced(label: str) -> bool:
    """Tells whether the language is written without spaces between its words."""
    return script_of(label) in _UNSPACED_SCRIPTS


@functools.lru_cache(64)
def locale_of(label: str) -> Locale | None:
    """Returns the CLDR's nearest locale, which knows how the language writes numbers, or None."""
    language, script, region, _ = language_tag(label)
    for parts in ((script, region), (region,), (script,), ()):
        try:
            return Locale.parse("_".join(filter(None, (language, *parts))))
        except (UnknownLocaleError, ValueError):
            continue
    return None


def is_language(label: str) -> bool:
    """Tells whether the label names a language.

    Nearly any three letters are some language's code, so only the better known ones count.
    """
    language = language_of(label)
    return language in _english_names() and (len(language) == 2 or language != _plain(label))


def best_matches(wanted: str, labels: Sequence[str]) -> list[int]:
    """Returns the indices of the labels that fit the wanted language best.

    The label fr-CA fits a wanted fr, but not a wanted fr-FR.
    """
    if wanted in labels:
        return [place for place, label in enumerate(labels) if label == wanted]
    distances = [_distance(wanted, label) for label in labels]
    least = min((each for each in distances if each is not None), default=-1)
    return [place for place, distance in enumerate(distances) if distance == least]


def matches(wanted: str, label: str) -> bool:
    """Tells whether the label names the wanted language, in no conflicting variety."""
    return bool(best_matches(wanted, [label]))


def _distance(wanted: str, label: str) -> int | None:
    """Scores how far two labels differ: most by script, then by variant, then by region.

    Returns None if they name different languages, or contradict each other.
    """
    ours, theirs = language_tag(wanted), language_tag(label)
    if ours.language != theirs.language:
        return None
    other_script = script_of(wanted) != script_of(label)
    if other_script and any(ours[1:3]) and any(theirs[1:3]):
        return None
    if any(a and b and a != b for a, b in zip(ours[2:], theirs[2:], strict=True)):
        return None
    return 4 * other_script + 2 * (ours.variant != theirs.variant) + (ours.region != theirs.region)


def _plain(label: str) -> str:
    """Returns the label in lower case and without accents."""
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", label.strip().casefold()))


@functools.cache
def _english_names() -> dict[str, str]:
    return dict(Locale("en").languages)


@functools.cache
def _names() -> dict[str, str]:
    """Returns the code of each language, by its name in a few languages."""
    named = [item for each in _NAMING_LANGUAGES for item in Locale(each).languages.items()]
    named += re.findall(r"(\w+) ([^\s,]+)", _OWN_NAMES)
    return {_plain(name): code for code, name in named if len(name) > 3 or not name.isascii()}
