"""`smtflow align-sentences`, which pairs the sentences of a document and its translation."""

import json
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import click

from smtflow.commands.common.flags import settings_options
from smtflow.commands.common.grouped_help import GroupedCommand
from smtflow.commands.common.saved_aligner import FILE
from smtflow.lib.align.settings import DictionarySettings
from smtflow.lib.encoder.settings import EncoderSettings
from smtflow.lib.formats.tables.writing import bars_line, tsv_line
from smtflow.lib.progress import log
from smtflow.lib.reading.outputs import require_apart
from smtflow.lib.reading.settings import Languages
from smtflow.lib.runtime.console import Monitor
from smtflow.lib.sentence_alignment.settings import DocumentSettings, SentenceMethod
from smtflow.lib.settings import Resources, declared


@click.command("align-sentences", cls=GroupedCommand)
@click.option(
    "--source", required=True, metavar="FILE", help="A text or subtitles; - is standard input."
)
@click.option("--target", required=True, metavar="FILE", help="Its translation.")
@click.option(
    "--format",
    "output",
    type=click.Choice(["beads", "pairs", "tsv", "jsonl", "tmx"]),
    default="beads",
    show_default=True,
    help="beads prints sentence numbers from 0, as [0, 1]:[0]. The others print the sentences "
    "that have a translation; pairs is `source ||| target`.",
)
@click.option("--split", is_flag=True, help="The files are running text, not a sentence to a line.")
@click.option(
    "--scores",
    is_flag=True,
    help="Add each bead's confidence, from 0 to 1, to beads or tsv; jsonl and tmx always have it.",
)
@click.option(
    "--load", type=FILE, help="Use the words, and any encoder, of `smtflow align --save`'s model."
)
@settings_options(SentenceMethod, DictionarySettings, EncoderSettings, Resources)
def command(
    source: str,
    target: str,
    output: str,
    split: bool,
    scores: bool,
    load: Path | None,
    given: dict[str, Any],
) -> None:
    """Pair the sentences of a document and its translation.

    It finds beads: groups of sentences, on the two sides, that translate each other.
    """
    from smtflow.lib.align.standalone import load_linker
    from smtflow.lib.datasets.pairs import read_term_pairs, require_separate
    from smtflow.lib.encoder.model_files import identify
    from smtflow.lib.runtime.environment import local_runtime
    from smtflow.lib.sentence_alignment.document_corpus import doubt_about, read_document_pair
    from smtflow.lib.sentence_alignment.knowledge import gather_knowledge
    from smtflow.lib.sentence_alignment.sentence_aligner import align_sentences

    settings = DocumentSettings.pick({**given, "sentence_per_line": not split})
    if scores and output == "pairs":
        raise click.UsageError("--format pairs has no place for --scores; use tsv or jsonl")
    if output == "tmx" and declared(Languages).keys() - given.keys():
        message = "the memory is labelled %s to %s; --source-lang and --target-lang change that"
        log.warning(message, *settings.languages)
    require_separate(source, target)
    require_apart([source, target, load, given.get("dictionary")])
    if settings.sentence_method == "length" and (load or given.keys() & {"dictionary", "encoder"}):
        raise click.UsageError("--sentence-method length uses no dictionary, aligner or encoder")
    document = read_document_pair(source, target, settings)
    linker = load_linker(load) if load else None
    encoder = identify(given["encoder"]) if "encoder" in given else linker and linker.encoder
    terms = read_term_pairs(DictionarySettings.pick(given).dictionary, given)
    known = gather_knowledge(terms, encoder or None, linker)
    with local_runtime(Resources.pick(given)) as runtime, Monitor("align-sentences").running():
        [alignment] = align_sentences([document], settings, runtime, known)
    if doubt := doubt_about(alignment, document):
        log.warning("%s and %s: %s", source, target, doubt)
    scored = zip(alignment.beads, alignment.confidences, strict=True)
    if output == "beads":
        lines = [f"{bead}:{score:.3f}" if scores else str(bead) for bead, score in scored]
    else:
        pairs = ((texts, score) for bead, score in scored if all(texts := bead.texts(document)))
        lines = list(_lines(pairs, output, scores, settings))
    sys.stdout.buffer.writelines(f"{line}\n".encode() for line in lines)


def _lines(
    pairs: Iterable[tuple[tuple[str, str], float]], output: str, scores: bool, settings: Languages
) -> Iterator[str]:
    """Yields the output lines of scored sentence pairs, in any format but beads."""
    if output == "tmx":
        from smtflow.lib.formats.xml.tmx import tmx_lines

        yield from tmx_lines(pairs, settings)
        return
    if output == "tsv" and scores:
        # With a header, the three columns can still be read as a corpus.
        yield tsv_line(["source", "target", "confidence"])
    for texts, score in pairs:
        if output == "jsonl":
            record = {"source": texts[0], "target": texts[1], "confidence": round(score, 3)}
            yield json.dumps(record, ensure_ascii=False)
        elif output == "tsv":
            yield tsv_line([*texts, f"{score:.3f}"] if scores else texts)
        else:
            yield bars_line(texts)
