"""Writes the phrase and reordering tables in Moses's text format."""

import math
from collections.abc import Iterable, Iterator

from smtflow.lib.corpus.escaping import escape
from smtflow.lib.phrases.table import PhraseTable


def moses_lines(table: PhraseTable) -> Iterator[tuple[str, str]]:
    """Yields each pair's line of the phrase table and of the reordering table, in byte order."""
    entries = table.entries
    source_words = [*map(escape, table.source_vocabulary.words())]
    target_words = [*map(escape, table.target_vocabulary.words())]
    sources = sorted(
        (" ".join(source_words[word] for word in entries.sources.sentence(n).tolist()) + " |||", n)
        for n in range(1, entries.sources.size)
    )
    for source, n in sources:
        lines = []
        for row in range(entries.offsets[n], entries.offsets[n + 1]):
            target = " ".join(target_words[word] for word in entries.targets.sentence(row).tolist())
            links = sorted(entries.links.of_pair(row), key=lambda link: link[::-1])
            fields = (
                _probabilities(entries.scores[row].tolist()),
                " ".join(f"{i}-{j}" for i, j in links),
                " ".join(map(str, entries.counts[row].tolist())),
            )
            pair = f"{source} {target} ||| "
            reordering = _probabilities(entries.reordering[row].tolist())
            lines.append((pair + " ||| ".join(fields) + " ||| |||", pair + reordering))
        yield from sorted(lines)


def _probabilities(logarithms: Iterable[float]) -> str:
    return " ".join(f"{math.exp(value):.6g}" for value in logarithms)
