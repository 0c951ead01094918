"""The settings of the server."""

import re
from dataclasses import dataclass

from smtflow.lib.errors import SmtflowError
from smtflow.lib.settings import Settings, setting


@dataclass(frozen=True, kw_only=True)
class ServerSettings(Settings):
    """Where the server listens, which sites may call it, and its limits on requests."""

    host: str = setting("127.0.0.1", "The address to listen on; 0.0.0.0 lets other machines in.")
    port: int = setting(
        5000, "The port to listen on; 0 takes a free one.", minimum=0, maximum=65535
    )
    allow_origin: tuple[str, ...] = setting(
        (), "A site whose pages may call the server, such as https://example.org, or * for all."
    )
    max_characters: int = setting(50_000, "The most characters in one request.", minimum=1)
    max_queue: int = setting(
        64, "The most short requests under way at once, and the most long ones.", minimum=1
    )
    wait_for_models: bool = setting(
        False, "Start even if a model is missing or damaged, and serve it as soon as it opens."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for origin in self.allow_origin:
            if not re.fullmatch(r"\*|[a-z][a-z+-]*://[^/\sA-Z]+", origin):
                example = "https://example.org, in lower case and with no path"
                raise SmtflowError(f"--allow-origin must look like {example}, not {origin!r}")
