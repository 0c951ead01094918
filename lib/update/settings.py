"""The setting that allows a workflow to update its last full build."""

from dataclasses import dataclass

from smtflow.lib.settings import Settings, setting

_HELP = "Add only what has changed to the last full build of this --name, until another is due."


@dataclass(frozen=True, kw_only=True)
class UpdateSettings(Settings):
    """Whether a run may be an update."""

    update: bool = setting(False, _HELP)


@dataclass(frozen=True, kw_only=True)
class NightlyUpdateSettings(UpdateSettings):
    """Whether a night may be an update, which it may by default."""

    update: bool = setting(True, _HELP)
