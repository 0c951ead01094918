"""Why a stage is stale: how its key's ingredients differ from those of an earlier result."""

from typing import Any

from smtflow.lib.errors import listing
from smtflow.lib.settings import as_text
from smtflow.lib.store.fingerprint import sources
from smtflow.tasks.stage import Stage, Survey


def stale_because(stage: Stage, survey: Survey, last_run: dict[str, str]) -> list[str]:
    """Returns the reasons why a stage is stale, in words, or an empty list if it is fresh.

    The stage is compared with the stored result that is nearest to it. Of equally near ones, that
    of the run's own last time wins, which `last_run` names by the stage's label.
    """
    _, name, digest = stage.state(survey)
    if digest:
        return []
    if name and stage.store.path(name).exists():
        return ["its checkpoint is damaged"]
    if name and stage.store.record(name):
        return ["its checkpoint is missing"]
    waiting = [each.label for each in stage.requires() if not each.state(survey).digest]
    own = stage.store.record(last_run.get(stage.label, ""))
    changes = _least_changes(stage, survey, [own, *stage.store.records(stage.task_family)])
    reasons = [f"waits for {', '.join(waiting)}"] if waiting else []
    return changes + reasons or ["not computed yet"]


def _least_changes(stage: Stage, survey: Survey, records: list[dict[str, Any]]) -> list[str]:
    earlier = [record for record in records if record.get("label") == stage.label]
    now = stage.state(survey).ingredients

    def distance(before: dict[str, Any]) -> tuple[int, int]:
        """Counts the differences, of which those in the data weigh most."""
        inputs = sum(d not in (None, before["inputs"].get(r)) for r, d in now["inputs"].items())
        settings = sum(
            _text(v) != _text(before["settings"].get(n)) for n, v in now["settings"].items()
        )
        return inputs + (now["files"] != before["files"]), settings + (
            now["code"] != before["code"]
        )

    return changes_since(stage, survey, min(earlier, key=distance)) if earlier else []


def changes_since(stage: Stage, survey: Survey, before: dict[str, Any]) -> list[str]:
    """Describes each setting, file, input and code that differs from an earlier record's."""
    now, changes = stage.state(survey).ingredients, []
    for name, value in now["settings"].items():
        old, new = (_text(each) for each in (before["settings"].get(name, "none"), value))
        if old != new:
            changes.append(f"{name.replace('_', '-')} {old} → {new}")
    for path, digest in zip(stage.files(), now["files"], strict=True):
        if digest not in before["files"]:
            changes.append(f"{path.name} {'changed' if digest else 'is not downloaded'}")
    for role, each in stage.inputs.items():
        if role not in before["inputs"]:
            changes.append(f"now uses {each.label}")
        elif now["inputs"][role] not in (None, old := before["inputs"][role]):
            # The input is fresh, so the cause lies in what it was made from.
            records = [r for r in stage.store.records(each.task_family) if r.get("digest") == old]
            changes += _least_changes(each, survey, records) or [f"{each.label} has a new result"]
    if dropped := before["inputs"].keys() - now["inputs"].keys():
        changes.append(f"no longer uses {', '.join(sorted(dropped))}")
    if now["code"] != before["code"]:
        code = sources(*stage.modules)
        names = sorted(dict(code.items() - before.get("sources", code).items()))
        changes.append(f"code changed in {listing(names, 3)}" if names else "code changed")
    return list(dict.fromkeys(changes))


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return "(" + " ".join(f"{name}={_text(item)}" for name, item in value.items()) + ")"
    return (
        ",".join(map(_text, value)) or "none" if isinstance(value, list | tuple) else as_text(value)
    )
