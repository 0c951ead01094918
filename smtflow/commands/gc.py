"""`smtflow gc`, which frees the disk space of a workdir's unused checkpoints."""

from pathlib import Path

import click

from smtflow.commands.common.flags import workdir_option
from smtflow.commands.common.grouped_help import GroupedCommand
from smtflow.lib.store.garbage import collect


@click.command("gc", cls=GroupedCommand)
@workdir_option
@click.option("--dry-run", is_flag=True, help="List what would be removed, and remove nothing.")
def command(workdir: Path, dry_run: bool) -> None:
    """Remove the checkpoints that are no longer used.

    A checkpoint is kept while a run, a study or a nightly series refers to it.
    """
    sizes = collect(workdir, dry_run)
    if sizes is None:
        print(f"a pipeline is running in {workdir}, so nothing is removed")
        return
    for path, size in sizes.items():
        if size and path.suffix != ".json":
            print(f"{size / 2**20:9.1f} MiB  {path}")
    print(f"{'would free' if dry_run else 'freed'} {sum(sizes.values()) / 2**20:.1f} MiB")
