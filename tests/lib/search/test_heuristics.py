"""What guides and prunes the searches, which an exhaustive search never needs."""

import itertools

import numpy as np
import pytest

from smtflow import Translator
from smtflow.lib.align.models.positions import uniform_table
from smtflow.lib.align.training.chain_training import train_chain
from smtflow.lib.search.future import future_score, future_table
from smtflow.lib.search.settings import DecodeSettings
from smtflow.lib.search.word_based.channel import Channel
from smtflow.lib.search.word_based.greedy import climb
from smtflow.lib.search.word_based.word_table import WordTable, build_word_table
from smtflow.lib.translate.model import Model
from smtflow.lib.translate.system import System
from smtflow.tasks.stages.translation.decode import Decode
from tests.helpers import corpus_of, write_lines


def test_the_future_cost_is_the_best_cover_of_the_uncovered_words():
    length, chance = 6, np.random.default_rng(0)
    ranges, estimates, best = np.zeros((length, 2, 2), np.int64), [], {}
    for start, size in itertools.product(range(length), (1, 2)):
        if start + size <= length:
            own = chance.uniform(-3 * size, 0, 2)
            ranges[start, size - 1] = len(estimates), len(estimates) + 2
            estimates, best[start, size] = [*estimates, *own], own.max()
    table = future_table(ranges, np.arange(len(estimates)), np.array(estimates), length)

    def cover(free):
        spans = [n for n in (1, 2) if free and free[:n] == [*range(free[0], free[0] + n)]]
        return max((best[free[0], n] + cover(free[n:]) for n in spans), default=0)

    for gap in range(length):
        for mask in range(0, 1 << length - gap, 2):
            free = [i for i in range(gap, length) if not mask >> i - gap & 1]
            assert future_score(table, gap, mask) == pytest.approx(cover(free))


@pytest.fixture(scope="module")
def free_order(tmp_path_factory):
    """A model of single words, with a unigram model in which "seldom" is very unlikely."""
    folder = tmp_path_factory.mktemp("free")
    pairs = [("oui", "yes"), ("rare", "seldom"), ("7", "8")] * 3
    for language, lines in zip(("fr", "en"), zip(*pairs, strict=True), strict=True):
        for split in ("train", "dev", "test"):
            write_lines(folder / f"{split}.{language}", lines)
    settings = {name: str(folder / name) for name in ("train", "dev", "test", "workdir")}
    plain = {"lm_order": 1, "class_lm_order": 0, "neural_epochs": 0, "tune_rounds": 0}
    settings["monolingual"] = str(write_lines(folder / "more.en", ["yes " * 50] * 1000))
    Decode(**settings, **plain, tokenized=True).write_model(folder / "model")
    return folder / "model"


def test_the_future_cost_keeps_a_narrow_beam_from_putting_off_a_hard_word(free_order):
    """Only the language model makes "seldom" costly, so the estimates must include it."""
    assert Translator.load(free_order, beam=1).translate("rare oui").lower() == "seldom yes"


def test_a_phrase_pair_may_not_change_a_number(free_order):
    assert Translator.load(free_order).translate("oui 7").lower() == "yes 7"


@pytest.mark.parametrize("tight", [{"beam": 1}, {"beam_threshold": 0.01}, {"option_limit": 1}])
def test_each_limit_narrows_the_search(ambiguous_model, tight):
    loose = {"beam": 50, "beam_threshold": 0, "option_limit": 0, "distortion_limit": 0}
    few, many = (
        len(Translator.load(ambiguous_model, **settings).nbest("le chat voit un chien", 5000))
        for settings in (loose | tight, loose)
    )
    assert few < many / 2


def test_random_alignments_let_the_bigram_decoder_reorder(model):
    monotone, drawn = (
        Translator.load(model, decoder="bigram", bigram_draws=draws).translate("le chat noir")
        for draws in (0, 50)
    )
    assert monotone.lower() != drawn.lower() == "the black cat"


@pytest.mark.parametrize("wanted", [[0, 5], [2, 3], [1, 0], [0], [0, 4, 1]])
def test_the_greedy_decoder_reaches_a_translation_one_change_away(wanted):
    """The gloss is [0, 1]. One word or both must change, or they swap, or one goes or comes."""
    bigrams = np.full((7, 7), -100.0)
    # The gloss is the next best, so only the right change gains.
    for words, score in (([0, 1], -10), (wanted, 0)):
        for first, second in itertools.pairwise([-1, *words, -1]):
            bigrams[first, second] = score
    candidates, translation = np.array([[0, 2, -1, -1], [1, 3, 2, 5]]), np.full((2, 7), 0.5)
    channel = Channel(
        np.arange(6), candidates, translation, bigrams, np.array([4]), np.zeros(6, bool)
    )
    table = WordTable(*[None] * 9, positions=uniform_table(1.0), length_ratio=1.0)
    steps = [words.tolist() for words, _, _ in climb(channel, table)]
    assert steps == [[0, 1], wanted]


def test_the_greedy_decoder_may_insert_the_word_that_translates_nothing(tmp_path, runtime):
    corpus = corpus_of(tmp_path, "abcdef", [f"the {word}" for word in "uvwxyz"])
    model = train_chain(corpus, {"model": "ibm1"}, runtime)
    table = build_word_table(model, [np.ones(side.size) for side in model.vocabularies])
    assert model.vocabularies[1].word(table.barren[0]) == "the"


@pytest.mark.parametrize("wanted", [1, 20])
def test_a_batch_changes_no_result(parts, wanted):
    """The sentences of a batch share the search's arrays and its caches."""
    system, chance = System(Model(parts, DecodeSettings())), np.random.default_rng(0)
    words = ["le", "un", "chat", "chien", "noir", "rouge", "voit", "suit", "zzz", "<b>", "7", "."]
    lines = [" ".join(chance.choice(words, size)) for size in chance.integers(0, 20, 40)]
    assert system.translate(lines, wanted) == [system.translate([x], wanted)[0] for x in lines]
    assert [
        system.finish(each, in_detail=False)[0].text
        for each in system.decode([*map(system.read, lines)])
    ] == [system.translate([line])[0][0].text for line in lines]


def test_the_future_cost_has_the_jump_that_is_owed(parts):
    """The toy language swaps a noun and its colour, and never goes further back."""
    system = System(Model(parts, DecodeSettings()))
    [sentence] = system.model.preprocess("le chat noir voit un chien .").sentences
    owed = system.model.decoder.pose(sentence).owed
    in_order, swapped, put_off = (owed[1, end - 1 + 8] for end in (1, 3, 7))
    distortion = system.model.weights["distortion"] * 4
    assert in_order == 0 > swapped > put_off - distortion + 0.5


def test_apples_placeholders_are_walls_when_their_order_matters(parts):
    [sentence] = Model(parts, DecodeSettings()).preprocess("le %@ noir voit %d chats").sentences
    assert sentence.source.walls.tolist() == [False, True, False, False, True, False]
