"""Listens on a port, and keeps the models up to date meanwhile."""

import ipaddress
import logging
import socket
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import uvicorn

from smtflow.lib.errors import SmtflowError
from smtflow.lib.progress import log
from smtflow.lib.runtime.processes import core_count
from smtflow.lib.serving.api import Api
from smtflow.lib.serving.connections import ImpatientProtocol
from smtflow.lib.serving.served_models import ServedModels
from smtflow.lib.serving.settings import ServerSettings
from smtflow.lib.settings import Resources

_SECONDS_BETWEEN_LOOKS = 1.0


class TranslationServer:
    """An HTTP server for some model folders. Creating it loads them and binds the port."""

    def __init__(
        self,
        folders: Sequence[Path],
        given: Mapping[str, Any],
        key: str | None,
        corrections: Sequence[Path] = (),
    ) -> None:
        settings = ServerSettings.pick(given)
        self._models = ServedModels(folders, given, corrections)
        self._socket = _listening(settings)
        host, port = self._socket.getsockname()[:2]
        self.url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        is_local = ipaddress.ip_address(host).is_loopback
        if not is_local and not key:
            log.warning("anyone who can reach %s may use it; --api-key requires a key", self.url)
            if corrections:
                log.warning("suggestions are refused, as they need a key on this address")
        api = Api(self._models, settings, key, Resources.pick(given).threads or core_count())
        # The access log is off, because it would show a text that is sent in the address.
        config = uvicorn.Config(
            api.application(is_local),
            access_log=False,
            log_config=None,
            lifespan="off",
            ws="none",
            http=ImpatientProtocol,
        )
        self._server = uvicorn.Server(config)
        # The parser of forms is silenced, because it logs the text that it cannot read.
        logging.getLogger("python_multipart").setLevel(logging.CRITICAL)

    def run(self) -> None:
        """Serves until `stop` or a signal, and then finishes the requests that are under way."""
        stopped = threading.Event()

        def follow() -> None:
            while not stopped.wait(_SECONDS_BETWEEN_LOOKS):
                self._models.refresh()

        threading.Thread(target=follow, daemon=True).start()
        log.info("serving on %s", self.url)
        try:
            self._server.run([self._socket])
        finally:
            stopped.set()
            self._socket.close()

    def stop(self) -> None:
        """Asks `run` to return once the requests that are under way are finished."""
        self._server.should_exit = True


def _listening(settings: ServerSettings) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        listener = socket.create_server((settings.host, settings.port), family=family)
    except OSError as error:
        cause = str(error.strerror).partition(" (while")[0]
        raise SmtflowError(f"cannot listen on {settings.host}:{settings.port}: {cause}") from None
    # Otherwise a reply's body waits some 40 ms for the client to acknowledge its head.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
