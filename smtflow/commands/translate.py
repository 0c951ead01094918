"""smtflow translate"""

import dataclasses
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lib.decode.settings import DecodeSettings
from lib.reading.settings import Encoding
from lib.settings import Resources
from smtflow.commands.options import settings_options
from smtflow.commands.streaming import ready_batches

if TYPE_CHECKING:
    from smtflow.translator import Translation


@click.command("translate")
@click.argument("file", default="-")
@click.option("--model", required=True, type=click.Path(path_type=Path), help="A model folder.")
@click.option(
    "--nbest",
    type=click.IntRange(1, 10_000),
    metavar="N",
    help="Print N translations of each line, as `line ||| text ||| features ||| score`.",
)
@click.option("--links", is_flag=True, help="Add the word links, and the tokens that they count.")
@click.option("--json", "as_json", is_flag=True, help="Print all of it, an object to a line.")
@settings_options(DecodeSettings, Encoding, Resources)
def command(
    file: str, model: Path, nbest: int | None, links: bool, as_json: bool, given: dict[str, Any]
) -> None:
    """Translate FILE (default: standard input), line for line.

    Search settings that are not given are those that the model was saved with.
    """
    from lib.reading.lines import read_lines
    from smtflow.translator import Translator

    lines = read_lines(file, Encoding.pick(given).encoding)
    translator = Translator.load(model, **{n: v for n, v in given.items() if n != "encoding"})
    number = 0
    for batch in ready_batches(lines):
        for translations in translator.nbest(batch, nbest or 1):
            for each in translations:
                if as_json:
                    print(
                        json.dumps({"line": number, **dataclasses.asdict(each)}, ensure_ascii=False)
                    )
                else:
                    print(_entry(number, each, links) if nbest else _plain(each, links))
            number += 1
        sys.stdout.flush()


def _link_fields(translation: "Translation") -> list[str]:
    from lib.corpus.escaping import escape

    sides = translation.source_tokens, translation.tokens
    return [
        " ".join(f"{i}-{j}" for i, j in translation.links),
        *(" ".join(map(escape, tokens)) for tokens in sides),
    ]


def _plain(translation: "Translation", links: bool) -> str:
    if links and translation.tokens:
        return "\t".join([translation.text.replace("\t", " "), *_link_fields(translation)])
    return translation.text


def _entry(number: int, translation: "Translation", links: bool) -> str:
    features = " ".join(f"{name}= {value:.7g}" for name, value in translation.features.items())
    text = translation.text.replace("|", "&#124;")
    fields = [str(number), text, features, f"{translation.score:.7g}"]
    return " ||| ".join(fields + (_link_fields(translation) if links else []))
