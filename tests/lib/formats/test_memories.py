import pytest

from smtflow.lib.datasets.pairs import read_pair_file
from smtflow.lib.errors import SmtflowError
from smtflow.lib.formats.settings import ReadingSettings
from smtflow.lib.reading import streams

DOOR = "<source>the door</source><target>la porte</target>"
OTHER = "<source>x</source><target>y</target>"


def xliff1(body):
    return (
        '<xliff xmlns="urn:oasis:names:tc:xliff:document:1.2" xmlns:mq="MQXliff">'
        f'<file source-language="en" target-language="fr"><body>{body}</body></file></xliff>'
    )


def xliff2(body):
    return f'<xliff version="2.1" srcLang="en" trgLang="fr"><file>{body}</file></xliff>'


def unit(target, source="the door"):
    return xliff1(f"<trans-unit><source>{source}</source><target>{target}</target></trans-unit>")


def tmx(french):
    sides = f'<tuv xml:lang="en"><seg>the door</seg></tuv><tuv xml:lang="fr"><seg>{french}</seg>'
    return f"<tmx><body>\n<tu>{sides}</tuv></tu></body></tmx>"


def segments(*texts):
    return " ".join(f'<mrk mtype="seg" mid="{mid}">{text}</mrk>' for mid, text in texts)


@pytest.fixture
def read(write):
    settings = ReadingSettings(source_lang="en", target_lang="fr")
    return lambda text: list(read_pair_file(write("memory", text), settings))


ONE_DOOR = {
    "Trados's changes": unit(
        'la <mrk mtype="x-sdl-deleted">grille</mrk><mrk mtype="x-sdl-added">porte</mrk>'
    ),
    "memoQ's changes": unit(
        'la <mrk mtype="x-mq-tc" mq:tctype="del">grille</mrk><mrk mq:tctype="ins">porte</mrk>'
    ),
    "memoQ's status": xliff1(
        f'<trans-unit mq:status="NotStarted">{OTHER}</trans-unit><trans-unit>{DOOR}</trans-unit>'
    ),
    "groups": xliff1(
        f'<group translate="no"><group><trans-unit>{OTHER}</trans-unit></group>'
        f'<trans-unit translate="yes">{DOOR}</trans-unit></group>'
    ),
    "after a group": xliff1(f'<group translate="no"/><trans-unit>{DOOR}</trans-unit>'),
    "units": xliff2(
        f'<unit translate="no"><segment>{OTHER}</segment></unit>'
        f'<group translate="no"><unit><segment>{OTHER}</segment></unit></group>'
        f'<unit><segment state="initial">{OTHER}</segment><ignorable>{OTHER}</ignorable>'
        f'<segment state="final">{DOOR}</segment></unit>'
    ),
    "a break by its content": tmx("la<ph>&lt;br/&gt;</ph>porte"),
    "a break in RTF": tmx(r"la<ph>\line </ph>porte"),
    "a break by its type": unit('la<x ctype="x-html-br"/>porte'),
    "a break by reference": xliff2(
        '<unit><originalData><data id="d">&lt;br&gt;</data></originalData><segment>'
        '<source>the<cp hex="000B"/>door</source><target>la<ph dataRef="d"/>porte</target>'
        "</segment></unit>"
    ),
    "bold within a word": tmx("la <bpt>&lt;b&gt;</bpt>p<ept>&lt;/b&gt;</ept>orte"),
}


@pytest.mark.parametrize("name", ONE_DOOR)
def test_only_the_current_finished_text_is_read(read, name):
    assert read(ONE_DOOR[name]) == [("the door", "la porte")]


def test_segments_are_paired_by_their_ids(read):
    text = xliff1(
        "<trans-unit><source>One. Two. Three.</source>"
        f"<seg-source><g>{segments((1, 'One.'), (2, 'Two.'), (3, 'Three.'))}</g></seg-source>"
        f"<target>{segments((3, 'Trois.'), (2, ''), (1, 'Un.'))}</target></trans-unit>"
    )
    assert read(text) == [("One.", "Un."), ("Three.", "Trois.")]


def test_a_file_of_new_targets_says_so(read):
    with pytest.raises(SmtflowError, match=r"every segment is skipped: 1 .* marked as new"):
        read(unit("la porte").replace("<target>", '<target state="new">'))


@pytest.mark.parametrize("block", [3, 1 << 16])
def test_forbidden_characters_cost_only_a_warning(read, caplog, monkeypatch, block):
    monkeypatch.setattr(streams, "BLOCK", block)
    text = tmx("la&#11;porte&#x1E;fe&#x001f;nêtre\x0c&#233;&#x41;&#9;&amp;#1;" + " " * 600)
    assert read(" " * 600 + text) == [("the door", "la porte-fenêtre éA\t&#1;")]
    assert "line 2: XML allows no control characters" in caplog.text


def test_a_no_break_space_survives(read):
    assert read(tmx("la\u00a0porte\u202f!\n ")) == [("the door", "la\u00a0porte\u202f!")]


def test_a_memory_brings_its_own_languages_if_none_is_named(write, caplog):
    path = write("a.tmx", tmx("дверь").replace('"fr"', '"ru"'))
    found = list(read_pair_file(path, ReadingSettings(), any_languages=True))
    assert found == [("the door", "дверь")] and "'en' as the source" in caplog.text
