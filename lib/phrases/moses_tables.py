"""Writes the phrase and reordering tables in Moses's text format."""

import itertools
import math
from collections.abc import Iterable, Iterator

from smtflow.lib.corpus.escaping import escape
from smtflow.lib.corpus.vocabulary import Vocabulary
from smtflow.lib.phrases.listing import pairs_at, source_phrases
from smtflow.lib.phrases.table import PhraseTable


def moses_lines(
    table: PhraseTable, source_vocabulary: Vocabulary, target_vocabulary: Vocabulary
) -> Iterator[tuple[str, str]]:
    """Yields each pair's line of the phrase table and of the reordering table, in byte order."""
    source_words = [*map(escape, source_vocabulary.words())]
    target_words = [*map(escape, target_vocabulary.words())]
    sources = sorted(
        (" ".join(source_words[word] for word in words) + " |||", numbers)
        for words, numbers in source_phrases(table.phrases).items()
    )
    pairs = pairs_at(table.phrases, [number for _, numbers in sources for number in numbers])
    for source, numbers in sources:
        lines = []
        for pair in itertools.islice(pairs, len(numbers)):
            sides = f"{source} {' '.join(target_words[word] for word in pair.target)} ||| "
            fields = [_probabilities(pair.scores), " ".join(f"{i}-{j}" for i, j in pair.links)]
            if pair.counts:
                fields.append(" ".join(map(str, pair.counts)) + " ||| |||")
            lines.append((sides + " ||| ".join(fields), sides + _probabilities(pair.reordering)))
        yield from sorted(lines)


def _probabilities(logarithms: Iterable[float]) -> str:
    return " ".join(f"{math.exp(value):.6g}" for value in logarithms)
