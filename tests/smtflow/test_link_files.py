import json

import pytest

from tests.helpers import write_lines

LINKS = ["0-0 1-2 2-1", "", "0-0 1-1"]
GIZA = [
    "# Sentence pair (1) source length 3 target length 3 alignment score : 0.01",
    "the black cat .",
    "NULL ({ 4 }) le ({ 1 }) chat ({ 3 }) noir ({ 2 }) ",
    "# Sentence pair (3) source length 2 target length 2 alignment score : 0.01",
    "the dog",
    "NULL ({ }) le ({ 1 }) chien ({ 2 })",
]
FORMS = {
    "giza": GIZA,
    "fast_align": [f"{line} ||| -2.5e-05" for line in LINKS],
    "force_align": [f"a 1 ||| b ||| {line} ||| -2.5" for line in LINKS],
    "from 0": [f"{n}\t{line}" for n, line in enumerate(LINKS)],
    "from 1": [f"{n} {line}" for n, line in enumerate(LINKS, 1)],
    "trailing tab": [f"{n}\t{line}\t" for n, line in enumerate(LINKS)],
    "with texts": [f"1 le chat\tthe cat\t{line}" for line in LINKS],
}


@pytest.fixture
def aer(smtflow, tmp_path):
    def aer(gold, links, *flags):
        paths = write_lines(tmp_path / "gold", gold), write_lines(tmp_path / "links", links)
        result = smtflow("aer", "--json", "--gold", *paths, *flags)
        return json.loads(result.stdout)["aer"], result.stderr

    return aer


@pytest.mark.parametrize("name", FORMS)
def test_other_tools_formats(aer, name):
    assert aer(FORMS[name], LINKS) == aer(LINKS, FORMS[name]) == (0, "")


def test_numbers_out_of_step_draw_a_warning(aer):
    assert "line 2: the pair is numbered 5" in aer(["1\t0-0", "5\t0-0"], ["0-0"] * 2)[1]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (GIZA[3:] + GIZA[:3], "line 4: pair 1 follows"),
        (GIZA[:5], "line 4"),
        (GIZA[:2] * 2, "line 3"),
    ],
)
def test_a_damaged_giza_file(smtflow, tmp_path, lines, message):
    path = write_lines(tmp_path / "a", lines)
    assert message in smtflow("aer", "--gold", path, path, check=False).stderr


def test_gizas_reverse_file_is_turned_round(smtflow, tmp_path):
    forward = write_lines(tmp_path / "f", [GIZA[0], "a b", "NULL ({ }) x ({ 1 2 })"])
    reverse = write_lines(tmp_path / "r", [GIZA[0], "x", "NULL ({ }) a ({ }) b ({ 1 })"])
    assert smtflow("symmetrize", forward, reverse, "--symmetrize", "intersect").stdout == "0-1\n"


def test_gold_that_counts_from_one(aer):
    from_one = ["1-1 2-3 3-2", "", "1-1 2-2"]
    assert "count from 1: AER is 0.00 with --gold-from-one" in aer(from_one, LINKS)[1]
    assert aer(from_one, LINKS, "--gold-from-one") == (0, "")
    assert "without --gold-from-one" in aer(LINKS, LINKS, "--gold-from-one")[1]
    assert "links to score seem to count from 1" in aer(LINKS, from_one)[1]
    assert "with --swap-gold and with --gold-from-one" in aer(["1-3 2-4"], ["2-0 3-1"])[1]


def test_link_files_follow_the_encoding(smtflow, tmp_path):
    path = tmp_path / "a"
    path.write_bytes("кошка спит\tthe cat\t0-0\n".encode("cp1251"))
    assert "AER 0.00" in smtflow("aer", "--gold", path, path, "--encoding", "cp1251").stdout
    assert smtflow("symmetrize", path, path, "--encoding", "cp1251").stdout == "0-0\n"
