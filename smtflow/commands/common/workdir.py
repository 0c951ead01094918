"""The --workdir option of the commands that look after a workdir."""

from pathlib import Path

import click


def _resolve(context: click.Context, parameter: click.Parameter, value: str | None) -> Path:
    from smtflow.workflows import FullPipeline

    return (FullPipeline(workdir=value) if value else FullPipeline()).store.workdir


workdir_option = click.option(
    "--workdir", callback=_resolve, metavar="FOLDER", help="Default: as in luigi.cfg, or work."
)
