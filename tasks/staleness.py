"""Why a stage is stale: how its key's ingredients differ from those of an earlier result."""

from typing import Any

from smtflow.lib.settings import as_text
from smtflow.tasks.stage import Stage, Survey


def stale_because(stage: Stage, survey: Survey, last_run: dict[str, str]) -> list[str]:
    """Returns the reasons why a stage is stale, in words, or an empty list if it is fresh.

    `last_run` names the run's own earlier checkpoints, by label.
    """
    ingredients, name, digest = stage.state(survey)
    if digest:
        return []
    if name and stage.store.path(name).exists():
        return ["its checkpoint is damaged"]
    if name and stage.store.record(name):
        return ["its checkpoint is missing"]
    waiting = [each.label for each in stage.requires() if not each.state(survey).digest]
    reasons = [f"waits for {', '.join(waiting)}"] if waiting else []
    records = [
        stage.store.record(last_run.get(stage.label, "")),
        *stage.store.records(stage.task_family),
    ]
    earlier = next((record for record in records if record.get("label") == stage.label), None)
    changes = _changes(stage, ingredients, earlier) if earlier else []
    return changes + reasons or ["not computed yet"]


def _changes(stage: Stage, now: dict[str, Any], before: dict[str, Any]) -> list[str]:
    """Describes each setting, file, input and code that differs between two keys' ingredients."""
    changes = []
    for name, value in now["settings"].items():
        old, new = (_text(each) for each in (before["settings"].get(name, "none"), value))
        if old != new:
            changes.append(f"{name.replace('_', '-')} {old} → {new}")
    earlier_files = iter(before["files"])
    for path, digest in zip(stage.files(), now["files"], strict=True):
        if digest != next(earlier_files, ""):
            changes.append(f"{path.name} {'changed' if digest else 'is not downloaded'}")
    for role, digest in now["inputs"].items():
        if digest and digest != before["inputs"].get(role):
            changes.append(f"{stage.inputs[role].label} changed")
    if dropped := before["inputs"].keys() - now["inputs"].keys():
        changes.append(f"no longer uses {', '.join(sorted(dropped))}")
    if now["code"] != before["code"]:
        changes.append("code changed")
    return changes


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return "(" + " ".join(f"{name}={_text(item)}" for name, item in value.items()) + ")"
    return (
        ",".join(map(_text, value)) or "none" if isinstance(value, list | tuple) else as_text(value)
    )
