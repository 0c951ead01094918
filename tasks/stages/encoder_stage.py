"""The base of the stages that may use a pretrained encoder."""

from pathlib import Path

from smtflow.lib.encoder.model_files import (
    EncoderId,
    declared_steps,
    fetched_files,
    identify,
    is_named,
    local_files,
)
from smtflow.lib.encoder.settings import EncoderSettings
from smtflow.tasks.stage import Job, Stage, files_named


class EncoderStage(Stage):
    """A stage with `EncoderSettings` among its groups. The encoder's files are part of its key."""

    def files(self) -> list[Path]:
        settings = self.settings()
        name = settings.pop("encoder")
        # A folder of documents is listed by the stage that reads it.
        settings.pop("documents", None)
        if not is_named(name):
            return files_named(settings)
        own = local_files(name)
        own += (file for _, files in declared_steps(name, fetch=False) for file in files)
        return files_named(settings) + own

    def fetch(self, refresh: bool = False) -> None:
        if is_named(name := self.settings()["encoder"]):
            fetched_files(name)
            declared_steps(name)


def encoder_of(job: Job) -> EncoderId | None:
    """Returns the encoder that the user named, if any."""
    return identify(job.pick(EncoderSettings).encoder)
