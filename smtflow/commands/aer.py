"""`smtflow aer`, which measures the precision, recall and alignment error rate of links."""

import itertools
import json
from typing import Any

import click

from smtflow.commands.common.flags import settings_options
from smtflow.commands.common.grouped_help import GroupedCommand
from smtflow.lib.errors import bad_input
from smtflow.lib.evaluate.settings import GoldSettings
from smtflow.lib.reading.outputs import require_apart
from smtflow.lib.reading.settings import Encoding


@click.command("aer", cls=GroupedCommand)
@click.argument("links", default="-")
@click.option(
    "--gold", required=True, metavar="FILE", help="Gold links, in Pharaoh, NAACL or GIZA++ format."
)
@click.option("--swap-gold", is_flag=True, help="The gold links name the target position first.")
@click.option("--gold-from-one", is_flag=True, help="The gold links count from 1, not from 0.")
@click.option(
    "--skip",
    type=click.IntRange(0),
    default=0,
    metavar="N",
    help="Leave out the first N pairs, such as those of `align --supervise`.",
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@settings_options(Encoding)
def command(
    links: str,
    gold: str,
    swap_gold: bool,
    gold_from_one: bool,
    skip: int,
    as_json: bool,
    given: dict[str, Any],
) -> None:
    """Score links against gold links: precision, recall and AER.

    LINKS is a file such as `smtflow align` prints (default: standard input). The gold links may
    cover only its first lines. AER is the alignment error rate.
    """
    from smtflow.lib.align.links.pharaoh import read_links
    from smtflow.lib.evaluate.aer import accuracy, load_gold, warn_of_convention

    require_apart([links, gold])
    settings = GoldSettings(gold=gold, swap_gold=swap_gold, gold_from_one=gold_from_one, **given)
    wanted, lines = load_gold(settings), read_links(links, settings.encoding)
    found = list(itertools.islice(lines, len(wanted)))
    if len(found) < len(wanted):
        raise bad_input(links, f"{len(found)} lines, but {gold} covers {len(wanted)} pairs")
    # The rest is read too, or the command that writes to our pipe would fail.
    for _ in lines:
        pass
    if skip >= len(wanted):
        raise bad_input(gold, f"--skip {skip} leaves none of its {len(wanted)} pairs")
    found, wanted = found[skip:], wanted[skip:]
    warn_of_convention(found, wanted, settings)
    scores = accuracy(found, wanted)
    text = "precision {precision:.2f}\nrecall {recall:.2f}\nAER {aer:.2f}".format(**scores)
    print(json.dumps({**scores, "pairs": len(wanted)}) if as_json else text)
