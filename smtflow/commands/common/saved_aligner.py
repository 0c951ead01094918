"""The options by which commands train an aligner, or load one instead."""

import contextlib
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from smtflow.lib.align.settings import LinkSettings, RawText
from smtflow.lib.encoder.settings import EncoderSettings
from smtflow.lib.errors import bad_input
from smtflow.lib.evaluate.settings import TRAINING_GROUPS
from smtflow.lib.reading.outputs import require_apart
from smtflow.lib.reading.settings import Encoding
from smtflow.lib.runtime.console import Monitor
from smtflow.lib.settings import declared, flag

if TYPE_CHECKING:
    from smtflow.lib.align.linking import Linker

FILE = click.Path(dir_okay=False, path_type=Path)
save_option = click.option("--save", type=FILE, help="Save the trained model to this file.")
load_option = click.option(
    "--load", type=FILE, help="Use a model from `smtflow align --save`, without training."
)


def loaded(path: Path, given: Mapping[str, Any], **others: object) -> "Linker":
    """Loads a saved aligner, and refuses the options that only training would use.

    `others` holds the values of the command's own options of that kind, by name.
    """
    from smtflow.lib.align.standalone import load_linker, with_encoder

    require_apart([path])
    in_use = declared(LinkSettings, RawText, Encoding, EncoderSettings)
    training = declared(*TRAINING_GROUPS).keys() - in_use.keys()
    if clashes := sorted(training & given.keys()) + [name for name in others if others[name]]:
        raise click.UsageError(f"{flag(clashes[0])} is for training, which --load skips")
    return with_encoder(load_linker(path), given)


def encoder_progress(title: str, linker: "Linker") -> contextlib.AbstractContextManager[object]:
    """Shows progress while results are printed, if an encoder makes that slow."""
    # A bar would be drawn over results that go to the terminal.
    bar = not sys.stdout.isatty()
    return Monitor(title).running(bar) if linker.encoder else contextlib.nullcontext()


def prepare_saving(save: Path | None, given: Mapping[str, Any], *inputs: str | None) -> None:
    """Refuses, before training, an output that cannot be written or that is an input."""
    require_apart([given.get("supervise"), given.get("dictionary"), *inputs], save)
    if save and not os.access(save.parent, os.W_OK):
        raise bad_input(save, "its folder is missing or cannot be written to")
