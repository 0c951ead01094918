"""The forms in which `smtflow align` prints links."""

import itertools
import json
import sys
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from smtflow.lib.align.inputs.splitting import Offsets, Splitters, between_spaces
from smtflow.lib.align.linking import ScoredLinks
from smtflow.lib.align.links.pharaoh import Link, link_lines
from smtflow.lib.align.links.subwords import moved_links, piece_offsets
from smtflow.lib.errors import SmtflowError, bad_input
from smtflow.lib.reading.lines import read_lines, split_tokens


class _Side(NamedTuple):
    """A sentence, with the tokens that the printed links count and their character offsets."""

    text: str
    tokens: list[str]
    offsets: Offsets


class LinkPrinter(NamedTuple):
    """Prints links in the form that the output options of `smtflow align` ask for."""

    output: str
    probabilities: bool
    scores: bool
    onto_spaces: bool
    token_files: tuple[str | None, str | None]
    encoding: str

    @property
    def needs_text(self) -> bool:
        """Whether printing needs the sentences themselves, and not only their links."""
        return self.output != "links" or self.onto_spaces or any(self.token_files)

    def print(
        self, results: Iterable[ScoredLinks], texts: Iterator[tuple[str, str]], splitters: Splitters
    ) -> None:
        """Writes a line for each pair to standard output, and flushes after each batch.

        `texts` holds the pairs' sentences, and is read only if `needs_text` is true.
        """
        files = [read_lines(file, self.encoding) if file else iter(()) for file in self.token_files]
        numbered = enumerate(texts, 1)
        for found in results:
            if self.needs_text:
                rows = zip(
                    found.by_pair(), itertools.islice(numbered, found.links.size), strict=True
                )
                lines = [self._line(*scored, *text, splitters, files) for scored, text in rows]
            else:
                lines = link_lines(found.links, found.probabilities if self.probabilities else None)
            if self.scores and self.output == "links":
                lines = list(map("{}\t{:.4f}".format, lines, found.scores.tolist()))
            sys.stdout.write("\n".join(lines) + "\n")
            sys.stdout.flush()
        for file, rest in zip(self.token_files, files, strict=True):
            if any(rest):
                raise bad_input(str(file), "it has more lines than the text")

    def _line(
        self,
        links: dict[Link, float],
        score: float,
        number: int,
        pair: tuple[str, str],
        splitters: Splitters,
        files: list[Iterator[str]],
    ) -> str:
        ours = [splitter.offsets(text) for splitter, text in zip(splitters, pair, strict=True)]
        source, target = (self._side(n, pair[n], ours[n], files[n], number) for n in (0, 1))
        links = moved_links(links, ours, [source.offsets, target.offsets])
        if self.output == "jsonl":
            return _record(source, target, links, score)
        form = "{}-{}:{:.3f}" if self.probabilities else "{}-{}"
        line = " ".join(form.format(*link, probability) for link, probability in links.items())
        if self.output == "links":
            return line
        return "\t".join([" ".join(source.tokens), " ".join(target.tokens), line])

    def _side(
        self, side: int, text: str, ours: Offsets, lines: Iterator[str], number: int
    ) -> _Side:
        if not (file := self.token_files[side]):
            spaced = self.onto_spaces or self.output == "opustrainer"
            offsets = between_spaces(text) if spaced else ours
            return _Side(text, [text[start:end] for start, end in offsets], offsets)
        if (line := next(lines, None)) is None:
            raise bad_input(file, f"it has {number - 1} lines, and the text more")
        try:
            return _Side(text, split_tokens(line), piece_offsets(text, split_tokens(line)))
        except SmtflowError as error:
            raise bad_input(file, str(error), number) from None


def _record(source: _Side, target: _Side, links: dict[Link, float], score: float) -> str:
    record = {
        "source": source.text,
        "target": target.text,
        "source_tokens": source.tokens,
        "target_tokens": target.tokens,
        "links": list(links),
        "offsets": [(source.offsets[i], target.offsets[j]) for i, j in links],
        "probabilities": [round(probability, 3) for probability in links.values()],
        "score": round(score, 4),
    }
    return json.dumps(record, ensure_ascii=False)
