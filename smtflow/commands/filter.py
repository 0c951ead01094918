"""`smtflow filter`, which drops the sentence pairs that are not translations."""

import contextlib
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import click

from smtflow.commands.common.bitext import Bitext, bitext_options
from smtflow.commands.common.flags import settings_options
from smtflow.commands.common.grouped_help import GroupedCommand
from smtflow.commands.common.saved_aligner import FILE, load_option, loaded
from smtflow.commands.common.whole_rows import whole_rows
from smtflow.lib.align.settings import ALIGNER_GROUPS, LinkSettings, RawText, Sampling
from smtflow.lib.datasets.gathering import names_many
from smtflow.lib.encoder.settings import EncoderSettings
from smtflow.lib.filtering.settings import FilterSettings
from smtflow.lib.formats.settings import ReadingSettings
from smtflow.lib.formats.tables.writing import bars_line, inert, tsv_line
from smtflow.lib.reading.archives import only_stream
from smtflow.lib.reading.outputs import require_apart
from smtflow.lib.runtime.console import Monitor
from smtflow.lib.settings import Resources
from smtflow.lib.store.files import atomic_file

if TYPE_CHECKING:
    from smtflow.lib.filtering.pair_filter import Verdict

_Judged: TypeAlias = tuple[tuple[str, str], "Verdict"]
_MODEL_GROUPS = [group for group in ALIGNER_GROUPS if group is not LinkSettings]


@click.command(
    "filter",
    cls=GroupedCommand,
    headings={
        "Output": ["--output-source", "--output-target", "--whole-rows", "--rejected", "--scores"]
    },
)
@bitext_options
@click.option(
    "--output-source", type=FILE, help="Write the kept sources here, not to standard output."
)
@click.option("--output-target", type=FILE, help="Write their translations here.")
@click.option(
    "--whole-rows",
    "as_rows",
    is_flag=True,
    help="Print the kept rows of a table with all their columns.",
)
@click.option("--rejected", type=FILE, help="Write the dropped pairs here, as TSV, with reasons.")
@click.option(
    "--scores",
    is_flag=True,
    help="Print each pair's score instead, from 0 to 1, and after a tab `kept` or its fault.",
)
@load_option
@settings_options(
    FilterSettings,
    EncoderSettings,
    *_MODEL_GROUPS,
    RawText,
    Sampling,
    ReadingSettings,
    Resources,
    tokenize="true; with --load, as the aligner was trained",
    sample="100000",
)
def command(
    source: str | None,
    target: str | None,
    both: str | None,
    output_source: Path | None,
    output_target: Path | None,
    as_rows: bool,
    rejected: Path | None,
    scores: bool,
    load: Path | None,
    given: dict[str, Any],
) -> None:
    """Drop the sentence pairs that are not translations.

    It prints the pairs that it keeps, as `source ||| target`. It drops those that are misaligned,
    half-translated, copied, swapped, in a wrong language or garbled. It learns its thresholds from
    synthetic negatives: pairs that it corrupts on purpose. Unless told otherwise, it tokenises the
    text for itself, and learns from a --sample of 100,000 pairs.
    """
    from smtflow.lib.filtering.pair_filter import report_dropped

    paths = [output_source, output_target, rejected]
    if bool(output_source) != bool(output_target):
        raise click.UsageError("give both --output-source and --output-target")
    if len({path.resolve() for path in paths if path}) < sum(map(bool, paths)):
        raise click.UsageError("each output needs a file of its own")
    require_apart([load], *paths)
    if as_rows and (scores or source or (both and names_many(both))):
        raise click.UsageError("--whole-rows needs one table as --input, and excludes --scores")
    reasons = Counter[str]()
    with contextlib.ExitStack() as stack:
        rows = stack.enter_context(whole_rows(both or "-")) if as_rows else None
        if rows:
            only_stream(both := rows.path)  # This refuses an archive of several files.
        bitext = Bitext(
            source, target, both, given, paths, on_line=rows.note_start if rows else None
        )
        stack.enter_context(Monitor("filter").running(bar=not sys.stdout.isatty()))
        sources, targets, rejects = (
            stack.enter_context(atomic_file(path, True)) if path else None for path in paths
        )
        if rejects:
            rejects.write(b"source\ttarget\tline\treason\tscore\n")
        judged = _by_saved(bitext, load, given) if load else _by_trained(bitext, given)
        for line, (pair, verdict) in enumerate(judged, 1):
            reasons[verdict.reason] += 1
            if rows:
                rows.kept.append(verdict.keep)
            if scores:
                sys.stdout.write(f"{verdict.score:.4f}\t{verdict.reason or 'kept'}\n")
            if verdict.keep and sources and targets:
                sources.write(f"{pair[0]}\n".encode())
                targets.write(f"{pair[1]}\n".encode())
            elif verdict.keep and not (scores or rows):
                sys.stdout.write(bars_line(pair) + "\n")
            elif rejects and not verdict.keep:
                rejects.write(_rejected_row(pair, line, verdict).encode())
        if rows:
            rows.print(ReadingSettings.pick(given).encoding)
    report_dropped(reasons)


def _rejected_row(pair: Iterable[str], line: int, verdict: "Verdict") -> str:

    return tsv_line([*map(inert, pair), str(line), verdict.reason, f"{verdict.score:.4f}"]) + "\n"


def _by_trained(bitext: Bitext, given: dict[str, Any]) -> Iterator[_Judged]:
    """Trains a filter on a sample of the text, and yields every pair with its verdict."""
    from smtflow.lib.align.inputs.sampling import copied, draw_sample
    from smtflow.lib.align.inputs.splitting import splitters_for
    from smtflow.lib.filtering.corpus_filter import train_filter
    from smtflow.lib.filtering.pair_filter import SAMPLE, candidate
    from smtflow.lib.runtime.environment import local_runtime

    splitters = splitters_for({"tokenize": True, **given})
    sampling = Sampling.pick({"sample": SAMPLE, **given})
    lines, again = bitext.twice(splitters)
    with local_runtime(Resources.pick(given)) as runtime:
        drawn = draw_sample(lines, sampling.sample or sys.maxsize, sampling.seed)
        judge = train_filter(
            [candidate(pair, splitters.split(pair)) for pair in drawn], given, runtime
        )
    ahead, pairs = copied(again)
    candidates = (candidate(pair, splitters.split(pair)) for pair in ahead)
    return ((next(pairs), each) for each in judge.judge(candidates, FilterSettings.pick(given)))


def _by_saved(bitext: Bitext, load: Path, given: dict[str, Any]) -> Iterator[_Judged]:
    """Yields every pair with its verdict, as judged with a saved aligner."""
    from smtflow.lib.align.inputs.sampling import copied
    from smtflow.lib.align.inputs.splitting import splitters_for
    from smtflow.lib.filtering.pair_filter import candidate, judge_by_first
    from smtflow.lib.runtime.executor import Threads

    linker = loaded(load, given)
    splitters = splitters_for(given, linker.languages)
    ahead, pairs = copied(bitext.lines(splitters))
    threads = Threads(Resources.pick(given).threads)
    candidates = (candidate(pair, splitters.split(pair)) for pair in ahead)
    verdicts = judge_by_first(linker, candidates, FilterSettings.pick(given), threads)
    return ((next(pairs), verdict) for verdict in verdicts)
