"""The web application, as `serve` runs it."""

from fastapi import FastAPI

from wheatblend.settings import Settings
from wheatblend.web.settings import read_web_settings


def listen_host() -> str:
    return read_web_settings().listen_host


def create_app(settings: Settings) -> FastAPI:
    return FastAPI(title="Wheatblend", docs_url=None, redoc_url=None)
