"""The base of the stages that may use a pretrained encoder."""

from pathlib import Path
from typing import Any

from smtflow.lib.encoder.model_files import (
    EncoderId,
    fetched_files,
    identify,
    is_named,
    local_files,
)
from smtflow.lib.encoder.settings import EncoderSettings
from smtflow.tasks.stage import Stage


class EncoderStage(Stage):
    """A stage with `EncoderSettings` among its groups. The encoder's files are part of its key."""

    def encoder(self) -> EncoderId | None:
        """Returns the encoder that the user named, if any."""
        return identify(self.pick(EncoderSettings).encoder)

    def path_settings(self) -> dict[str, Any]:
        return {name: v for name, v in super().path_settings().items() if name != "encoder"}

    def files(self) -> list[Path]:
        name = self.settings()["encoder"]
        return super().files() + (local_files(name) if is_named(name) else [])

    def fetch(self, refresh: bool = False) -> None:
        if is_named(name := self.settings()["encoder"]):
            fetched_files(name)
