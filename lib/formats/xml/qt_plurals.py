"""The number of plural forms that Qt wants for a language, which is not gettext's or the CLDR's."""

from smtflow.lib.text.languages import language_of

# These are the counts that `lupdate` 6.4 writes. Qt gives every other language one form.
_LANGUAGES_BY_COUNT = {
    2: """aa ab af am as ay az ba bg bn br ca co da de el en eo es et eu fi fil fo fr fur fy gl gu
        ha he hi hy ia ie is it ka kk kl km kn ks ku kw ky la lb ln lo mg ml mn mr nb ne nl nn no oc
        or pa ps pt qu rm rn rw sd si sn so sq ss st sv sw ta te tg ti tk tl tn to ts ug ur uz vo wa
        wo xh yi zu""",
    3: "be bs cs dv ga gv hr ik iu lt lv mi mk pl ro ru sa se sh sk sm sr uk",
    4: "gd mt sl",
    5: "cy",
    6: "ar",
}


def numerus_forms(language: str) -> int:
    """Returns how many forms a plural message has in a language.

    >>> numerus_forms("fr"), numerus_forms("tr"), numerus_forms("ru_RU")
    (2, 1, 3)
    """
    code = language_of(language)
    return next((n for n, codes in _LANGUAGES_BY_COUNT.items() if code in codes.split()), 1)
