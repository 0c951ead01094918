"""The server's routes: those of LibreTranslate's API that translate, and the web page."""

import base64
import hashlib
import hmac
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Route

from smtflow.lib.formats.registry import FORMATS
from smtflow.lib.serving.answers import answer, unchanged
from smtflow.lib.serving.cross_origin import OriginGuard
from smtflow.lib.serving.lanes import Lanes
from smtflow.lib.serving.request_fields import (
    Query,
    checked_query,
    checked_suggestion,
    checked_texts,
    checked_upload,
    error_reply,
    read_parameters,
)
from smtflow.lib.serving.served_models import Detection, ServedModels, detection
from smtflow.lib.serving.settings import ServerSettings
from smtflow.lib.serving.uploads import Downloads, translated_upload
from smtflow.lib.text.sentences import unwrapped
from smtflow.lib.text.tags import TAG
from smtflow.lib.translate.system import System

# A client's page waits so long after a key is pressed before it translates.
_TYPING_PAUSE_MS = 500


class Api:
    """The handlers of the routes, with the models, the API key and the threads that they share."""

    def __init__(
        self, models: ServedModels, settings: ServerSettings, key: str | None, threads: int
    ) -> None:
        self._models, self._settings, self._key = models, settings, key
        self._lanes = Lanes(threads, settings.max_queue)
        self._downloads = Downloads()
        self._takes_suggestions = False
        self._page = Path(__file__).with_name("page.html").read_text("utf-8")

    def application(self, is_local: bool) -> Starlette:
        """Builds the ASGI application. `is_local` says that the server listens on loopback."""

        async def refuse(request: Request, error: Any) -> Response:
            return error_reply(error)

        self._takes_suggestions = bool(self._models.suggestions and (is_local or self._key))
        origins = self._settings.allow_origin
        return Starlette(
            routes=[
                Route("/translate", self._translate, methods=["POST"]),
                Route("/translate_file", self._translate_file, methods=["POST"]),
                Route("/download_file/{name}", self._download),
                Route("/suggest", self._suggest, methods=["POST"]),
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
        try:
            systems = self._models.candidates(query.source, query.target)
        except HTTPException as refusal:
            return await self._without_model(query, request, refusal)
        lane = self._lanes.for_texts(query.texts)
        return await lane.run(lambda: _reply(query, self._answers(systems, query)), request)

    async def _without_model(
        self, query: Query, request: Request, refusal: HTTPException
    ) -> Response:
        """Answers the two kinds of query that need no model, and refuses all others."""
        # Weblate saves a service only if it answers this, whichever languages it serves.
        if (query.texts, query.source, query.target) == (["test"], "en", "de"):
            return _reply(query, [unchanged("test", query, refusal.detail)])
        if query.source == "auto":
            lane = self._lanes.for_texts(query.texts)
            answers = await lane.run(
                lambda: [self._if_in_target(each, [], query) for each in query.texts], request
            )
            if all(answers):
                return _reply(query, answers)
        raise refusal

    def _answers(self, systems: list[System], query: Query) -> list[dict[str, Any]]:
        """Translates a query's texts, detecting their language if the source is "auto"."""
        if query.source != "auto":
            return [answer(systems[0], text, query) for text in query.texts]
        answers = [self._if_in_target(text, systems, query) for text in query.texts]
        # Short texts say more of their language together than each alone.
        rest = " ".join(text for text, done in zip(query.texts, answers, strict=True) if not done)
        found, system = _likeliest(systems, _without_tags(rest))
        detected = {"detectedLanguage": found.reply()}
        return [
            done or answer(system, text, query) | detected
            for text, done in zip(query.texts, answers, strict=True)
        ]

    def _if_in_target(self, text: str, systems: list[System], query: Query) -> dict[str, Any]:
        """Returns the answer for a text that is in the target language already, and else {}."""
        found = self._models.is_in_language(_without_tags(text), query.target, systems)
        return unchanged(text, query) | {"detectedLanguage": found.reply()} if found else {}

    async def _translate_file(self, request: Request) -> Response:
        upload, source, target = checked_upload(await self._admitted(request, files=1))
        systems = self._models.candidates(source, target)

        def translate() -> tuple[bytes, dict[str, Any]]:
            text = _without_tags(upload.data[:20_000].decode(errors="ignore"))
            return translated_upload(_likeliest(systems, text)[1], upload)

        data, fields = await self._lanes.long.run(translate, request)
        name = self._downloads.add(re.sub(r"\.pot$", ".po", upload.name), data)
        address = (
            f"{_public_address(request, self._settings.allow_origin)}download_file/{quote(name)}"
        )
        return JSONResponse({"translatedFileUrl": address, **fields})

    async def _download(self, request: Request) -> Response:
        name = request.path_params["name"]
        # A browser must save the user's page, and never show it as one of ours.
        headers = {
            "Content-Disposition": f"attachment; filename*=UTF-8''{quote(name.partition('.')[2])}",
            "X-Content-Type-Options": "nosniff",
        }
        return Response(self._downloads.get(name), 200, headers, "application/octet-stream")

    async def _suggest(self, request: Request) -> Response:
        if not self._takes_suggestions:
            raise HTTPException(403, "Suggestions are disabled on this server.")
        given = await self._admitted(request)
        asked = checked_suggestion(given, self._settings.max_characters)

        def add() -> str:
            text = unwrapped(asked.text) if asked.by_sentence else asked.text
            suggestions = self._models.suggestions_for(asked.source, asked.target, text)
            return suggestions.add(text, asked.translation, asked.shown)

        doubt = await self._lanes.for_texts([asked.text]).run(add, request)
        return JSONResponse({"success": True, "doubt": doubt})

    async def _detect(self, request: Request) -> Response:
        texts = checked_texts(await self._admitted(request), self._settings.max_characters)
        found = await self._lanes.for_texts(texts).run(
            lambda: self._models.detect(" ".join(texts)), request
        )
        return JSONResponse([each.reply() for each in found])

    async def _languages(self, request: Request) -> Response:
        return JSONResponse(self._models.languages())

    async def _frontend_settings(self, request: Request) -> Response:
        limit, is_keyed = self._settings.max_characters, bool(self._key)
        offers = {
            "filesTranslation": True,
            "suggestions": self._takes_suggestions,
            "supportedFilesFormat": [*FORMATS],
            "language": self._models.first_pair(),
            "frontendTimeout": _TYPING_PAUSE_MS,
        }
        return JSONResponse(
            {"charLimit": limit, "keyRequired": is_keyed, "apiKeys": is_keyed, **offers}
        )

    async def _health(self, request: Request) -> Response:
        health = self._models.health()
        return JSONResponse(health, 503 if health["status"] == "unavailable" else 200)

    async def _home(self, request: Request) -> Response:
        return HTMLResponse(self._page, headers={"Content-Security-Policy": _policy(self._page)})

    async def _admitted(self, request: Request, files: int = 0) -> dict[str, Any]:
        """Returns a request's parameters, after checking its API key if one is required."""
        given = await read_parameters(request, self._settings.max_characters, files)
        if self._key:
            if not (key := given.get("api_key")):
                raise HTTPException(400, "Please contact the server operator to get an API key")
            if not hmac.compare_digest(ascii(key), ascii(self._key)):
                raise HTTPException(403, "Invalid API key")
        return given


def _public_address(request: Request, origins: Sequence[str]) -> str:
    """Returns the server's address as the client knows it, which a proxy may have changed.

    Any client may forge these headers, but it then misleads only itself.
    """

    def forwarded(name: str, pattern: str) -> str:
        standard = re.search(rf'\b{name}="?([^";,]+)', request.headers.get("forwarded", ""), re.I)
        value = standard[1] if standard else request.headers.get(f"x-forwarded-{name}", "")
        value = value.partition(",")[0].strip()
        return value if re.fullmatch(pattern, value) else ""

    host = forwarded("host", r"[\w.:\[\]-]+") or request.url.netloc
    usual = "https" if f"https://{host}" in origins else request.url.scheme
    prefix = forwarded("prefix", r"/[\w./~-]*").rstrip("/")
    port = forwarded("port", r"\d+")
    if port not in ("", "80", "443") and not re.search(r":\d+$", host):
        host += f":{port}"
    return f"{forwarded('proto', '(?i)https?').lower() or usual}://{host}{prefix}/"


def _without_tags(text: str) -> str:
    return TAG.sub(" ", text)


def _likeliest(systems: list[System], text: str) -> tuple[Detection, System]:
    """Returns the system whose source language fits a text best, and how well it does."""
    return max(((detection(each, text), each) for each in systems), key=lambda pair: pair[0])


def _reply(query: Query, answers: list[dict[str, Any]]) -> Response:
    """Returns the answers to a query. For a list of texts, each field of the reply is a list."""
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
