import pytest

from smtflow.lib import progress
from smtflow.lib.corpus.background_check import check_background
from smtflow.lib.corpus.joint_wording import join_text_models
from smtflow.lib.corpus.preparation import prepare_training
from smtflow.lib.corpus.settings import TokenizeSettings
from smtflow.lib.corpus.text_model import learn_text_model
from smtflow.lib.errors import SmtflowError
from smtflow.lib.reading.chunks import write_text_rows
from smtflow.lib.store.checkpoint import Checkpoint


@pytest.fixture
def learn(tmp_path_factory, runtime):
    """Returns the text model of some pairs, and their corpus."""

    def learn(pairs):
        folder = tmp_path_factory.mktemp("wording")
        write_text_rows(folder / "text", enumerate(pairs))
        text, settings = Checkpoint(folder / "text"), TokenizeSettings(**LANGUAGES)
        prepare_training([text], settings, folder / "corpus", runtime)
        corpus = Checkpoint(folder / "corpus")
        return learn_text_model(corpus, text, runtime), corpus

    return learn


LANGUAGES = {"source_lang": "en", "target_lang": "fr"}


def test_the_backgrounds_words_are_spelt_as_the_user_spells_them(learn):
    own, _ = learn([("see the “state”...", "voir cet “état”...")] * 3)
    general, _ = learn([("a “State” in Paris…", "un « État » à Paris…")] * 3)
    joint, ids = join_text_models(own, general)
    words = joint.target_vocabulary.words()
    assert words[: own.target_vocabulary.size] == own.target_vocabulary.words()
    respelt = dict(zip(general.target_vocabulary.words(), ids.target_ids, strict=True))
    assert [words[respelt[word]] for word in ("État", "⟦«", "»⟧", "…", "Paris")] == [
        *("état", "⟦“", "”⟧", "...", "Paris")
    ]
    # The background's n-grams still recognise the user's quotation marks.
    assert general.target_vocabulary.word(ids.background_targets[words.index("⟦“")]) == "⟦«"
    state = ids.source_ids[joint.source_vocabulary.id("state")]
    assert general.source_vocabulary.word(state) == "State"


def lines(letter):
    words = [letter + a + b for a in "aeiou" for b in "klmnp"]
    return [" ".join(words[n : n + 5]) for n in range(21)]


@pytest.mark.parametrize(
    "letters, cause", [("fe", "sides swapped"), ("ed", "on its fr side"), ("df", "on its en side")]
)
def test_a_background_in_other_languages_is_refused(learn, letters, cause):
    own, corpus = learn(zip(lines("e"), lines("f"), strict=True))
    check_background(own, own, corpus)
    with pytest.raises(SmtflowError, match=cause):
        check_background(own, *learn(zip(*map(lines, letters), strict=True)))


def test_a_swapped_part_of_a_background_is_pointed_out(learn):
    good, swapped = (list(zip(*map(lines, letters), strict=True)) for letters in ("ef", "fe"))
    own, _ = learn(good)
    numbered = [(f"{a} {n}", f"{b} {n}") for n, (a, b) in enumerate(good * 400 + swapped * 250)]
    with progress.collected_warnings() as warnings:
        check_background(own, *learn(numbered))
    assert "pairs are in doubt" in warnings[-1] and "sides swapped" in warnings[-1]
