"""The many ways in which files name a language: fr, fr-FR, fra_Latn, French, Français."""

import re
import unicodedata
from collections.abc import Sequence

_NAMES = """
    ar ara arabic, bg bul bulgarian, ca cat catalan, cs ces cze czech, da dan danish dansk,
    de deu ger german deutsch allemand, el ell gre greek, en eng english anglais englisch ingles,
    es spa spanish espanol espagnol, et est estonian, fa fas persian, fi fin finnish suomi,
    fr fra fre french francais franzosisch frances, he heb hebrew, hi hin hindi, hr hrv croatian,
    hu hun hungarian magyar, id ind indonesian, it ita italian italiano, ja jpn japanese,
    ko kor korean, lt lit lithuanian, lv lav latvian, nl nld dut dutch nederlands,
    no nor norwegian, pl pol polish polski, pt por portuguese portugues, ro ron rum romanian,
    ru rus russian, sk slk slovak, sl slv slovenian, sv swe swedish svenska, th tha thai,
    tr tur turkish, uk ukr ukrainian, vi vie vietnamese, zh zho chi cmn chinese
"""
_CODES = {name: names.split()[0] for names in _NAMES.split(",") for name in names.split()}
# A language, then perhaps a script and a region.
_TAG = re.compile(r"([a-z]+)((?:-[a-z]{4})?(?:-(?:[a-z]{2}|\d{3}))?)")


def parse(label: str) -> tuple[str, str]:
    """A label's language and variety; anything that is no language tag stands for itself."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", label.strip().casefold()))
    tag = _TAG.fullmatch(plain.replace("_", "-"))
    if tag and (tag[1] in _CODES or len(tag[1]) <= 3):
        return _CODES.get(tag[1], tag[1]), tag[2]
    return plain, ""


def is_language(label: str) -> bool:
    return parse(label)[0] in _CODES


def best_matches(wanted: str, labels: Sequence[str]) -> list[int]:
    """The places of the labels that fit best: fr takes fr-CA, but fr-FR does not."""
    if wanted in labels:
        return [place for place, label in enumerate(labels) if label == wanted]
    language, variety = parse(wanted)
    found = {place: tag[1] for place, tag in enumerate(map(parse, labels)) if tag[0] == language}
    for fitting in (variety, ""):
        if places := [place for place in found if found[place] == fitting]:
            return places
    return [] if variety else list(found)


def matches(wanted: str, label: str) -> bool:
    return bool(best_matches(wanted, [label]))
