"""Records what went into a night, and tells how that differs from the night before."""

from pathlib import PurePath
from typing import TypedDict


class Provenance(TypedDict):
    data: dict[str, str]  # Each file has the digest of its content.
    settings: dict[str, str]  # Each flag has its value, as typed.
    code: dict[str, str]  # Each stage has the fingerprint of its code.


def differences(before: Provenance, now: Provenance) -> dict[str, list[str]]:
    """A setting or stage that only one night knows is no difference by itself."""
    old, new = before["data"], now["data"]
    data = [
        f"{PurePath(path).name} {'changed' if path in old else 'added'}"
        for path in new
        if old.get(path) != new[path]
    ]
    data += [f"{PurePath(path).name} removed" for path in old if path not in new]
    settings = [
        f"{flag} {before['settings'][flag] or 'none'} → {value or 'none'}"
        for flag, value in now["settings"].items()
        if before["settings"].get(flag, value) != value
    ]
    code = [stage for stage, own in now["code"].items() if before["code"].get(stage, own) != own]
    return {"data": data, "settings": settings, "code": code}
