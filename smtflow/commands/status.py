"""smtflow status"""

from typing import Any

import click

from smtflow.commands.flags import settings_options
from smtflow.lib.store.files import read_json
from smtflow.lib.store.results import MANIFEST
from smtflow.tasks.settings import PIPELINE_GROUPS


@click.command("status")
@settings_options(*PIPELINE_GROUPS)
def command(given: dict[str, Any]) -> None:
    """Show which stages of FullPipeline are stale, and why. Computes nothing."""
    from smtflow.tasks.stage import Survey
    from smtflow.tasks.staleness import stale_because
    from workflows import FullPipeline

    pipeline = FullPipeline(**given)
    manifest = read_json(pipeline.folder / MANIFEST) or {"stages": []}
    last_run = {stage["label"]: stage["checkpoint"] for stage in manifest["stages"]}
    survey: Survey = {}
    rows = [(stage.label, stale_because(stage, survey, last_run)) for stage in pipeline.lineage()]
    for label, reasons in rows:
        print(f"{label:<22} {'stale' if reasons else 'fresh'}  {'; '.join(reasons)}".rstrip())
