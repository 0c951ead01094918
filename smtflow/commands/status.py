"""`smtflow status`, which lists a workflow's stages as fresh or stale."""

from typing import Any

import click

from smtflow.commands.common.flags import settings_options
from smtflow.commands.common.grouped_help import GroupedCommand
from smtflow.lib.evaluate.settings import NightlySettings
from smtflow.lib.settings import declared
from smtflow.lib.store.files import read_json
from smtflow.lib.store.results import MANIFEST
from smtflow.lib.update.settings import UpdateSettings
from smtflow.tasks.configuration.settings import PIPELINE_GROUPS


@click.command("status", cls=GroupedCommand)
@click.argument(
    "workflow", type=click.Choice(["FullPipeline", "NightlyEvaluation"]), required=False
)
@settings_options(*PIPELINE_GROUPS, UpdateSettings, NightlySettings)
def command(workflow: str | None, given: dict[str, Any]) -> None:
    """Show which stages of a workflow are stale, and why.

    It stores nothing, but may read the training data to tell an update from a full build. Give it
    the settings that you would give the workflow. The default workflow is FullPipeline, unless only
    NightlyEvaluation takes these settings or has run under this name.
    """
    from smtflow.tasks.stage import Survey
    from smtflow.tasks.staleness import stale_because
    from smtflow.workflows import FullPipeline, NightlyEvaluation

    nightly = workflow == "NightlyEvaluation" or (not workflow and _means_nightly(given))
    task = NightlyEvaluation(**given) if nightly else FullPipeline(**given)
    if isinstance(task, NightlyEvaluation):
        task.check_settings()
    earlier = (read_json(task.folder / MANIFEST) or {"stages": []})["stages"]
    survey: Survey = {}
    plan = task.plan(task.comparison.foreseen) or "update or full build: the data is not read yet"
    lines = [str(plan)] if task.may_update else []
    for stage in task.lineage():
        test = task.test_of(stage)
        own = [row for row in earlier if row.get("test", "") in ("", test)]
        reasons = stale_because(stage, survey, {row["label"]: row["checkpoint"] for row in own})
        notes = filter(None, [test and f"({test})", "; ".join(reasons)])
        lines.append(f"{stage.label:<22} {'stale' if reasons else 'fresh'}  {' '.join(notes)}")
    print("\n".join(map(str.rstrip, lines)))


def _means_nightly(given: dict[str, Any]) -> bool:
    """Whether settings that come without a workflow's name are meant for NightlyEvaluation."""
    from smtflow.workflows import FullPipeline, NightlyEvaluation

    if given.keys() & declared(NightlySettings).keys():
        return True
    pipeline = FullPipeline(**given)
    return not pipeline.folder.exists() and NightlyEvaluation(**given).folder.exists()
