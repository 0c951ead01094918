"""`smtflow project`, which carries labels, spans or inline tags into translations."""

import functools
import itertools
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from smtflow.commands.common.bitext import Bitext
from smtflow.commands.common.flags import settings_options
from smtflow.commands.common.grouped_help import GroupedCommand
from smtflow.commands.common.saved_aligner import (
    encoder_progress,
    load_option,
    loaded,
    prepare_saving,
    save_option,
)
from smtflow.commands.common.streaming import read_twice
from smtflow.lib.align.settings import LEAST_CONFIDENCE, LinkSettings
from smtflow.lib.datasets.checks import warn_of_raw
from smtflow.lib.datasets.pairs import require_separate
from smtflow.lib.evaluate.settings import TRAINING_GROUPS
from smtflow.lib.formats.settings import ReadingSettings
from smtflow.lib.reading.archives import only_stream
from smtflow.lib.reading.decoding import decode
from smtflow.lib.reading.settings import Encoding
from smtflow.lib.runtime.console import Monitor
from smtflow.lib.settings import Resources

if TYPE_CHECKING:
    from smtflow.lib.align.linking import Linker
    from smtflow.lib.projection.projecting import Request

_HEAD_LINES = 50
_GROUPS = [group for group in TRAINING_GROUPS if group is not LinkSettings]


@click.command(
    "project",
    cls=GroupedCommand,
    headings={"More text to train on": ["--extra", "--extra-source", "--extra-target"]},
)
@click.option(
    "--source",
    required=True,
    metavar="FILE",
    help="CoNLL or CoNLL-U, JSON with spans or with labelled tokens, or lines with inline tags.",
)
@click.option(
    "--target",
    required=True,
    metavar="FILE",
    help="The translations: one to a line, or as JSON or CoNLL. Lines for a CoNLL source must be "
    "tokenised, or else add --tokenize.",
)
@click.option(
    "--format",
    "kind",
    type=click.Choice(["conll", "jsonl", "tags"]),
    help="The format of the source and of the output; jsonl stands for a JSON array too. "
    "Default: what the source looks like.",
)
@click.option("--scores", is_flag=True, help="Add a tab and the spans' confidences, from 0 to 1.")
@click.option(
    "--min-confidence",
    type=click.FloatRange(0, 1),
    metavar="NUMBER",
    default=LEAST_CONFIDENCE,
    show_default=True,
    help="Leave out labels with less confidence; 0 keeps all. Tags are always kept.",
)
@click.option("--extra", metavar="FILE", help="More pairs to train on, both sides in one file.")
@click.option("--extra-source", metavar="FILE", help="More sentences to train on.")
@click.option("--extra-target", metavar="FILE", help="The translations of --extra-source.")
@save_option
@load_option
@settings_options(
    *_GROUPS, ReadingSettings, Resources, quality="best", tokenize="true; false for CoNLL"
)
def command(
    source: str,
    target: str,
    kind: str | None,
    scores: bool,
    min_confidence: float,
    extra: str | None,
    extra_source: str | None,
    extra_target: str | None,
    save: Path | None,
    load: Path | None,
    given: dict[str, Any],
) -> None:
    """Carry labels or tags over into translations.

    It prints the translations with the labels or tags of their sources. It trains on the pairs
    themselves and any extra ones, by default with --quality best.
    """
    from smtflow.lib.align.inputs.splitting import splitters_for
    from smtflow.lib.align.standalone import save_linker
    from smtflow.lib.projection.annotated_files import InputFile, read_requests
    from smtflow.lib.projection.annotated_output import written
    from smtflow.lib.projection.projecting import project
    from smtflow.lib.runtime.executor import Threads

    if bool(extra_source) != bool(extra_target) or (extra and extra_source):
        raise click.UsageError("give --extra-source and --extra-target, or --extra")
    require_separate(source, target)
    prepare_saving(save, given, source, target)
    linker = loaded(load, given, save=save, extra=extra or extra_source) if load else None
    encoding = Encoding.pick(given).encoding

    def read(path: str) -> Iterator[str]:
        yield from decode(only_stream(path), encoding)

    (sources, sources_again), (targets, targets_again) = (
        (read(path), iter(())) if load else read_twice(functools.partial(read, path), [path])
        for path in (source, target)
    )
    ours, theirs = InputFile(source, sources), InputFile(target, targets)
    kind = kind or ours.format()
    given = {"tokenize": kind != "conll" or theirs.is_json, **given}
    splitters = splitters_for(given, linker.languages if linker else ())
    if not splitters.languages and not theirs.has_token_lines(ours):
        warn_of_raw(theirs.first_lines[:_HEAD_LINES], target)

    wanted = read_requests(ours, theirs, kind, splitters)
    if not linker:
        has_more = extra or extra_source
        more = Bitext(extra_source, extra_target, extra, given, [save]) if has_more else None
        linker = _trained(wanted, more, given)
        again = InputFile(source, sources_again), InputFile(target, targets_again)
        wanted = read_requests(*again, kind, splitters)
        if save:
            save_linker(linker, save)
    with encoder_progress("project", linker):
        placed = project(linker, wanted, min_confidence, Threads(Resources.pick(given).threads))
        sys.stdout.writelines(written(placed, scores, kind == "jsonl" and ours.is_array))


def _trained(requests: Iterator["Request"], more: Bitext | None, given: dict[str, Any]) -> "Linker":
    """Trains an aligner on the annotated pairs, followed by the extra pairs in `more`."""
    from smtflow.aligner_training import Trainer
    from smtflow.lib.projection.annotated import raw_passage
    from smtflow.lib.runtime.environment import local_runtime

    given = {"quality": "best", "symmetrize": "posterior", **given}
    with local_runtime(Resources.pick(given)) as runtime, Monitor("project").running():
        trainer = Trainer(given, runtime)
        splitters = trainer.splitters

        def split(pair: Any) -> Any:
            """Tokenises an extra pair of lines, if raw then as finely as the annotated pairs."""
            if not isinstance(pair[0], str):
                return pair
            if not splitters.languages:
                return splitters.split(pair)
            return [passage.words() for passage in map(raw_passage, pair, splitters)]

        own = (request.pair.words() for request in requests)
        pairs = itertools.chain(own, more.lines(splitters) if more else ())
        return trainer.train(trainer.store(pairs, split))
