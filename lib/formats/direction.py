"""Which side of a catalogue is the source, and whether it is in the wanted languages at all.

A catalogue declares the language of its translations, but seldom that of its messages.
"""

import os
import re
from collections.abc import Sequence

from smtflow.lib.formats.request import NoPairs, ReadRequest, announce_direction
from smtflow.lib.formats.resources.naming import labelled
from smtflow.lib.progress import log
from smtflow.lib.text.languages import language_tag, matches
from smtflow.lib.text.spelling import are_alike

_ENGLISH_WORD = re.compile(r"\b(?:the|and|you|your|not|with|this|that|from|cannot|are)\b", re.I)


def translations_are_source(
    pairs: Sequence[tuple[str, str]],
    language: str,
    name: str,
    request: ReadRequest,
    messages_language: str | None = None,
    otherwise: str = "",
) -> bool:
    """Tells whether the translations are the source side, by the declared language and the text.

    `pairs` are the messages with their translations. Raises NoPairs if they are of no use.
    `otherwise` is the language to assume if nothing names one.
    """
    if not pairs:
        raise NoPairs(name, "found no sentence pairs, as none of its messages is translated")
    settings = request.settings
    # Without a declaration, a name such as en_GB.po tells the language.
    named = labelled(os.path.abspath(name))[0]
    if not language and any(matches(code, named) for code in settings.languages):
        language = named
    language = language or otherwise
    source, target = (matches(code, language.partition("@")[0]) for code in settings.languages)
    # Messages are nearly always written in English.
    into_english = matches("en", settings.target_lang)
    if request.any_languages:
        backwards = source if language else into_english
        sides = "msgid", f"msgstr ({language})" if language else "msgstr"
        announce_direction(name, *(sides[::-1] if backwards else sides))
        return backwards
    if not language:
        return into_english
    if not source and not target:
        cause = f"its translations are in {language}; name that as --source-lang or --target-lang"
        raise NoPairs(name, cause)
    if source and target:
        return False
    other = settings.source_lang if target else settings.target_lang
    if matches("en", other):
        return not target
    if are_alike(pairs) or (matches("en", language) and language_tag(language).variant):
        raise NoPairs(name, f"both its sides are varieties of {language}, and neither is {other}")
    english_side = _english_side(pairs)
    if not matches("en", language):
        if english_side == 0 or (messages_language and not matches(other, messages_language)):
            found = messages_language or "English"
            raise NoPairs(name, f"it translates {found} into {language}, and holds no {other}")
    # Editors leave their own language in the header, and it is often English.
    elif english_side == 0:
        _doubt(name, language, "the messages are English, so the header is ignored")
        return into_english
    elif english_side is None and not matches(other, messages_language or ""):
        _doubt(
            name, language, "its translations are taken as English; correct that if they are not"
        )
    return not target


def _doubt(name: str, language: str, verdict: str) -> None:
    log.warning('%s: its header says "Language: %s"; %s', name, language, verdict)


def _english_side(pairs: Sequence[tuple[str, str]]) -> int | None:
    """Returns 0 if the messages look English, 1 if the translations do, and otherwise None.

    A side looks English if it has far more of the commonest English words than the other side.
    """
    sides = zip(*pairs, strict=True)
    messages, translations = (len(_ENGLISH_WORD.findall("\n".join(side))) for side in sides)
    return 0 if messages > 3 * translations + 1 else 1 if translations > 3 * messages + 1 else None
