"""A small corpus of one's own, with a general one behind it."""

import json
import shutil
from pathlib import Path

import pytest

from smtflow import SmtflowError, Translator
from tests.helpers import (
    NOUNS,
    computed_by,
    flags,
    lines_of,
    luigi,
    run,
    toy_settings,
    write_lines,
    write_toy,
)
from tests.workflows.test_nightly import history
from workflows import NightlyEvaluation

# The general corpus has an animal that the user's lacks, and its own word for a horse.
GENERAL = {"fr": {"oiseau": "loup"}, "en": {"bird": "wolf", "horse": "steed", "man": "Man"}}


def write_general(prefix):
    write_toy(prefix, 600, seed=5)
    for language, changes in GENERAL.items():
        lines = [line.split() for line in lines_of(f"{prefix}.{language}")]
        changed = (" ".join(changes.get(word, word) for word in line) for line in lines)
        write_lines(f"{prefix}.{language}", changed)
    return str(prefix)


@pytest.fixture(scope="module")
def layered(tmp_path_factory):
    folder = tmp_path_factory.mktemp("layered")
    settings = toy_settings(folder) | {"background": write_general(folder / "general")}
    settings |= {"translation_memory": True}
    computed_by(settings)
    return settings


@pytest.fixture
def copied(layered, tmp_path):
    return shutil.copytree(Path(layered["workdir"], "runs/default/model"), tmp_path / "model")


def test_the_background_fills_gaps_and_the_users_terms_win(copied):
    translator = Translator.load(copied, translation_memory=False)
    [found] = translator.nbest("le loup noir suit un cheval .", 1)
    assert found.text.lower() == "the black wolf follows a horse ."
    assert found.features["background_words"] == 1 <= found.features["background_phrases"]
    assert 0 < found.confidence <= 1
    total = sum(translator.weights[name] * value for name, value in found.features.items())
    assert total == pytest.approx(found.score, abs=1e-3)
    assert translator.translate("un loup voit un homme .").endswith("wolf sees a man .")


def test_corrections_apply_to_the_backgrounds_words(copied):
    translator = Translator.load(copied)
    translator.learn("le loup voit un chat .", "the hound sees a cat .")
    assert "hound" in translator.translate("le loup suit un chien .")


def test_a_backgrounds_pairs_are_no_matches(layered, copied):
    translator = Translator.load(copied)
    theirs = next(line for line in lines_of(f"{layered['background']}.fr") if "loup" in line)
    ours = lines_of(f"{layered['train']}.fr")[0]
    assert [translator.nbest(line, 1)[0].match for line in (theirs, ours)] == ["", "exact"]


def test_a_second_corpus_shares_the_backgrounds_stages_and_files(layered, tmp_path):
    dictionary = write_lines(tmp_path / "terms.tsv", ["chat\tcat"])
    own = {"train": write_toy(tmp_path / "other", 200, 9), "dev": None, "test": None}
    own |= {"dictionary": str(dictionary), "monolingual": f"{layered['background']}.en"}
    computed = computed_by(layered, name="other", max_pairs=150, **own)
    assert "MixLayers" in computed and not [each for each in computed if "background" in each]
    first, second = (Path(layered["workdir"], "runs", name) for name in ("default", "other"))
    for part in ("background-lm.msgpack", "background-phrases.msgpack"):
        assert (first / "model" / part).samefile(second / "model" / part)
    # Only the background has a wolf, so no line of it was held out.
    assert "wolf" not in (second / "translations.txt").read_text()


def test_the_report_and_the_status_show_the_layers_apart(layered):
    folder = Path(layered["workdir"], "runs/default")
    own, background = json.loads((folder / "metrics.json").read_text())["layers"]
    assert (own["pairs"], background["pairs"]) == (300, 600)
    assert own["lm_weight"] > background["lm_weight"] > 0 and own["share"] > 0.9
    page = (folder / "report.html").read_text()
    assert "Background data" in page and "also occur in the background" in page
    status = run("smtflow", "status", *flags(layered)).stdout
    assert "TrainHMM (background)" in status and "Tokenize train" in status


def test_a_single_stage_runs_for_either_layer(layered):
    paths = [luigi("Align", layered, *more).stdout for more in ((), ("--layer", "background"))]
    assert paths[0] != paths[1] and all(Path(path.strip()).exists() for path in paths)


def test_a_night_keeps_a_model_with_its_background(layered):
    computed_by(layered, NightlyEvaluation, date="2030-01-01")
    translator = Translator.load(Path(layered["workdir"], "nightly/default/accepted"))
    assert "wolf" in translator.translate("le chat voit un loup .")
    [night] = history(layered)
    seen = {*lines_of(f"{layered['train']}.fr"), *lines_of(f"{layered['background']}.fr")}
    overlap = sum(line in seen for line in lines_of(f"{layered['test']}.fr"))
    assert night["tests"][layered["test"]]["trained_on"] == overlap > 1


def test_what_cannot_use_layers_says_what_to_do(copied, tmp_path):
    for decoder in ("astar", "greedy"):
        with pytest.raises(SmtflowError, match="cannot use a background: choose --decoder stack"):
            Translator.load(copied, decoder=decoder)
    done = run("smtflow", "export", "--model", copied, "--output", tmp_path / "out", check=False)
    assert done.returncode and "without --background" in done.stderr
    assert not (tmp_path / "out").exists()


def test_a_missing_background_is_blamed_on_its_own_flag(layered):
    done = luigi("FullPipeline", layered | {"background": "nowhere"}, check=False)
    assert done.returncode and "--background: found neither nowhere.fr" in done.stderr


def test_a_background_whose_pairs_are_no_translations_is_refused(layered, tmp_path):
    prefix = write_toy(tmp_path / "wrong", 300, 7)
    # Only nouns are left, and each has a translation that no reference of the dev set has.
    for language, spelt in (("fr", NOUNS), ("en", {word: word[::-1] for word in NOUNS.values()})):
        lines = (line.split() for line in lines_of(f"{prefix}.{language}"))
        kept = ([w if language == "fr" else spelt[w] for w in line if w in spelt] for line in lines)
        write_lines(f"{prefix}.{language}", map(" ".join, kept))
    changes = {"background": prefix, "dev": write_toy(tmp_path / "dev", 80, 8), "name": "wrong"}
    done = luigi("FullPipeline", layered | changes, check=False)
    assert done.returncode and "do not seem to translate each other" in done.stderr
