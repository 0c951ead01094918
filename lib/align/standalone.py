"""Runs the aligner outside the workflow: on lists of tokens, with a model that is one file."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from smtflow.lib import progress
from smtflow.lib.align import encoder_votes
from smtflow.lib.align.experience import warn_of_little_text
from smtflow.lib.align.linking import Linker, ScoredLinks
from smtflow.lib.align.settings import LinkSettings
from smtflow.lib.align.transfer import link_new_text
from smtflow.lib.corpus.encoded import TokenPair, write_corpus
from smtflow.lib.corpus.spaced_text import encode_lines
from smtflow.lib.encoder.model_files import identify, verify
from smtflow.lib.limits import MAX_TOKENS
from smtflow.lib.reading.lines import split_tokens
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.runtime.executor import Threads
from smtflow.lib.settings import Resources
from smtflow.lib.store.checkpoint import Checkpoint, save
from smtflow.lib.structures.batching import batches

_KIND = "aligner"
_PAIRS_PER_TASK = 512


def store_pairs(pairs: Iterable[TokenPair], runtime: Runtime) -> Checkpoint:
    """Writes the pairs as a corpus in a scratch file, which lasts as long as the runtime.

    A pair that is too long is stored empty, with a warning.
    """
    return write_corpus(runtime.scratch_file("corpus"), _without_long(pairs, 1))


def store_spaced_lines(pairs: Iterable[tuple[str, str]], runtime: Runtime) -> Checkpoint:
    """Writes pairs of space-separated lines as a corpus in a scratch file.

    It gives the corpus that `store_pairs` would after `split_tokens`, several times faster.
    """
    short = _without_long(pairs, 1, _has_too_many_tokens)
    return write_corpus(runtime.scratch_file("corpus"), short, encode_lines)


def save_linker(linker: Linker, path: Path) -> None:
    """Saves the linker as one "aligner" checkpoint, without the fields that have their defaults."""
    save(path, _KIND, {name: v for name, v in linker._asdict().items() if v}, durable=True)


def load_linker(path: Path) -> Linker:
    """Opens an aligner that `save_linker` wrote."""
    return Checkpoint(path, _KIND).summary(Linker)


def with_encoder(linker: Linker, given: Mapping[str, Any]) -> Linker:
    """Returns the linker with the encoder that the settings name, if they have that setting.

    The name "none" turns the linker's own encoder off. It warns if the result knows too little.
    """
    if "encoder" in given:
        linker = linker._replace(encoder=identify(given["encoder"]))
    if linker.encoder:
        verify(linker.encoder)
    else:
        warn_of_little_text(linker.model)
    return linker


def link_text(
    linker: Linker, groups: Iterable[list[TokenPair]], given: Mapping[str, Any]
) -> Iterator[ScoredLinks]:
    """Aligns groups of new pairs, and yields their links in order, a batch at a time.

    The settings in `given` override the linker's own. Each group is finished before the next one is
    read.
    """
    linker = linker._replace(settings=LinkSettings.pick({**asdict(linker.settings), **given}))
    threads, line = Threads(Resources.pick(given).threads), 1
    size = encoder_votes.PAIRS_PER_TASK if linker.encoder else _PAIRS_PER_TASK
    for group in groups:
        parts = list(batches(_without_long(group, line), size))
        for found in threads.map(link_new_text, linker, parts):
            line += found.links.size
            progress.report("aligning", line - 1)
            yield found


def is_too_long(pair: TokenPair) -> bool:
    """Tells whether either side of the pair has more than MAX_TOKENS tokens."""
    return len(pair[0]) > MAX_TOKENS or len(pair[1]) > MAX_TOKENS


def _has_too_many_tokens(pair: Any) -> bool:
    could_have = len(pair[0]) > MAX_TOKENS or len(pair[1]) > MAX_TOKENS
    return could_have and is_too_long((split_tokens(pair[0]), split_tokens(pair[1])))


def _without_long(
    pairs: Iterable[TokenPair], first_line: int, is_long: Callable[[TokenPair], bool] = is_too_long
) -> Iterator[TokenPair]:
    for line, pair in enumerate(pairs, first_line):
        if is_long(pair):
            progress.log.warning(
                "line %d has over %d tokens on a side, and gets no links", line, MAX_TOKENS
            )
            yield pair[0][:0], pair[1][:0]
        else:
            yield pair
