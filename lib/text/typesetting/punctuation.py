"""Each language's default punctuation, for where its training text gives no evidence."""

import unicodedata

from smtflow.lib.text.languages import language_of, script_of

_OPENING_QUOTES = {
    "„“": "bg cs de et is ka lt mk sk sl",
    "„”": "hr hu pl ro sr",
    "«»": "am ar az be ca el es eu fa fr gl hy it kk nb nn no ru sq uk",
    "””": "fi sv",
    "»«": "da",
    "「」": "ja",
    "“”": "zh",
}
_BY_SCRIPT = {
    "arab": dict(zip(",;?", "،؛؟", strict=True)),
    "armn": {".": "։"},
    "beng": {".": "।"},
    "deva": {".": "।"},
    "ethi": dict(zip(".,;", "።፣፤", strict=True)),
    "grek": {"?": ";"},
    "guru": {".": "।"},
    "hans": dict(zip(".,;:!?", "。，；：！？", strict=True)),
    "hant": dict(zip(".,;:!?", "。，；：！？", strict=True)),
    "jpan": dict(zip(".,!?", "。、！？", strict=True)),
    "khmr": {".": "។"},
    "mymr": dict(zip(".,", "။၊", strict=True)),
}
_BY_LANGUAGE = {"mr": {".": "."}, "ur": {".": "۔"}}
_PLAIN = {
    theirs: plain
    for table in (*_BY_SCRIPT.values(), *_BY_LANGUAGE.values())
    for plain, theirs in table.items()
    if not theirs.isascii()
}
# These marks follow a word without a space.
TRAILING = frozenset([*".,;:!?…%‰°)]}॥፥፦፧፡་།៕", "...", "::", "፡፡", *_PLAIN])
# These marks come before a word without a space.
LEADING = frozenset("([{¿¡#@$£¥₹་")


def usual_quotes(label: str) -> str:
    """Returns the language's opening and closing quotation marks."""
    if script_of(label) == "hant":
        return "「」"
    language = language_of(label)
    return next(
        (pair for pair, codes in _OPENING_QUOTES.items() if language in codes.split()), '""'
    )


def usual_mark(mark: str, label: str) -> str:
    """Returns the language's form of a full stop, comma or the like of any script.

    Any other mark is returned unchanged.

    >>> usual_mark("?", "ar"), usual_mark("。", "en")
    ('؟', '.')
    """
    plain = _PLAIN.get(mark, mark)
    own = _BY_SCRIPT.get(script_of(label), {}) | _BY_LANGUAGE.get(language_of(label), {})
    return own.get(plain, plain)


def is_wide(character: str) -> bool:
    """Tells whether this is wide punctuation, as in Chinese, which brings its own space."""
    return unicodedata.east_asian_width(character) in "WF" and not character.isalnum()
