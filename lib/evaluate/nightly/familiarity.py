"""Tells whether new pairs are in a model's languages, by how familiar their spelling is.

Text of a new subject has many unknown words, but they are spelt much as the known ones are.
"""

from collections.abc import Iterable, Iterator, Sequence

import regex

from smtflow.lib.corpus.readers import readers
from smtflow.lib.corpus.text_model import TextModel

_LETTERS = 5
_WORD = regex.compile(r"[\p{L}\p{M}]+")
# A new subject makes both sides less familiar, and a wrong language one side alone, or both by far
# more. So targets are foreign below this share of their sources' familiarity, within these bounds.
_FOREIGN_SHARE, _ALWAYS_FOREIGN, _NEVER_FOREIGN = 0.7, 0.3, 0.55


def are_foreign(
    model: TextModel, new: Sequence[Sequence[str]], usual: Sequence[Sequence[str]]
) -> bool:
    """Tells whether the targets of the `new` pairs are in another language than the model's.

    A text's familiarity is the share of its letter n-grams that the model's words have, relative to
    that share in the `usual` pairs.
    """
    known = [
        set(_ngrams(each.words())) for each in (model.source_vocabulary, model.target_vocabulary)
    ]

    def share(pairs: Sequence[Sequence[str]], side: int, language: int) -> float:
        tokens = readers(model.text)[language].tokens
        ngrams = [*_ngrams(word for pair in pairs for word in tokens(pair[side]).words)]
        return (sum(each in known[language] for each in ngrams) + 1) / (len(ngrams) + 1)

    usual_shares = share(usual, 0, 0), share(usual, 1, 1)
    source, target = (share(new, side, side) / usual_shares[side] for side in (0, 1))
    if target < min(max(_FOREIGN_SHARE * source, _ALWAYS_FOREIGN), _NEVER_FOREIGN):
        return True
    # The sides may be swapped, even if the two languages are spelt much alike.
    return all(
        _FOREIGN_SHARE * share(new, side, 1 - side) > share(new, side, side) for side in (0, 1)
    )


def _ngrams(words: Iterable[str]) -> Iterator[str]:
    for word in filter(_WORD.fullmatch, words):
        spaced = f" {word.lower()} "
        yield from (spaced[n : n + _LETTERS] for n in range(max(len(spaced) - _LETTERS, 0) + 1))
