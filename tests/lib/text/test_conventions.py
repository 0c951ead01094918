"""Languages' names, case, numbers and accelerators."""

import pytest

from smtflow.lib.evaluate.scores import bleu_tokenizer
from smtflow.lib.text.case import capitalize, learn_folding, lower, upper
from smtflow.lib.text.languages import best_matches, language_of, script_of
from smtflow.lib.text.numbers import learn_styles, restyle
from smtflow.lib.text.protection.accelerators import split_accelerator
from smtflow.lib.text.tokenizers.unicode import UnicodeTokenizer
from smtflow.lib.text.typesetting.spacing import learn_spacing


@pytest.mark.parametrize(
    ("code", "labels"),
    [
        ("fr", ["fra", "fre", "fra_Latn", "FR-ca", "fr_FR.UTF-8", "French", "Français"]),
        ("zh", ["zho", "cmn", "zh-Hans-CN", "zho_Hant", "Chinese", "中文"]),
        ("sr", ["srp", "sr@latin", "sr_RS@latin", "Serbian"]),
        ("ar", ["arb", "ara", "arb_Arab"]),
        ("cni", ["cni"]),
    ],
)
def test_names_of_a_language(code, labels):
    assert {language_of(label) for label in labels} == {code}


def test_varieties():
    assert [*map(script_of, ["sr", "sr@latin", "zh-TW", "zh"])] == ["cyrl", "latn", "hant", "hans"]
    assert best_matches("zh-Hant", ["zh-CN", "zh-TW"]) == [1]
    assert best_matches("fra_Latn", ["en", "fr-FR"]) == [1]
    assert best_matches("sr@latin", ["sr", "sr-Latn"]) == [1]
    assert best_matches("pt-BR", ["pt-PT"]) == []


def test_the_tokeniser_of_bleu_follows_the_language():
    found = [*map(bleu_tokenizer, ["zho_Hans", "th", "lao", "my", "hi", "xx"])]
    assert found == ["zh", "char", "char", "char", "13a", "13a"]
    assert bleu_tokenizer("kor") in ("ko-mecab", "char")


def test_case():
    assert (lower("IŞIK İKİ", "tr"), upper("ışık iki", "tr")) == ("ışık iki", "IŞIK İKİ")
    assert (lower("İki It", "en"), capitalize("iki", "tr")) == ("iki it", "İki")
    assert (upper("οδός Μάιος", "el"), lower("ΟΔΟΣ", "el")) == ("ΟΔΟΣ ΜΑΪΟΣ", "οδος")
    assert (upper("Straße", "de"), capitalize("ijs", "nl")) == ("STRASSE", "IJs")
    words = ["STRASSE", "Straße", "Masse", "Maße", "ΟΔΟΣ", "οδός"]
    assert [*map(learn_folding(words, "de").fold, words)] == [
        "straße",
        "straße",
        "masse",
        "maße",
        "οδός",
        "οδός",
    ]


def restyled(line, source, target, training=()):
    ours, theirs = UnicodeTokenizer(source), UnicodeTokenizer(target)
    styles = learn_styles([(ours(a), theirs(b)) for a, b in training], (source, target))
    tokens = ours(line)
    numbers = restyle(tokens, *styles)
    return tokens._replace(texts=[numbers.get(n, t) for n, t in enumerate(tokens.texts)]).line()


@pytest.mark.parametrize(
    ("source", "target", "line", "wanted"),
    [
        ("en", "de", "pay 1,234,567.5 or -0.25 or 10,000", "pay 1.234.567,5 or -0,25 or 10.000"),
        ("de", "en", "zahle 1.500 oder 1,500 oder 2,5", "zahle 1,500 oder 1.500 oder 2.5"),
        ("fr", "en", "paie 10 000,5 en 2024", "paie 10,000.5 en 2024"),
        ("en", "de", "use Python 3.12 or 3.13", None),
        ("en", "de", "see version 2.5, 1.2.3, 10:30, 1,2,3 and 192.168.100.200", None),
        ("de", "en", "am 3.10.2024 mit 2.5 und 192.168.100.200", None),
        ("en", "de", "take [100,200] or 1–5", None),
        ("fr", "en", "paie 1.500 ici", None),
        ("en", "cni", "pay 10,000.5 now", None),
    ],
)
def test_numbers_keep_their_value(source, target, line, wanted):
    assert restyled(line, source, target) == (wanted or line)


def test_numbers_follow_the_translators():
    mexican = [("pay 2.5 or 10,000 now", "paga 2.5 o 10,000 ya")]
    assert restyled("pay 3.5 or 20,000", "en", "es", mexican) == "pay 3.5 or 20,000"
    # This Spanish is not written as in Spain, so its 1.500 is not known to be thousands.
    assert restyled("paga 1.500", "es", "en", [pair[::-1] for pair in mexican]) == "paga 1.500"
    indian = [("pay 100,000 now", "1,00,000 दो")]
    assert restyled("pay 12,345,678", "en", "hi", indian) == "pay 1,23,45,678"
    assert restyled("pay 20 now", "en", "fa", [("pay 15 now", "۱۵ بده")]) == "pay ۲۰ now"


@pytest.mark.parametrize(
    ("line", "wanted"),
    [
        *(("E&xit", "Exit"), ("Save _As...", "Save As..."), ("En_registrer", "Enregistrer")),
        *(
            ("~Print", "Print"),
            ("打开(&O)...", "打开..."),
            ("Show hi_dden files", "Show hidden files"),
        ),
        *(("R&D costs", None), ("Tom & Jerry", None), ("Set max_size", None), ("a &amp; b", None)),
        *(("Open ~/notes", None), ("Use _PyObject", None), ("See https://a.org/?x&y", None)),
        *(("Use _the value_", None), ("Play rock&roll", None), ("Die Schüler_innen", None)),
        ("The _hidden attribute is not for you.", None),
    ],
)
def test_accelerators(line, wanted):
    knows = {"hidden", "max", "size", "maxsize"}.__contains__
    plain, found = split_accelerator(line, UnicodeTokenizer("en").find_spans, knows)
    assert (plain, bool(found)) == (wanted or line, bool(wanted))


@pytest.mark.parametrize(
    ("language", "line"),
    [
        ("fr", "Il dit\u00a0: «\u00a0l’eau (froide)\u00a0», non\u00a0?"),
        ("es", "¿Dijo “sí” o no? ¡Paga $5!"),
        ("hi", "यह पानी है। हाँ, है।"),
        ("ar", "نعم، أين الماء؟"),
        ("ko", "MWP에서 3명이 “물”을 EU 밖에서 마신다."),
        ("en", "On the 125th day, 5 km."),
        ("zh", "他说：“我喜欢中国。”"),
    ],
)
def test_spacing_without_evidence(language, line):
    tokens = UnicodeTokenizer(language)(line)
    assert learn_spacing([], language).join(tokens.words, tokens.texts) == line


@pytest.mark.parametrize(
    ("language", "seen", "line"),
    [
        ("fr", "Quoi? Il dit: «oui».", "Non: il veut «ça»?"),
        ("zh", "我 喜欢 中国 。", "他们 学习 中文 。"),
        ("en", "A dog - no cat - ran 5-ish km .", "A cat - yes - ran ."),
    ],
)
def test_spacing_follows_the_text(language, seen, line):
    tokenizer = UnicodeTokenizer(language)
    tokens = tokenizer(line)
    assert learn_spacing([tokenizer(seen)], language).join(tokens.words, tokens.texts) == line
