"""The web application, as `serve` runs it."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.staticfiles import StaticFiles

from wheatblend.settings.service import Settings
from wheatblend.settings.web import WebSettings, read_web_settings
from wheatblend.web.api import (
    access,
    commits,
    destinations,
    estimates,
    events,
    grower_edits,
    grower_settings,
    market_edits,
    markets,
    outlets,
    plans,
    revocations,
    stream,
    trades,
    uploads,
    what_if,
)
from wheatblend.web.backend import Backend
from wheatblend.web.headers import SafeHeaders
from wheatblend.web.openapi import DocumentedApp
from wheatblend.web.pages import routes as pages
from wheatblend.web.refusals import handle_refusals

_DESCRIPTION = """Growers' blending plans, and the events that they are made from.

Growers and markets are named in the query, where any text is safe. Tonnes and money are decimal strings.
A write is confirmed only once the Kafka broker has it, and takes effect a moment later."""


def listen_host() -> str:
    return read_web_settings().listen_host


def create_app(settings: Settings, web: WebSettings | None = None) -> FastAPI:
    backend = Backend(settings, web or read_web_settings())

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        async with backend.sender:
            yield
            backend.feed.close()
            await backend.feed.wait_closed()
            await backend.lag.close()
            await backend.redis.aclose()

    app = DocumentedApp(
        title="Wheatblend",
        version=version("wheatblend"),
        description=_DESCRIPTION,
        lifespan=lifespan,
        generate_unique_id_function=lambda route: route.name,
        redirect_slashes=False,
        # Both of FastAPI's viewers load scripts from another host.
        docs_url=None,
        redoc_url=None,
    )
    app.state.backend = backend
    for module in (
        plans,
        stream,
        what_if,
        commits,
        trades,
        outlets,
        uploads,
        events,
        markets,
        estimates,
        market_edits,
        grower_edits,
        grower_settings,
        destinations,
        access,
        revocations,
    ):
        app.include_router(module.router, prefix="/v1")
    app.include_router(pages.shells, include_in_schema=False)
    app.include_router(pages.views, prefix="/views", include_in_schema=False)
    app.mount("/static", StaticFiles(directory=pages.STATIC))
    handle_refusals(app)
    app.add_middleware(GZipMiddleware, compresslevel=4)
    app.add_middleware(SafeHeaders)
    return app


def end_streams(app: FastAPI) -> None:
    """Call on the event loop as shutdown begins: the server waits for open responses, and these never end."""
    app.state.backend.feed.close()
