"""smtflow translate"""

import dataclasses
import itertools
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from smtflow.commands.flags import settings_options
from smtflow.commands.streaming import ready_batches
from smtflow.lib.decode.settings import DecodeSettings
from smtflow.lib.reading.settings import Encoding
from smtflow.lib.settings import Resources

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
@settings_options(DecodeSettings, Resources)
def command(
    file: str, model: Path, nbest: int | None, links: bool, as_json: bool, given: dict[str, Any]
) -> None:
    """Translate FILE (default: standard input), line for line.

    Search settings that are not given are those that the model was saved with.
    """
    from smtflow.lib.reading.encodings.lines import read_lines
    from smtflow.lib.reading.outputs import require_apart
    from smtflow.translator import Translator

    require_apart([file])
    lines = read_lines(file, Encoding.pick(given).encoding)
    translator = Translator.load(model, **given)
    numbers = itertools.count()
    for batch in ready_batches(lines):
        if nbest or links or as_json:
            lists = zip(translator.nbest(batch, nbest or 1), numbers, strict=False)
            entries = [(number, each) for translations, number in lists for each in translations]
            if as_json:
                output = [_json(*entry) for entry in entries]
            else:
                output = [_entry(n, each, links) if nbest else _linked(each) for n, each in entries]
        else:
            output = translator.translate(batch)
        print("\n".join(output), flush=True)


def _json(number: int, translation: "Translation") -> str:
    return json.dumps({"line": number, **dataclasses.asdict(translation)}, ensure_ascii=False)


def _link_fields(translation: "Translation") -> list[str]:
    from smtflow.lib.corpus.escaping import escape

    sides = translation.source_tokens, translation.tokens
    return [
        " ".join(f"{i}-{j}" for i, j in translation.links),
        *(" ".join(map(escape, tokens)) for tokens in sides),
    ]


def _linked(translation: "Translation") -> str:
    if translation.tokens:
        return "\t".join([translation.text.replace("\t", " "), *_link_fields(translation)])
    return translation.text


def _entry(number: int, translation: "Translation", links: bool) -> str:
    features = " ".join(f"{name}= {value:.7g}" for name, value in translation.features.items())
    text = translation.text.replace("|", "&#124;")
    fields = [str(number), text, features, f"{translation.score:.7g}"]
    return " ||| ".join(fields + (_link_fields(translation) if links else []))
