"""smtflow aer"""

import itertools
import json

import click

from smtflow.lib import progress
from smtflow.lib.errors import bad_input

# Points of AER by which the other order must win before that is pointed out.
_SUSPICIOUS = 10


@click.command("aer")
@click.argument("links", default="-")
@click.option("--gold", required=True, metavar="FILE", help="In Pharaoh or NAACL format.")
@click.option("--swap-gold", is_flag=True, help="The gold links name the target position first.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def command(links: str, gold: str, swap_gold: bool, as_json: bool) -> None:
    """Score LINKS (default: standard input) against gold links for their first lines."""
    from smtflow.lib.align.pharaoh import read_links
    from smtflow.lib.evaluate.aer import accuracy, read_gold, swapped

    wanted, lines = read_gold(gold, swap_gold), read_links(links)
    found = list(itertools.islice(lines, len(wanted)))
    if len(found) < len(wanted):
        raise bad_input(links, f"{len(found)} lines, but {gold} covers {len(wanted)} pairs")
    for _ in lines:  # Else the command that writes to our pipe would fail.
        pass
    scores, other = accuracy(found, wanted), accuracy(found, swapped(wanted))["aer"]
    if other < scores["aer"] - _SUSPICIOUS:
        progress.log.warning(
            "the gold links seem to name the sides in the other order: AER is %.2f %s --swap-gold",
            other,
            "without" if swap_gold else "with",
        )
    text = "precision {precision:.2f}\nrecall {recall:.2f}\nAER {aer:.2f}".format(**scores)
    print(json.dumps({**scores, "pairs": len(wanted)}) if as_json else text)
