"""Keeps other sites' pages from using the server through a visitor's browser."""

import ipaddress
from collections.abc import Collection

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Receive, Scope, Send

from smtflow.lib.serving.request_fields import error_reply


class OriginGuard:
    """Middleware that refuses requests from other sites' pages, unless they are allowed.

    CORS alone only hides the reply, and fails against a site that points its own name at loopback
    (DNS rebinding).
    """

    def __init__(self, app: ASGIApp, origins: Collection[str], is_local: bool) -> None:
        self._app, self._origins, self._is_local = app, origins, is_local
        self._names = {"localhost", *(_host_name(_authority(origin)) for origin in origins)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or self._allows(Headers(scope=scope)):
            await self._app(scope, receive, send)
        else:
            refusal = HTTPException(403, "This origin is not allowed; see --allow-origin")
            await error_reply(refusal)(scope, receive, send)

    def _allows(self, headers: Headers) -> bool:
        host, origin = headers.get("host", "localhost").lower(), headers.get("origin")
        if "*" in self._origins or origin in self._origins:
            return True
        name = _host_name(host)
        if self._is_local and name not in self._names and not _is_address(name):
            return False
        return origin is None or _authority(origin) == host


def _authority(origin: str) -> str:
    return origin.partition("://")[2]


def _host_name(authority: str) -> str:
    return authority[1:].partition("]")[0] if authority[:1] == "[" else authority.partition(":")[0]


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
