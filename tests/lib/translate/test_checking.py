import pytest

from smtflow.lib.text.protection.printf import POSITIONAL
from smtflow.lib.translate.checking import fault_in


@pytest.mark.parametrize(
    ("source", "good", "bad"),
    [
        ("Squares", "Carrés", " "),
        ("Squares", "Carrés", "-"),
        ("a <b>3</b>", "un <b>3</b>", "un <b>3</b>tag⟧"),
        ("in %FOLDER", "im %FOLDER-Ordner", "%F älteren"),
        ("in %s", "im %s", "im %sRODUCTNAME"),
        ("the :name", "das „:name“", "das : name"),
        ("the :name", ":name字段", "die :names"),
        ("a #b#", "#b# a", "#b# #b#"),
        ("%s of %d", "%s de %d", "%d de %s"),
        ("a <i>b</i> <b>c</b>", "<b>c</b> <i>b</i> a", "<i>b <b></i>c</b> a"),
        ("a <i>b</i>", "<i>b</i> a", "b <i></i> a"),
        ("the %1$sred file%2$s", "%1$sle rouge%2$s", "le rouge %1$s %2$s"),
        ("the %1$sred file%2$s", "%1$s红%2$s", "%2$sle rouge%1$s"),
        ("[a](b.md) c", "c [à](b.md)", "c à [](b.md)"),
        (
            "{n, plural, one {a} other {b}}",
            "{n, plural, one {x} other {y}}",
            "{n, plural, one {} other {y}}",
        ),
        ("1,500.25 km", "1 500,25 km", "150025 km"),
        ("100,000 of 12", "১,০০,০০০ ১২", "100,000 13"),
        ("1, 2 and 3", "1, 2 et 3", "1,2 et 3"),
    ],
)
def test_the_check_passes_a_good_translation_and_stops_a_bad_one(source, good, bad):
    assert fault_in(source, good, {}) == "" != fault_in(source, bad, {})


def test_a_run_that_the_translators_translate_may_change():
    assert fault_in("on #sale", "en #solde", {}) and not fault_in(
        "on #sale", "en #solde", {"#sale": False}
    )


@pytest.mark.parametrize(
    "words", ["Open file", "ფაილის გახსნა", "ፋይል ክፈት", "ệch mở", "ở", "phải,", "አሉት፡፡", "SOCKSv4"]
)
def test_an_emptied_pair_is_seen_in_every_script_with_spaces(words):
    source = f"%1$s{words}%2$s"
    assert "empties a pair" in fault_in(source, "Open %1$s%2$s", {})
    assert not fault_in(source, "%1$sOpen%2$s", {})


def test_apples_placeholder_is_positional():
    assert "order" in fault_in("%@ has %d files", "%d Dateien hat %@", {})
    assert POSITIONAL.match("%@") and not POSITIONAL.match("%1$@")
