"""Reads and writes language models in the ARPA text format."""

import array
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array, find
from smtflow.lib.corpus.escaping import escape, unescape
from smtflow.lib.corpus.vocabulary import Numbering, Vocabulary, build_vocabulary
from smtflow.lib.errors import bad_input
from smtflow.lib.lm.count import BEGIN
from smtflow.lib.lm.listed import Scores, build_automaton
from smtflow.lib.lm.ngrams import NgramModel, arcs_of, backoffs_of
from smtflow.lib.reading.lines import read_lines, split_tokens
from smtflow.lib.structures.quantization import FINE_STEP

_MARKERS = ("<s>", "</s>", "<unk>")
_LOG_10 = math.log(10)
# ARPA's stand-in for the logarithm of 0.
_IMPOSSIBLE = -99.0
# KenLM gives this log probability to an unknown word if the file has no entry for it.
_UNLISTED = -100.0


def arpa_lines(model: NgramModel, vocabulary: Vocabulary) -> Iterator[str]:
    """Yields the lines of the model's ARPA file, with its words escaped."""
    spellings = [*map(escape, vocabulary.words()), *_MARKERS]
    arcs, backoffs = arcs_of(model), backoffs_of(model)
    levels = [model.trie.level(depth) for depth in range(1, model.trie.deepest + 1)]
    levels = [nodes for nodes in levels if len(nodes)]
    yield "\\data\\"
    yield from (f"ngram {n}={len(nodes)}" for n, nodes in enumerate(levels, 1))
    contexts = {0: ""}
    for n, nodes in enumerate(levels, 1):
        yield f"\n\\{n}-grams:"
        nodes = nodes[np.lexsort((arcs.tokens[nodes - 1], arcs.states[nodes - 1]))]
        columns = (column[nodes - 1].tolist() for column in arcs)
        longer = {}
        for node, state, token, score, following in zip(nodes.tolist(), *columns, strict=True):
            ngram = contexts[state] + spellings[token]
            log10 = _IMPOSSIBLE if token == model.words + BEGIN else score / _LOG_10
            backoff = ""
            if following == node:
                longer[node] = ngram + " "
                backoff = f"\t{backoffs[node] / _LOG_10:.7g}"
            yield f"{log10:.7g}\t{ngram}{backoff}"
        contexts = longer
    yield "\n\\end\\"


class _Section(NamedTuple):
    tokens: "array.array[int]"
    scores: "array.array[float]"  # probability and back-off by turns
    lines: "array.array[int]"


def read_arpa(
    path: str | Path, encoding: str, step: float = FINE_STEP
) -> tuple[NgramModel, Vocabulary]:
    """Reads an ARPA file, and returns its model with the vocabulary of its words.

    Logarithms are rounded to multiples of `step`.
    """
    numbering = Numbering(_MARKERS)
    sections = _read_sections(path, encoding, numbering)
    listed = set(sections[0].tokens)
    for token in set(range(len(_MARKERS))) - listed:
        sections[0].tokens.append(token)
        sections[0].scores.extend([_UNLISTED, 0])
        sections[0].lines.append(0)
    orders: list[Scores] = []
    for n, section in enumerate(sections, 1):
        # The markers were numbered first, but the model has them after the words.
        tokens = (np.array(section.tokens, np.int64).reshape(-1, n) - len(_MARKERS)) % len(
            numbering
        )
        orders.append(_keyed(tokens, section, orders, path))
    spellings = list(numbering)[len(_MARKERS) :]
    vocabulary = build_vocabulary(_plain_words(spellings, orders[0].probabilities))
    return build_automaton(orders, step), vocabulary


def _plain_words(spellings: list[str], scores: Array) -> list[str]:
    """Undoes the escapes. Of two spellings of a word, such as &apos; and ', the likelier wins."""
    words = list(map(unescape, spellings))
    owners: dict[str, int] = {}
    for token in np.argsort(-scores[: len(words)], kind="stable").tolist():
        # No token of a text holds a space, so a word with one is never looked up.
        while owners.setdefault(words[token], token) != token:
            words[token] += " "
    return words


def _read_sections(path: str | Path, encoding: str, numbering: Numbering) -> list[_Section]:
    sections: list[_Section] = []
    promised = []
    for number, line in enumerate(read_lines(path, encoding), 1):
        fields, n = split_tokens(line), len(sections)
        if not sections and fields in (["iARPA"], ["qARPA"]):
            cause = (
                f"this is IRSTLM's {fields[0]}, whose numbers are not ARPA's probabilities; "
                "convert it with compile-lm --text=yes"
            )
            raise bad_input(path, cause, number)
        if "<UNK>" in line:
            fields = ["<unk>" if field == "<UNK>" else field for field in fields]
        if fields == ["\\end\\"] and sections:
            break
        if fields == [f"\\{n + 1}-grams:"]:
            sections.append(_Section(array.array("i"), array.array("f"), array.array("q")))
        elif not sections:
            promised += [int(size) for size in re.findall(r"^\s*ngram +\d+ *= *(\d+)", line)]
        elif fields:
            try:
                scores = [float(field) for field in (fields[0], *fields[n + 1 :])]
            except ValueError:
                scores = []
            if not scores or len(fields) not in (n + 1, n + 2) or not all(s < 99 for s in scores):
                raise bad_input(path, f"expected a log probability and {n} words", number)
            if n > 1 and not all(word in numbering for word in fields[1 : n + 1]):
                raise bad_input(path, "a word here is not among the 1-grams", number)
            sections[-1].tokens.extend(numbering[word] for word in fields[1 : n + 1])
            sections[-1].scores.extend([*scores, 0][:2])
            sections[-1].lines.append(number)
    else:
        raise bad_input(path, "not a whole ARPA file: it needs \\1-grams: and a final \\end\\")
    found = [len(section.lines) for section in sections]
    if found != promised:
        raise bad_input(path, f"the header promises {promised} n-grams, but there are {found}")
    return sections


def _keyed(tokens: Array, section: _Section, lower: list[Scores], path: str | Path) -> Scores:
    """Returns a section's n-grams as sorted `Scores`, given those of the `lower` orders."""
    prefixes = np.zeros(len(tokens), np.int64)
    for column, order in enumerate(lower):
        prefixes = find((prefixes << 32) | tokens[:, column], order.keys)
        if (prefixes < 0).any():
            line = section.lines[int(np.argmin(prefixes))]
            raise bad_input(path, "the first words of this n-gram are not listed as one", line)
    keys, rows = np.unique((prefixes << 32) | tokens[:, -1], return_index=True)
    scores = np.maximum(np.array(section.scores, np.float32).reshape(-1, 2)[rows], _UNLISTED)
    return Scores(keys, *(scores.T * _LOG_10))
