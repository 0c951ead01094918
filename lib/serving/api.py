"""The server's routes: those of LibreTranslate's API that translate text, and the web page."""

import base64
import hashlib
import hmac
import re
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Route

from smtflow.lib.serving.answers import answer
from smtflow.lib.serving.cross_origin import OriginGuard
from smtflow.lib.serving.lanes import Lanes
from smtflow.lib.serving.request_fields import (
    Query,
    checked_query,
    checked_texts,
    error_reply,
    read_parameters,
)
from smtflow.lib.serving.served_models import ServedModels, detection
from smtflow.lib.serving.settings import ServerSettings
from smtflow.lib.translate.system import System


class Api:
    """The handlers of the routes, with the models, the API key and the threads that they share."""

    def __init__(
        self, models: ServedModels, settings: ServerSettings, key: str | None, threads: int
    ) -> None:
        self._models, self._settings, self._key = models, settings, key
        self._lanes = Lanes(threads, settings.max_queue)
        self._page = Path(__file__).with_name("page.html").read_text("utf-8")

    def application(self, is_local: bool) -> Starlette:
        """Builds the ASGI application. `is_local` says that the server listens on loopback."""

        async def refuse(request: Request, error: Any) -> Response:
            return error_reply(error)

        origins = self._settings.allow_origin
        return Starlette(
            routes=[
                Route("/translate", self._translate, methods=["POST"]),
                Route("/detect", self._detect, methods=["POST"]),
                Route("/languages", self._languages, methods=["GET", "POST"]),
                Route("/frontend/settings", self._frontend_settings),
                Route("/health", self._health),
                Route("/", self._home),
            ],
            middleware=[
                Middleware(OriginGuard, origins, is_local),
                Middleware(CORSMiddleware, origins, ["GET", "POST"], ["*"]),
            ],
            exception_handlers={HTTPException: refuse},
        )

    async def _translate(self, request: Request) -> Response:
        query = checked_query(await self._admitted(request), self._settings.max_characters)
        systems = self._models.candidates(query.source, query.target)
        return await self._lanes.for_texts(query.texts).run(lambda: _translated(systems, query))

    async def _detect(self, request: Request) -> Response:
        texts = checked_texts(await self._admitted(request), self._settings.max_characters)
        found = await self._lanes.for_texts(texts).run(lambda: self._models.detect(" ".join(texts)))
        return JSONResponse([each.reply() for each in found])

    async def _languages(self, request: Request) -> Response:
        return JSONResponse(self._models.languages())

    async def _frontend_settings(self, request: Request) -> Response:
        limit, is_keyed = self._settings.max_characters, bool(self._key)
        absent = {"filesTranslation": False, "suggestions": False, "supportedFilesFormat": []}
        return JSONResponse(
            {"charLimit": limit, "keyRequired": is_keyed, "apiKeys": is_keyed, **absent}
        )

    async def _health(self, request: Request) -> Response:
        return JSONResponse({"status": "ok"})

    async def _home(self, request: Request) -> Response:
        return HTMLResponse(self._page, headers={"Content-Security-Policy": _policy(self._page)})

    async def _admitted(self, request: Request) -> dict[str, Any]:
        """Returns a request's parameters, after checking its API key if one is required."""
        given = await read_parameters(request, self._settings.max_characters)
        if self._key:
            if not (key := given.get("api_key")):
                raise HTTPException(400, "Please contact the server operator to get an API key")
            if not hmac.compare_digest(ascii(key), ascii(self._key)):
                raise HTTPException(403, "Invalid API key")
        return given


def _translated(systems: list[System], query: Query) -> Response:
    """Translates a query's texts, detecting their language if the source is "auto".

    For a list of texts, each field of the reply is a list.
    """
    system, detected = systems[0], {}
    if query.source == "auto":
        text = " ".join(query.texts)
        text = re.sub(r"<[^<>]*>", " ", text) if query.is_html else text
        found, system = max(((detection(each, text), each) for each in systems), key=lambda p: p[0])
        detected = {"detectedLanguage": found.reply()}
    answers = [{**answer(system, text, query), **detected} for text in query.texts]
    if query.is_batch:
        return JSONResponse({name: [each[name] for each in answers] for name in answers[0]})
    return JSONResponse(answers[0])


def _policy(page: str) -> str:
    """Returns the page's Content-Security-Policy.

    The page may run its own script and style, and call this server, but do nothing else.
    """
    rules = ["default-src 'none'", "connect-src 'self'", "img-src data:", "frame-ancestors 'none'"]
    for element, content in re.findall(r"<(script|style)>(.*?)</\1>", page, re.DOTALL):
        digest = base64.b64encode(hashlib.sha256(content.encode()).digest()).decode()
        rules.append(f"{element}-src 'sha256-{digest}'")
    return "; ".join(rules)
