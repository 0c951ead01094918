"""How files and clients name the languages of a model."""

from smtflow.lib.errors import SmtflowError
from smtflow.lib.text.languages import language_tag, locale_of, matches, script_of

_RIGHT_TO_LEFT = ("adlm", "arab", "hebr", "mand", "nkoo", "rohg", "samr", "syrc", "thaa")
_MODIFIERS = {"latn": "latin", "cyrl": "cyrillic"}


class UnsuitableFile(SmtflowError):
    """A sound file that is not to be translated. In a folder, it is passed over."""


def bcp47(label: str) -> str:
    """The code for the web and for XML, such as pt-BR."""
    language, script, region, variant = language_tag(label)
    return "-".join(filter(None, (language, script.title(), region.upper(), variant)))


def gettext_code(label: str) -> str:
    """The code for a catalogue's header, such as pt_BR or sr@latin."""
    language, script, region, variant = language_tag(label)
    modifier = _MODIFIERS.get(script, variant)
    parts = language, "" if script in _MODIFIERS else script.title(), region.upper()
    return "_".join(filter(None, parts)) + f"@{modifier}" * bool(modifier)


def english_name(label: str) -> str:
    locale = locale_of(label)
    return (locale and locale.english_name) or label


def is_right_to_left(label: str) -> bool:
    return script_of(label) in _RIGHT_TO_LEFT


def serves(ours: str, theirs: str) -> bool:
    """A model of pt serves pt-BR, but one of zh does not serve zh-TW, which has another script."""
    return matches(ours, theirs) and script_of(ours) == script_of(theirs)


def require_language(name: str, side: str, declared: str, ours: str) -> None:
    if declared and not serves(ours, declared):
        raise UnsuitableFile(
            f"{name}: its {side} language is {declared}, but the model's is {ours}"
        )
