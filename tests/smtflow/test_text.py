"""Users' own text, from a trained model to its translation."""

import json
import random
import re
import tracemalloc
from collections import Counter
from pathlib import Path

import pytest

from smtflow import SmtflowError, Translator
from smtflow.lib.progress import collected_warnings
from smtflow.lib.text.tokenizers.unicode import UnicodeTokenizer
from smtflow.tasks.stages.corpus.download_corpus import DownloadCorpus
from smtflow.tasks.stages.translation.decode import Decode
from tests.helpers import computed_by, lines_of, toy_pairs, write_lines
from tests.lib.text.samples import CASES, PROTECTED, random_line


@pytest.fixture(scope="module")
def translator(model):
    return Translator.load(model)


def replayed(table, folder, language=None, **settings):
    """A model of English into the table's language, without a run's report."""
    decode = Decode(
        **dict.fromkeys(("train", "dev", "test"), str(table)),
        **{"source_lang": "en", "target_lang": language or table.stem, "workdir": folder},
        **{"neural_epochs": 0, "tune_rounds": 0, "translation_memory": False, **settings},
    )
    decode.write_model(folder / "model")
    return Translator.load(folder / "model")


@pytest.mark.parametrize(
    "table", sorted(CASES.glob("*/*.tsv")), ids=lambda path: f"{path.parent.name}-{path.stem}"
)
def test_a_translation_memory_is_replayed(table, tmp_path):
    english, wanted = zip(*(row.split("\t") for row in lines_of(table)[1:]), strict=True)
    translator = replayed(table, tmp_path)
    assert [each.text for [each] in translator.nbest(english, 1)] == list(wanted)
    if table.parent.name == "case":
        assert translator.translate("Two books.").startswith("İki kitap")
        assert translator.translate("ONE BOOK") == "BİR KİTAP"


def test_chinese_is_segmented_scored_and_set_as_written(tmp_path):
    words = {
        "the": "",
        "a": "一只",
        "cat": "猫",
        "dog": "狗",
        "bird": "鸟",
        "horse": "马",
        "man": "人",
    }
    words |= {"sees": "看见", "follows": "跟随", "likes": "喜欢", "seeks": "寻找", ".": "。"}
    words |= {"black": "黑色的", "white": "白色的", "red": "红色的", "green": "绿色的"}
    english = [line for _, line, _ in toy_pairs(200)]
    write_lines(tmp_path / "all.en", english)
    write_lines(tmp_path / "all.zho", ["".join(map(words.get, line.split())) for line in english])
    settings = {"train": tmp_path / "all", "source_lang": "en", "target_lang": "zho"}
    computed_by(
        {
            **settings,
            "workdir": tmp_path,
            "translation_memory": False,
            "neural_epochs": 0,
            "tune_rounds": 0,
        }
    )
    metrics = json.loads((tmp_path / "runs/default/metrics.json").read_text())
    assert "tok:zh" in metrics["signature"] and metrics["bleu"] > 80
    translator = Translator.load(tmp_path / "runs/default/model")
    assert translator.translate('a dog sees "a bird", a horse?') == "一只狗看见“一只鸟”，一只马？"
    assert translator.translate("a &dog") == "一只狗(&D)"


@pytest.mark.parametrize(
    ("source", "wanted"),
    [
        (
            "Le chat voit un chien. Un chien suit le chat.",
            "The cat sees a dog . A dog follows the cat .",
        ),
        ("LE CHAT NOIR VOIT %s", "THE BLACK CAT SEES %s"),
        ("  le chat :\t le chien ", "  the cat:\t the dog "),
        ("Le <b>chat</b> noir voit un **chien**", "The black <b>cat</b> sees a **dog**"),
        ("<0>le [chat <i>noir</i>](a.md)</0>", "<0>the [<i>black</i> cat](a.md)</0>"),
        ("le « chat noir » (un chien)", 'the "black cat" (a dog)'),
        ("  -c, --chat    le chat\vle chien", "  -c, --chat    the cat\vthe dog"),
        ("le chien<sup>1</sup> voit 5\u00a0kB", "the dog<sup>1</sup> sees 5\u00a0kB"),
        ("un chat<SUB>2</SUB> voit", "a cat<SUB>2</SUB> sees"),
        ("le chien<sup>noir</sup>", "the dog<sup>black</sup>"),
        ("le chien<sup><b></b></sup>", "the dog<sup><b></b></sup>"),
        ("le chien<sup><b>noir</b></sup>", "the dog<sup><b>black</b></sup>"),
        ("1) Le CHAT voit __un chien__ log(x)", "1) The CAT sees __a dog__ log(x)"),
        ("- [ ] Le [b]chat[/b] noir", "- [ ] The black [b]cat[/b]"),
        ("Le c&hat noir", "The black &cat"),
        ("Le chat\\nUn chien<br/>le cheval", "The cat\\nA dog<br/>the horse"),
        (
            "{n, plural, one {Un chat} other {# chien noir}}",
            "{n, plural, one {A cat} other {# black dog}}",
        ),
        ("le chat voit 10 000,5 %.1fMB", "the cat sees 10,000.5 %.1fMB"),
        ('- le chien \\"chat noir\\"', '- the dog \\"black cat\\"'),
    ],
)
def test_case_markup_and_white_space(translator, source, wanted):
    assert translator.translate(source) == wanted


@pytest.mark.parametrize("decoder", ["stack", "greedy"])
def test_every_protected_piece_comes_through_once(model, decoder):
    chance, translator = random.Random(2), Translator.load(model, decoder=decoder)
    pairs = [("<b>", "</b>"), ("**", "**"), ("(", ")"), ("[", "](a/b.md)"), ("<0>", "</0>")]
    tokenizer = UnicodeTokenizer("en")
    for french, _, _ in toy_pairs(60, seed=3):
        words, pieces = french.split()[:-1], chance.sample(PROTECTED, 3)
        marked = chance.sample(pairs, 2)
        inner = sorted(chance.choices(range(len(words)), k=2))
        outer = chance.randint(0, inner[0]), chance.randint(inner[1], len(words) - 1)
        for (opening, closing), (first, last) in zip(marked, (inner, outer), strict=True):
            words[first], words[last] = opening + words[first], words[last]
            words[last] += closing
        for piece in pieces:
            words.insert(chance.randint(1, len(words)), piece)
        line = " ".join(words)
        for found in translator.nbest(line, 3):
            before, after = tokenizer(line), tokenizer(found.text)
            assert not Counter(pieces) - Counter(after.texts), (line, found.text)
            enclosing = (
                sorted((t.texts[a], t.texts[b]) for a, b in t.pairs) for t in (before, after)
            )
            assert next(enclosing) == next(enclosing), (line, found.text)


@pytest.mark.parametrize("inside", ["3", "12", "1999", "2.5", "%s", "{n}"])
@pytest.mark.parametrize("pair", ["<b>{}</b>", "[{}](a.md)", "<i>{}</i>"])
def test_a_model_that_knows_tags_closes_one_after_a_number_or_placeholder(demo_model, pair, inside):
    marked = pair.format(inside)
    translation = Translator.load(demo_model).translate(f"Ouvrir {marked} fichiers")
    assert sorted(translation.lower().split()) == sorted(["open", marked, "files"])


def test_any_line_can_be_translated(translator):
    chance, tokenizer = random.Random(4), UnicodeTokenizer("fr")
    for line in (random_line(chance) for _ in range(300)):
        [found] = translator.nbest(line, 1)
        assert bool(found.tokens) == bool(tokenizer(line.strip()).texts)
        assert all(i < len(found.source_tokens) and j < len(found.tokens) for i, j in found.links)


def test_placeholders_without_numbers_keep_their_order(tmp_path):
    rows = [
        "en\tfr",
        *(f"%{a} of %{b} files\t%{b} fichiers dont %{a}" for a, b in ("sd", "df", "xs")),
    ]
    translator = replayed(write_lines(tmp_path / "fr.tsv", rows), tmp_path)
    assert re.findall("%.", translator.translate("%s of %d files")) == ["%s", "%d"]


def test_a_users_own_pattern(model, toy):
    line = "le chat voit le cheval blanc"
    assert Translator.load(model, protect=r"cheval \w+").translate(line).endswith("cheval blanc")
    with pytest.raises(SmtflowError, match="--protect is no regular expression"):
        Translator.load(model, protect="(")


def test_a_long_line_takes_little_memory(translator):
    line = "chat noir " * 2000
    tracemalloc.start()
    words = Counter(translator.translate(line).split())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # The future costs of one sentence of this length would take 128 MB.
    assert words["cat"] == words["black"] == 2000 and peak < 20 << 20


def test_an_n_best_list_combines_the_sentences_of_a_line(translator):
    one, other = "Le chat voit un chien noir.", "Un homme suit le cheval blanc."
    lists = translator.nbest([one, other], 6)
    sums = sorted((a.score + b.score for a in lists[0] for b in lists[1]), reverse=True)
    found = [each.score for each in translator.nbest(f"{one} {other}", 6)]
    assert len(found) > 3 and found[:3] == pytest.approx(sums[:3])


def test_the_report_shows_what_bleu_cannot(toy):
    write_lines(toy["test"] + ".fr", ["le zèbre voit __main__.py", "un zèbre aime %s"])
    write_lines(toy["test"] + ".en", ["the zebra sees __main__.py", "a zebra likes %s"])
    folder = Path(toy["workdir"], "runs/default")
    glossary = str(write_lines(folder.parents[2] / "terms.tsv", ["__main__.py\tthe program"]))
    for changes, lost in (
        ({}, []),
        ({"tokenizer": "moses"}, []),
        ({"glossary": glossary}, ["__main__.py"]),
    ):
        computed_by(toy, **changes, tune_rounds=0, neural_epochs=0)
        metrics = json.loads((folder / "metrics.json").read_text())
        assert metrics["protected"] == {"total": 2, "intact": 2 - len(lost), "lost": lost}
        assert metrics["corpus"]["unknown_words"][0] == ["zèbre", 2]
        assert "<bdi>zèbre</bdi> (2)" in (folder / "report.html").read_text()


@pytest.mark.parametrize(
    ("side", "warning"), [(1, "looks swapped"), (None, "never occur in training")]
)
def test_a_test_set_of_other_words_is_warned_of(toy, side, warning):
    write_lines(
        toy["test"] + ".fr", [row[side] if side else "ganz andere Wörter" for row in toy_pairs(40)]
    )
    with collected_warnings() as warnings:
        computed_by(toy)
    assert any(warning in each for each in warnings)


def test_the_aligner_knows_turkish_case(smtflow):
    flags = "-i", CASES / "lower-case/pairs.txt", "--source-lang", "tur"
    rows = smtflow("lexicon", *flags, "--threshold", 0).stdout.splitlines()
    assert {row.split("\t")[0] for row in rows} == {"iki", "kedi", "köpek", "ışık", "var", "yok"}


def test_emphasised_names_are_copied_where_the_translators_do(tmp_path):
    rows = ["en\tfr", "the size\tla taille", "size\ttaille", "not\tpas", "*not* here\t*pas* ici"]
    rows += [f"see *{name}*\tvoir *{name}*" for name in "abcdefghijklmnop"]
    translator = replayed(write_lines(tmp_path / "fr.tsv", rows), tmp_path)
    assert translator.translate(["*size*", "*not*", "**size**"]) == [
        "*size*",
        "*pas*",
        "**taille**",
    ]


@pytest.mark.parametrize(
    ("language", "rows"),
    [
        ("fr", ["Click Save\tCliquez sur «\u00a0Enregistrer\u00a0»", "Click here\tCliquez ici"]),
        ("vi", ["Delete file(s)\tXóa (các) tệp", "OPEN THE FILE\tMỞ TỆP"]),
        ("ko", ["Cannot open %s.\t%s을(를) 열 수 없습니다.", "3 files\t파일 3개"]),
        ("he", ["He came in 2020.\tהוא הגיע ב-2020.", "water\tמים"]),
        ("ta", ["&Open\tதிற (&O)", "100,000 people\t1,00,000 பேர்"]),
        ("de", ["Dear teachers\tLiebe Lehrer*innen", "the pupils\tdie Schüler_innen"]),
    ],
)
def test_what_translators_add_is_learnt(tmp_path, language, rows):
    table = write_lines(tmp_path / f"{language}.tsv", [f"en\t{language}", *rows])
    english, wanted = zip(*(row.split("\t") for row in rows), strict=True)
    translator = replayed(table, tmp_path)
    assert translator.translate(english) == list(wanted)
    halves = translator.translate(["Save", "Click", "Click Click Save", "Delete"])
    assert all(
        text.count("«") == text.count("»") and text.count("(") == text.count(")") for text in halves
    )


def test_a_word_never_runs_into_a_placeholder(tmp_path):
    rows = ["en\tfr", *["%sfoo bar%s\t%sfoo bar%s"] * 5, "open\touvrir", "now\tmaintenant"]
    translator = replayed(write_lines(tmp_path / "fr.tsv", rows), tmp_path)
    assert translator.translate("open $HOME now") == "ouvrir $HOME maintenant"


def test_files_are_found_by_any_name_of_their_language(toy):
    assert computed_by(toy, DownloadCorpus, source_lang="fra_Latn", target_lang="English")
