"""Filters a corpus with an aligner that is trained on a sample of it."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from smtflow.lib.align.inputs.sampling import draw_sample
from smtflow.lib.align.linking import Linker
from smtflow.lib.align.settings import LinkSettings
from smtflow.lib.align.standalone import is_too_long, store_pairs
from smtflow.lib.align.training.chain_training import train_chain
from smtflow.lib.corpus.readers import readers
from smtflow.lib.corpus.settings import TextSettings
from smtflow.lib.encoder.model_files import identify
from smtflow.lib.encoder.settings import EncoderSettings
from smtflow.lib.encoder.vectors import open_encoder
from smtflow.lib.errors import SmtflowError
from smtflow.lib.filtering.pair_filter import (
    SAMPLE,
    Candidate,
    PairFilter,
    candidate,
    report_dropped,
)
from smtflow.lib.filtering.settings import FilterSettings
from smtflow.lib.reading.chunks import numbered_rows, text_rows, write_text_rows
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.checkpoint import Checkpoint

Row: TypeAlias = tuple[str, ...]
# A filter that judges only a few thousand pairs learns from this many, to cost little more.
SMALL_SAMPLE = 20_000


def train_filter(
    sample: Sequence[Candidate], given: Mapping[str, Any], runtime: Runtime
) -> PairFilter:
    """Trains an aligner on the sample, and returns a filter with thresholds set on that sample."""
    if encoder := identify(EncoderSettings.pick(given).encoder):
        open_encoder(encoder)
    corpus = store_pairs((each.tokens for each in sample if not is_too_long(each.tokens)), runtime)
    linker = Linker(train_chain(corpus, given, runtime), LinkSettings(), encoder=encoder)
    return PairFilter(linker, sample, runtime.here)


def filter_text(text: Checkpoint, given: Mapping[str, Any], out: Path, runtime: Runtime) -> None:
    """Copies a "text" checkpoint without its bad pairs. The others keep their line numbers.

    `given` has the settings of the text, the filter and the encoder.
    """
    reasons = _write_kept([text], sample_of(text_rows(text), SAMPLE), given, out, runtime)
    report_dropped(reasons)
    if not reasons[""]:
        raise SmtflowError("--filter leaves no training pairs")


def filter_held_out(
    texts: Sequence[Checkpoint], train: Checkpoint, given: Mapping[str, Any], runtime: Runtime
) -> Checkpoint:
    """Returns those pairs of the held-out `texts` that a filter of the training text keeps."""
    sample = sample_of(text_rows(train), SMALL_SAMPLE)
    _write_kept(texts, sample, given, out := runtime.scratch_file("kept"), runtime)
    return Checkpoint(out, verified=True)


def sample_of(rows: Iterable[Row], size: int) -> list[Row]:
    """Returns a sample of the rows for a filter to learn from, the same every time."""
    return draw_sample(rows, size, seed=1)


def reasons_to_drop(
    rows: Iterable[Row], sample: list[Row], given: Mapping[str, Any], runtime: Runtime
) -> Iterator[str]:
    """Trains a filter on the sample, and yields why it drops each row, or "" if it does not."""
    source, target = readers(TextSettings.pick(given))

    def split(row: Row) -> Candidate:
        return candidate(row, (source.tokens(row[0]).texts, target.tokens(row[1]).texts))

    training = {name: given[name] for name in ("source_lang", "target_lang", "encoder")}
    judge = train_filter([*map(split, sample)], training, runtime).judge
    return (verdict.reason for verdict in judge(map(split, rows), FilterSettings.pick(given)))


def _write_kept(
    texts: Sequence[Checkpoint],
    sample: list[Row],
    given: Mapping[str, Any],
    out: Path,
    runtime: Runtime,
) -> Counter[str]:
    """Writes the good pairs of `texts`, and counts the reasons for dropping, with "" for none."""
    pairs = (row for text in texts for row in text_rows(text))
    verdicts, reasons = reasons_to_drop(pairs, sample, given, runtime), Counter[str]()

    def kept() -> Iterator[tuple[int, Row]]:
        rows = (row for text in texts for row in numbered_rows(text))
        for row, reason in zip(rows, verdicts, strict=True):
            reasons[reason] += 1
            if not reason:
                yield row

    write_text_rows(out, kept())
    return reasons
