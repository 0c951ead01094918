"""smtflow align-sentences"""

import json
import sys
from typing import Any

import click

from smtflow.commands.flags import settings_options
from smtflow.lib.documents.settings import DocumentSettings, SentenceMethod
from smtflow.lib.reading.settings import Encoding, Languages


@click.command("align-sentences")
@click.option("--source", required=True, metavar="FILE", help="A text; - is standard input.")
@click.option("--target", required=True, metavar="FILE", help="Its translation.")
@click.option(
    "--format",
    "output",
    type=click.Choice(["beads", "pairs", "tsv", "jsonl"]),
    default="beads",
    show_default=True,
    help="beads prints sentence numbers from 0, as [0, 1]:[0]. The others print the sentences "
    "that have a translation; pairs is `source ||| target`.",
)
@click.option("--split", is_flag=True, help="The files are running text, not a sentence to a line.")
@settings_options(SentenceMethod, Languages, Encoding)
def command(source: str, target: str, output: str, split: bool, given: dict[str, Any]) -> None:
    """Find which sentences of two documents translate each other."""
    from smtflow.lib.documents.document_corpus import read_document_pair
    from smtflow.lib.documents.sentence_aligner import align_sentences
    from smtflow.lib.reading.pairs import require_separate
    from smtflow.lib.runtime import local_runtime

    settings = DocumentSettings.pick({**given, "sentence_per_line": not split})
    require_separate(source, target)
    document = read_document_pair(source, target, settings)
    with local_runtime() as runtime:
        [beads] = align_sentences([document], settings, runtime)
    if output == "beads":
        lines = [str(bead) for bead in beads]
    else:
        pairs = filter(all, (bead.texts(document) for bead in beads))
        lines = [_line(pair, output) for pair in pairs]
    sys.stdout.buffer.writelines(f"{line}\n".encode() for line in lines)


def _line(pair: tuple[str, str], output: str) -> str:
    if output == "jsonl":
        return json.dumps({"source": pair[0], "target": pair[1]}, ensure_ascii=False)
    if output == "tsv":
        return "\t".join(text.replace("\t", " ") for text in pair)
    return " ||| ".join(text.replace("|||", "| | |") for text in pair)
