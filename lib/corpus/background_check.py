"""Checks that a background's sides are in the languages of the user's own corpus."""

import itertools
from collections.abc import Sequence

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import Pairs
from smtflow.lib.corpus.readers import readers
from smtflow.lib.corpus.text_model import TextModel
from smtflow.lib.errors import SmtflowError
from smtflow.lib.progress import log
from smtflow.lib.store.checkpoint import Checkpoint

# So many of a text's commonest words are mostly function words, which any text of the language
# has, whatever its subject.
_COMMONEST = 50
# A side is in another language if it shares less than this, relative to the other side.
_LEAST_RATIO = 0.45
# With fewer shared words than this, or in a chunk of fewer pairs, nothing can be told.
_FEWEST_SHARED, _FEWEST_PAIRS = 15, 200


def check_background(own: TextModel, background: TextModel, corpus: Checkpoint) -> None:
    """Refuses a background whose sides are swapped, or that has a side in another language.

    If only some chunks of its `corpus` are at fault, it warns of them.
    """
    vocabularies = background.source_vocabulary, background.target_vocabulary
    known = [
        {word.lower() for word in vocabulary.words()}
        for vocabulary in (own.source_vocabulary, own.target_vocabulary)
    ]
    totals, doubts = [np.zeros(each.size, np.int64) for each in vocabularies], []
    for pairs in corpus.read(Pairs):
        counts = [np.bincount(pairs.side(n).words, minlength=len(totals[n])) for n in (0, 1)]
        totals = [total + count for total, count in zip(totals, counts, strict=True)]
        if len(pairs.lines) >= _FEWEST_PAIRS and (fault := _fault(background, counts, known)):
            doubts.append((len(pairs.lines), pairs.lines[0] + 1, fault))
    if fault := _fault(background, totals, known):
        raise SmtflowError(f"--background {fault}")
    if doubts:
        message = "--background: about %d pairs are in doubt; the text from pair %d on %s"
        log.warning(message, sum(size for size, _, _ in doubts), *doubts[0][1:])
    shared = [known[n].intersection(_commonest(background, n, totals[n])) for n in (0, 1)]
    if max(map(len, shared)) < _FEWEST_SHARED:
        log.warning("--background shares hardly a word with your corpus; are the languages right?")


def _fault(background: TextModel, counts: Sequence[Array], known: list[set[str]]) -> str:
    """Says what is wrong with the languages of a text that has these word counts, or ""."""
    common = [_commonest(background, side, counts[side]) for side in (0, 1)]
    shared = [len(known[side].intersection(common[side])) for side in (0, 1)]
    crossed = [len(known[1 - side].intersection(common[side])) for side in (0, 1)]
    languages, side = background.text.languages, int(np.argmin(shared))
    if max(crossed) >= _FEWEST_SHARED and crossed[0] > shared[0] and crossed[1] > shared[1]:
        return (
            f"has its sides swapped: its {languages[0]} side has the words of your "
            f"{languages[1]} text, and the reverse"
        )
    if max(shared) >= _FEWEST_SHARED and shared[side] < _LEAST_RATIO * max(shared):
        lacking = [word for word in common[side] if word not in known[side]]
        return (
            f"seems to have another language on its {languages[side]} side: your own text lacks "
            f"{len(lacking)} of its {len(common[side])} commonest words, such as "
            + ", ".join(lacking[:5])
        )
    return ""


def _commonest(model: TextModel, side: int, counts: Array) -> list[str]:
    """Returns one side's commonest words in lower case, the commonest first."""
    vocabulary = model.target_vocabulary if side else model.source_vocabulary
    seen = np.flatnonzero(counts)
    words = map(vocabulary.word, seen[np.argsort(-counts[seen], kind="stable")])
    chosen = itertools.islice(filter(readers(model.text)[side].is_word, words), _COMMONEST)
    return list(dict.fromkeys(map(str.lower, chosen)))
