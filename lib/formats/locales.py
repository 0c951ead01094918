"""How files and clients name the languages of a model."""

from smtflow.lib.errors import SmtflowError
from smtflow.lib.text.languages import language_tag, locale_of, matches, script_of

_RIGHT_TO_LEFT = ("adlm", "arab", "hebr", "mand", "nkoo", "rohg", "samr", "syrc", "thaa")
_MODIFIERS = {"latn": "latin", "cyrl": "cyrillic"}


class UnsuitableFile(SmtflowError):
    """An error for a valid file that must not be translated. In a folder, the file is skipped."""


class NotForTranslation(UnsuitableFile):
    """An error for a file that a translation must lack. In a folder, it is not even copied."""


def bcp47(label: str) -> str:
    """Returns a language's code as the web and XML spell it (BCP 47).

    >>> bcp47("pt_br")
    'pt-BR'
    """
    language, script, region, variant = language_tag(label)
    return "-".join(filter(None, (language, script.title(), region.upper(), variant)))


def gettext_code(label: str) -> str:
    """Returns a language's code as a catalogue's header spells it, such as pt_BR or sr@latin."""
    language, script, region, variant = language_tag(label)
    modifier = _MODIFIERS.get(script, variant)
    parts = language, "" if script in _MODIFIERS else script.title(), region.upper()
    return "_".join(filter(None, parts)) + f"@{modifier}" * bool(modifier)


def english_name(label: str) -> str:
    """Returns a language's name in English, or the label itself if the language is unknown."""
    locale = locale_of(label)
    return (locale and locale.english_name) or label


def is_right_to_left(label: str) -> bool:
    """Tells whether a language's script is written from right to left."""
    return script_of(label) in _RIGHT_TO_LEFT


def serves(ours: str, theirs: str) -> bool:
    """Tells whether a model of the language `ours` suits text in the language `theirs`.

    A model of pt serves pt-BR, but a model of zh does not serve zh-TW, which has another script.
    """
    return matches(ours, theirs) and script_of(ours) == script_of(theirs)


def require_language(name: str, side: str, declared: str, ours: str) -> None:
    """Raises UnsuitableFile if a file declares a language that the model does not serve."""
    if declared and not serves(ours, declared):
        raise UnsuitableFile(
            f"{name}: its {side} language is {declared}, but the model's is {ours}"
        )
