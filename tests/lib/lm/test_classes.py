import itertools
import math
from collections import Counter

from smtflow.lib.corpus.encoded import CorpusSummary
from smtflow.lib.lm.classes import induce_classes
from tests.helpers import corpus_of, toy_pairs


def likelihood(lines, classes):
    bigrams = Counter()
    for line in lines:
        bigrams.update(itertools.pairwise(["edge", *map(classes.get, line.split()), "edge"]))
    sizes = Counter(first for first, _ in bigrams.elements())
    return sum(n * math.log(n / sizes[a] / sizes[b]) for (a, b), n in bigrams.items())


def test_no_single_move_improves_the_classes(tmp_path, runtime):
    lines = [english for _, english, _ in toy_pairs(60)] + ["red red red dog"] * 9
    corpus = corpus_of(tmp_path, lines, lines)
    words = corpus.summary(CorpusSummary).target_vocabulary.words()
    classes = dict(zip(words, induce_classes(corpus, 5, runtime).target, strict=True))
    best = likelihood(lines, classes)
    for word, other in itertools.product(words, range(5)):
        assert likelihood(lines, {**classes, word: other}) <= best + 1e-6
    assert classes["cat"] == classes["horse"] != classes["sees"]
