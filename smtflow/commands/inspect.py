"""`smtflow inspect`, which verifies a model folder or a checkpoint, and describes it."""

from pathlib import Path

import click

from smtflow.commands.common.grouped_help import GroupedCommand


@click.command("inspect", cls=GroupedCommand)
@click.argument("path", type=click.Path(path_type=Path))
@click.option(
    "--items",
    type=click.IntRange(1),
    default=5,
    show_default=True,
    metavar="N",
    help="Items to show of each list.",
)
def command(path: Path, items: int) -> None:
    """Verify a model or a checkpoint, and show what it holds.

    PATH is a model folder, or a .msgpack file such as a stage's result, a part of a model or a
    saved aligner.
    """
    from smtflow.lib.report.model_card import described_model
    from smtflow.lib.report.outline import outline
    from smtflow.lib.store.checkpoint import Checkpoint

    print("\n".join(described_model(path) if path.is_dir() else outline(Checkpoint(path), items)))
