import itertools
import math

import numpy as np
import pytest
from nltk.translate import gale_church

from smtflow.lib.corpus.encoded import Sentences
from smtflow.lib.sentence_alignment import learnt_translations
from smtflow.lib.sentence_alignment.band import around
from smtflow.lib.sentence_alignment.bead_confidence import bead_posteriors
from smtflow.lib.sentence_alignment.bead_scores import EncodedText, SentenceModel
from smtflow.lib.sentence_alignment.beads import classic_model
from smtflow.lib.sentence_alignment.best_path import best_path
from smtflow.lib.sentence_alignment.document_corpus import doubt_about
from smtflow.lib.sentence_alignment.sentence_aligner import align_sentences
from smtflow.lib.sentence_alignment.settings import SentenceMethod
from tests.helpers import toy_pairs
from tests.lib.sentence_alignment.test_sentence_aligner import METHODS, damaged, invented


def all_paths(source, target, i=0, j=0):
    """Every path as its beads and its probability, which NLTK gives for each bead."""
    if (i, j) == (len(source), len(target)):
        yield [], 1
    for a, b in gale_church.LanguageIndependent.PRIORS:
        if i + a <= len(source) and j + b <= len(target):
            cost = gale_church.align_log_prob(
                i + a, j + b, source, target, (a, b), gale_church.LanguageIndependent
            )
            for rest, probability in all_paths(source, target, i + a, j + b):
                yield [((i, j), (i + a, j + b)), *rest], probability * math.exp(-cost)


def test_posteriors_agree_with_a_sum_over_all_paths():
    lengths = [30, 12, 40, 25], [35, 44, 28]
    texts = (
        EncodedText(None, np.array(side), np.zeros((len(side), 0), np.float32)) for side in lengths
    )
    scores = SentenceModel(classic_model()).scores(*texts, around(np.array([[0, 0], [4, 3]]), 9))
    path, paths = best_path(scores), list(all_paths(*lengths))
    wanted = [
        sum(p for beads, p in paths if bead in beads) / sum(p for _, p in paths)
        for bead in itertools.pairwise(map(tuple, path.tolist()))
    ]
    assert bead_posteriors(scores, path) == pytest.approx(wanted, rel=1e-4) and min(wanted) < 0.9


@pytest.mark.parametrize("method", METHODS)
def test_unrelated_documents_get_a_warning_and_low_confidence(runtime, method):
    source, target = invented(120, cognate_share=0.2)
    documents = [(source[:40], target[:40]), (source[40:80], target[80:])]
    true, false = align_sentences(documents, SentenceMethod(sentence_method=method), runtime)
    assert np.mean(true.confidences) > 0.9 and np.mean(false.confidences) < 0.1
    assert not doubt_about(true, documents[0]) and doubt_about(false, documents[1])


def test_a_missing_chapter_costs_the_rest_no_confidence(runtime):
    *document, _ = damaged(*invented(300, cognate_share=0.2), omitted=range(60, 240))
    [found] = align_sentences([document], SentenceMethod(), runtime)
    paired = np.array([all(bead) for bead in found.beads])
    confidences = np.array(found.confidences)
    assert confidences[paired].mean() > 0.9 and not confidences[~paired].any()


def test_learnt_words_vouch_for_a_translation_whose_lengths_say_nothing(runtime):
    french, english, _ = zip(*toy_pairs(400), strict=True)
    for target, is_true in ((english[:200], True), (english[200:], False)):
        document = french[:200], target
        [found] = align_sentences([document], SentenceMethod(), runtime)
        assert (np.mean(found.confidences) > 0.9) == is_true
        assert bool(doubt_about(found, document)) != is_true


def test_one_pair_too_many_does_not_halve_the_sample(runtime, monkeypatch):
    monkeypatch.setattr(learnt_translations, "_MOST_PAIRS", 50)
    # Ten words are each used five times, which is the least that counts.
    side = Sentences(np.arange(51, dtype=np.int32) // 5, np.arange(52))
    assert learnt_translations.learn_pairs(side, side, runtime).tolist() == [
        [n, n] for n in range(10)
    ]
