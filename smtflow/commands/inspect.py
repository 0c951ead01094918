"""`smtflow inspect`, which verifies a checkpoint and prints an outline of it."""

from pathlib import Path

import click

from smtflow.commands.common.grouped_help import GroupedCommand


@click.command("inspect", cls=GroupedCommand)
@click.argument("checkpoint", type=click.Path(dir_okay=False, path_type=Path))
@click.option(
    "--items",
    type=click.IntRange(1),
    default=5,
    show_default=True,
    metavar="N",
    help="Items to show of each list.",
)
def command(checkpoint: Path, items: int) -> None:
    """Verify a checkpoint, and show what it holds.

    CHECKPOINT is a .msgpack file, such as a stage's result, a part of a model or a saved aligner.
    """
    from smtflow.lib.report.outline import outline
    from smtflow.lib.store.checkpoint import Checkpoint

    print("\n".join(outline(Checkpoint(checkpoint), items)))
