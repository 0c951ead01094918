"""Small builders that tests of several packages share."""

import random
from pathlib import Path

from lib.align.links import AlignedPairs, build_links
from lib.corpus.encoded import CorpusSummary, Pairs, write_corpus
from lib.store.checkpoint import Checkpoint, write_checkpoint


def lines_of(path):
    return Path(path).read_bytes().decode().removesuffix("\n").split("\n")


def write_lines(path, lines):
    Path(path).write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
    return path


def links_of(line):
    return [tuple(map(int, link.split("-"))) for link in line.split()]


def corpus_of(folder, sources, targets):
    pairs = ((a.split(), b.split()) for a, b in zip(sources, targets, strict=True))
    return write_corpus(folder / "corpus", pairs)


def aligned_corpus(folder, sources, targets, links):
    corpus = corpus_of(folder, sources, targets)
    with write_checkpoint(folder / "alignment", "alignment") as writer:
        for pairs in corpus.read(Pairs):
            writer.add(AlignedPairs(pairs, build_links([links_of(links[n]) for n in pairs.lines])))
        writer.summary = corpus.summary(CorpusSummary)
    return Checkpoint(folder / "alignment")


NOUNS = {"chat": "cat", "chien": "dog", "oiseau": "bird", "cheval": "horse", "homme": "man"}
COLOURS = {"noir": "black", "blanc": "white", "rouge": "red", "vert": "green"}
VERBS = {"voit": "sees", "suit": "follows", "aime": "likes", "cherche": "seeks"}
ARTICLES = {"le": "the", "un": "a"}


def toy_pairs(count, seed=0):
    """French and English sentences, tokenised, whose adjectives change sides; and their links."""
    chance = random.Random(seed)
    for _ in range(count):
        kinds, order = [], []
        for ending in (VERBS, {".": "."}):
            coloured = chance.random() < 0.6
            order += [len(kinds) + n for n in ((0, 2, 1, 3) if coloured else (0, 1, 2))]
            kinds += [ARTICLES, NOUNS, *[COLOURS] * coloured, ending]
        words = [chance.choice(list(kind.items())) for kind in kinds]
        links = sorted((i, j) for j, i in enumerate(order))
        yield (
            " ".join(french for french, _ in words),
            " ".join(words[i][1] for i in order),
            " ".join(f"{i}-{j}" for i, j in links),
        )
