"""Applies a trained model to new text, unseen words included."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smtflow.lib.align.bins import alignable
from smtflow.lib.align.encoder_votes import certainties, encoder_votes
from smtflow.lib.align.grid import DIRECTIONS
from smtflow.lib.align.lexicon.cognates import similarity, spell
from smtflow.lib.align.lexicon.cooccurrence import StemmedPairs
from smtflow.lib.align.lexicon.entries import index_codes, sort_codes
from smtflow.lib.align.lexicon.lexicon import ABSENT, Lexicon, Stems, stem_words
from smtflow.lib.align.linking import Linker, ScoredLinks
from smtflow.lib.align.models.model import AlignmentModel
from smtflow.lib.corpus.encoded import Pairs, Sentences, TokenPair
from smtflow.lib.corpus.vocabulary import Numbering

# This is t(f | e) for two words of equal spelling that training never saw together.
_NEW_COGNATE = 0.5


class NewText(NamedTuple):
    """Holds some pairs under their own word ids, and a model for just those."""

    pairs: Pairs
    words: list[list[str]]  # of each side, by id
    model: AlignmentModel  # not `ready`


def new_text(model: AlignmentModel, text: Sequence[TokenPair]) -> NewText:
    """Numbers the words of new pairs, and narrows a trained model down to those words.

    `model` must be as trained, not `ready`. A pair's probabilities do not depend on the other pairs
    in the text.
    """
    numberings = Numbering(), Numbering()
    source, target = (
        Sentences(*numberings[side].encode([pair[side] for pair in text])) for side in DIRECTIONS
    )
    pairs, words = Pairs(source, target, np.arange(len(text))), [*map(list, numberings)]
    return NewText(pairs, words, _narrowed(model, pairs.select(alignable(pairs)), words))


def link_new_text(linker: Linker, text: Sequence[TokenPair]) -> ScoredLinks:
    """Aligns pairs of tokens that the linker's model need not have seen."""
    pairs, words, model = new_text(linker.model, text)
    classifier = linker.classifier and linker.classifier.for_words(linker.model, words)
    votes = encoder_votes(linker.model, linker.encoder, text)
    found = Linker(model.ready(), linker.settings, classifier).link(pairs, votes)
    return found.tempered(certainties(linker.model, votes, len(text)))


def _narrowed(model: AlignmentModel, pairs: Pairs, words: list[list[str]]) -> AlignmentModel:
    ids = [model.vocabularies[side].ids(words[side]) for side in DIRECTIONS]
    distortions = [
        model.placements[side].for_words(ids[side], ids[1 - side]) for side in DIRECTIONS
    ]
    lexicons = [_narrowed_lexicon(lexicon, pairs, words) for lexicon in model.lexicons]
    return model._replace(lexicons=lexicons, placements=distortions)


def _narrowed_lexicon(trained: Lexicon, pairs: Pairs, words: list[list[str]]) -> Lexicon:
    """Returns a lexicon of just the pairs in the text, under the text's own word ids."""
    (source, of_source), (target, of_target) = (
        stem_words(words[side], trained.cut, trained.folding(side)) for side in DIRECTIONS
    )
    uses = (
        np.bincount(of_source[pairs.source.words], minlength=len(source)),
        np.bincount(of_target[pairs.target.words], minlength=len(target)),
    )
    text = StemmedPairs(pairs, (of_source, of_target), uses)
    found = [text.keys_within(span, 0) for span in text.spans(0)]
    keys = np.concatenate([text.keys_with_null(), *found])
    index = index_codes(np.sort(sort_codes(keys)), (len(source), len(target)))
    keys = index.keys
    known = [stems.vocabulary for stems in trained.stems]
    ids = known[0].ids(source)[keys >> 32], known[1].ids(target)[keys & 0xFFFFFFFF]
    entries = trained.find(*ids)
    probabilities = trained.probabilities[entries]
    cognate = similarity(keys, spell(source), spell(target)) * _NEW_COGNATE
    for direction in DIRECTIONS:
        # An unseen word is as likely to give any word as any other.
        guess = np.where(ids[direction] < 0, 1 / known[1 - direction].size, ABSENT)
        probabilities[entries == 0, direction] = np.maximum(guess, cognate)[entries == 0]
    stems = Stems(known[0], of_source), Stems(known[1], of_target)
    return trained.with_index(index, probabilities)._replace(stems=stems)
