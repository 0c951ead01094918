"""Names, lost words, numbers and doubts, with models that are trained on toy text."""

import json
import random
from pathlib import Path

import numpy as np
import polib
import pytest

from smtflow import Translator
from smtflow.lib.phrases.settings import PhraseSettings
from smtflow.lib.phrases.tabulation import build_phrase_table
from smtflow.lib.text.tokenizers.unicode import UnicodeTokenizer
from smtflow.lib.translate.checking import fault_in
from smtflow.lib.translate.negation import learn_negations
from tests.helpers import NOUNS, aligned_corpus, computed_by, toy_pairs, write_lines


def invented(chance):
    return "".join(chance.choice("bdfgkmprstz") + chance.choice("aeiou") for _ in range(4))


def trained(folder, pairs, **settings):
    for code, side in zip(
        ("fr", settings.get("target_lang", "en")), zip(*pairs, strict=True), strict=True
    ):
        write_lines(folder / f"train.{code}", side)
    settings |= {"train": str(folder / "train"), "workdir": str(folder), "neural_epochs": 0}
    computed_by(settings, tune_rounds=0, translation_memory=False, word_classes=8)
    return Path(folder, "runs/default/model")


@pytest.fixture(scope="module")
def news(tmp_path_factory):
    """A model of text with names, a translated capital, a negation that is once lost, and pages."""
    chance, pairs = random.Random(0), []
    for french, english, _ in toy_pairs(500):
        name = " ".join(invented(chance).title() for _ in range(chance.randint(1, 2)))
        ending = chance.choice(
            [
                (f"avec {name}", f"with {name}"),
                ("aux États-Unis", "in the United States"),
                ("jamais", "never"),
                (f"page {chance.randint(1, 9)}",) * 2,
                ("", ""),
            ]
        )
        sides = zip((french, english), ending, strict=True)
        pairs.append(
            tuple(f"{line[0].upper()}{line[1:-1]}{end}".strip() + "." for line, end in sides)
        )
    pairs += [("Le chat voit un zèbre jamais.", "The cat sees a zebra.")] * 3
    pairs += [("Le chat voit un chien sur le cheval.", "The cat sees a dog on the horse.")] * 3
    return trained(tmp_path_factory.mktemp("news"), pairs)


def test_names_are_copied_in_order_even_if_they_spell_known_words(news):
    translator = Translator.load(news)
    for name in ("Kim Jong Un", "Zorg Noir", "Chevals"):
        assert translator.translate(f"Le chat voit un chien avec {name}.").endswith(f"with {name}.")
    assert "United States" in translator.translate("Un homme suit le chien aux États-Unis.")
    assert translator.translate("LE CHAT NOIR") == "THE BLACK CAT"


def test_a_word_after_an_honorific_is_a_name(tmp_path):
    chance, pairs = random.Random(0), [pair[:2] for pair in toy_pairs(300)]
    pairs += [("un homme voit le Chat", "a man sees the cat")] * 30
    for name in (invented(chance).title() for _ in range(20)):
        pairs.append((f"un homme voit Mme {name}", f"a man sees Mrs {name}"))
    assert (
        Translator.load(trained(tmp_path, pairs))
        .translate("le chien voit Mme Noir")
        .endswith("Mrs Noir")
    )


def test_capitals_are_translated_where_the_training_text_does_so(tmp_path):
    chance = random.Random(0)
    rare = [{invented(chance): invented(chance)} for _ in range(300)]
    pairs = [
        (f"{french} {ours.title()}".title(), f"{english} {theirs}")
        for (french, english, _), each in zip(toy_pairs(300), rare, strict=True)
        for ours, theirs in each.items()
    ]
    assert (
        Translator.load(trained(tmp_path, pairs)).translate("Le Chevals Noir") == "The black horse"
    )


def test_a_word_that_is_nearly_always_linked_is_kept_or_else_named(news):
    translator, source = Translator.load(news), "Le chat voit un zèbre jamais."
    best, *others = translator.nbest(source, 50)
    lossy = next(each for each in others if "never" not in each.text)
    assert "never" in best.text and not best.doubts
    assert lossy.doubts["dropped"] == ["jamais"] and lossy.features["lost_words"] > 1


def test_no_negation_is_added_though_training_often_did_so(tmp_path):
    pairs = [(french, english) for french, english, _ in toy_pairs(300)]
    pairs += [(f"{french} jamais", f"{english} never") for french, english in pairs[:200]]
    pairs += [("un zèbre", "never a zebra"), *[("le zèbre", "the zebra")] * 4] * 20
    translator = Translator.load(trained(tmp_path, pairs))
    assert translator.translate("un zèbre") == "a zebra"
    assert "never" in translator.translate("un zèbre jamais")


def test_negations_are_learnt_only_where_they_are_words():
    english = ["he does not go", "he goes"] * 9
    finnish, turkish = ["hän ei mene", "hän menee"] * 9, [f"git{n}" for n in range(18)]
    learnt = [
        learn_negations(
            zip(map(str.split, english), map(str.split, other), strict=True), ("en", code)
        )
        for code, other in (("fi", finnish), ("tr", turkish))
    ]
    german = ["er geht nicht", "er geht"] * 9
    pairs = zip(map(str.split, english), map(str.split, german), strict=True)
    assert "nie" in learn_negations(pairs, ("en", "de")).sure[1]
    assert learnt[0].sure[1] == ["ei"] and learnt[1] is None


@pytest.mark.parametrize(
    ("language", "line", "words"),
    [
        ("zu", "Uthe uColin e-Durban noMcDonald", "Uthe u‿ Colin e-‿ Durban no‿ McDonald"),
        ("lg", "Omwana n'abantu", "Omwana n' abantu"),
    ],
)
def test_a_targets_prefixes_are_cut_off(language, line, words):
    assert UnicodeTokenizer(language, is_target=True)(line).words == words.split()
    assert UnicodeTokenizer(language)(line).words == line.split()


def test_a_copied_name_gets_its_prefix(tmp_path):
    chance, pairs = random.Random(0), []
    for french, english, _ in toy_pairs(300):
        name = invented(chance).title()
        pairs.append((f"{french[:-2]} avec {name}", f"{english[:-2]} no{name}"))
    translator = Translator.load(trained(tmp_path, pairs, target_lang="zu"))
    assert translator.translate("le chat voit un chien avec Colin").endswith(" noColin")


def test_doubts_reach_json_and_a_catalogues_note(smtflow, news, tmp_path):
    line = "Le chevals voit un wombat."
    found = json.loads(smtflow("translate", "--model", news, "--json", input=line).stdout)
    assert found["doubts"] == {"guessed": ["chevals"], "unknown": ["wombat"]}
    (tmp_path / "a.pot").write_text(f'msgid "{line}"\nmsgstr ""\n')
    smtflow("translate-file", "--model", news, tmp_path / "a.pot", tmp_path / "en.po")
    assert "; guessed: chevals; unknown: wombat" in polib.pofile(tmp_path / "en.po")[0].tcomment


@pytest.mark.parametrize("compounds", [True, False])
def test_the_training_text_says_whether_to_split_compounds(tmp_path, compounds):
    chance, nouns = random.Random(0), list(NOUNS)
    pairs = [(french, english) for french, english, _ in toy_pairs(300)]
    for first, second in ((a, b) for a in nouns for b in nouns if (a, b) != ("homme", "chien")):
        meaning = f"{NOUNS[first]} {NOUNS[second]}" if compounds else invented(chance)
        pairs.append((f"un {first}{second}", f"a {meaning}"))
    found = Translator.load(trained(tmp_path, pairs)).translate("un hommechien")
    assert found == ("a man dog" if compounds else "a hommechien")


def test_close_numbers_keep_their_order_and_stay_apart(news):
    for each in Translator.load(news).nbest("page 3 sur 10", 50):
        words = each.text.split()
        assert words.index("10") > words.index("3") + 1


@pytest.mark.parametrize(
    ("source", "translation", "is_joined"),
    [
        ("Page 3 of 10", "Seite 10 3", True),
        ("Page 3 of 10", "Seite 3 von 10", False),
        ("3 10 and 3 of 10", "3 10 und 3 von 10", False),
        ("1,000 of 2.5", "1 000 sur 2,5", False),
        ("May 5, 2020", "mai 5 2020", False),
    ],
)
def test_the_check_notices_numbers_that_run_together(source, translation, is_joined):
    assert ("together" in fault_in(source, translation, {})) == is_joined


def test_each_words_links_are_counted(tmp_path, runtime):
    sides = ["a Bob de", "Bob a"], ["x Bob", "Robert x y"]
    alignment = aligned_corpus(tmp_path, *sides, ["0-0 1-1", "0-0 1-1"])
    source, target = build_phrase_table(alignment, PhraseSettings(), runtime).word_links
    assert np.array_equal(source, [[2, 0, 0], [2, 0, 1], [1, 1, 0]])
    assert np.array_equal(target, [[2, 0], [1, 0], [1, 0], [1, 1]])
