"""`smtflow rollback`, which puts an earlier model of a nightly series back into use."""

from pathlib import Path

import click

from smtflow.commands.common.flags import workdir_option
from smtflow.commands.common.grouped_help import GroupedCommand


@click.command("rollback", cls=GroupedCommand)
@click.argument("model", default="", metavar="[DATE_OR_MODEL]")
@workdir_option
@click.option("--name", metavar="NAME", help="The series. Default: as in luigi.cfg, or default.")
@click.option("--hold", is_flag=True, help="Accept no new model until a night is given --accept.")
def command(model: str, workdir: Path, name: str | None, hold: bool) -> None:
    """Go back to an earlier accepted model of a nightly series.

    Name it by the date on which it was accepted, or as the page does. The default is the model
    before the accepted one. No night accepts the later models again, unless it is given --accept.
    """
    from smtflow.workflows.nightly import NightlyEvaluation

    series = NightlyEvaluation(workdir=str(workdir), name=name).roll_back(model, hold)
    date = series.accepted_on(series.accepted)
    print(f"{series.models.accepted} opens {series.accepted}{f', of {date}' * bool(date)}")
