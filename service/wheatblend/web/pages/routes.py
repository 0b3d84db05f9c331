"""The shells, which need no token, and the views that fill them, which do."""

from pathlib import Path

from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from wheatblend.web.pages import desk, grower, preview
from wheatblend.web.pages.rendering import render

STATIC = Path(__file__).with_name("static")

shells, views = APIRouter(), APIRouter()
for module in (desk, grower, preview):
    views.include_router(module.views)


@shells.api_route("/", methods=["GET", "HEAD"])
def markets_page() -> HTMLResponse:
    return render("shell.html", page="markets")


@shells.api_route("/desk", methods=["GET", "HEAD"])
def desk_page() -> HTMLResponse:
    return render("shell.html", page="desk")


@shells.api_route("/g", methods=["GET", "HEAD"])
def grower_page() -> HTMLResponse:
    """One letter, because its address goes into an SMS."""
    return render("shell.html", page="grower")
