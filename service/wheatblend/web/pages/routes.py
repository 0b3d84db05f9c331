"""The shells, which need no token, and the views that fill them, which do."""

from collections.abc import AsyncIterator, Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated
from urllib.parse import urlencode

from fastapi import APIRouter, Depends, Query
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from wheatblend.planning.grower import GrowerFacts
from wheatblend.planning.market import MarketFacts
from wheatblend.web.api.markets import read_market, total_up
from wheatblend.web.api.what_if import WhatIfReply, ask_what_if
from wheatblend.web.backend import Shared
from wheatblend.web.guard import (
    OPERATORS_ONLY,
    Caller,
    MarketName,
    OwnAccount,
    guarded,
    may_commit,
    may_send_loads,
)
from wheatblend.web.pages import figures
from wheatblend.web.pages.chart import draw_chart
from wheatblend.web.pages.flow import draw_flow
from wheatblend.web.pages.gauges import gauges_of
from wheatblend.web.pages.moves import last_moves
from wheatblend_schemas.loads import Load

STATIC = Path(__file__).with_name("static")
GROWERS_SHOWN = 50

shells = APIRouter()
views = guarded("pages")

_FILTERS: list[Callable[..., object]] = [
    figures.counted,
    figures.label,
    figures.money,
    figures.number,
    figures.sentence,
    figures.tonnes,
]
_templates = Environment(
    loader=PackageLoader("wheatblend.web.pages"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters.update({write.__name__: write for write in _FILTERS})
_templates.globals.update(
    draw_chart=draw_chart,
    draw_flow=draw_flow,
    gauges_of=gauges_of,
    share_of_best=figures.share_of_best,
    query=lambda **names: urlencode(names),
)


def _render(template: str, **context: object) -> HTMLResponse:
    return HTMLResponse(_templates.get_template(template).render(context))


async def _take_turn(backend: Shared) -> AsyncIterator[None]:
    async with backend.views:
        yield


_IN_TURN = Depends(_take_turn, scope="function")


@shells.api_route("/", methods=["GET", "HEAD"])
def markets_page() -> HTMLResponse:
    return _render("shell.html", page="markets")


@shells.api_route("/desk", methods=["GET", "HEAD"])
def desk_page() -> HTMLResponse:
    return _render("shell.html", page="desk")


@shells.api_route("/g", methods=["GET", "HEAD"])
def grower_page() -> HTMLResponse:
    """One letter, because its address goes into an SMS."""
    return _render("shell.html", page="grower")


@views.get("/markets", dependencies=[*OPERATORS_ONLY, _IN_TURN])
async def markets_view(backend: Shared) -> HTMLResponse:
    names = await (await backend.store()).markets()
    markets = [total_up(name, *await read_market(name, backend)) for name in names]
    return await run_in_threadpool(_render, "markets.html", markets=markets)


@views.get("/desk", dependencies=[*OPERATORS_ONLY, _IN_TURN])
async def desk_view(
    market: MarketName,
    backend: Shared,
    find: Annotated[str, Query(max_length=200)] = "",
    troubled: bool = False,
) -> HTMLResponse:
    facts, growers = await read_market(market, backend)
    not_current = [line for line in growers if line.status != "current"]
    wanted = find.strip().casefold()
    found = [line for line in (not_current if troubled else growers) if wanted in line.grower.casefold()]
    return await run_in_threadpool(
        _render,
        "desk.html",
        market=total_up(market, facts, growers),
        not_current=len(not_current),
        growers=found[:GROWERS_SHOWN],
        found=len(found),
    )


@views.get("/grower", dependencies=[_IN_TURN])
async def grower_view(account: OwnAccount, access: Caller, backend: Shared) -> HTMLResponse:
    store = await backend.store()
    plan, status = await store.plan(account), await store.status(account)
    market, grower = await store.market(account.market), await store.grower(account)
    history = [each for each in await store.history(account) if plan and each.version <= plan.data.version]
    offers = await store.offers(account) if plan and plan.data.change == "repriced" else []
    return await run_in_threadpool(
        lambda: _render(
            "grower.html",
            account=account,
            event=plan,
            status=status and status.data,
            obstacle=market.obstacle(datetime.now(UTC)),
            history=history,
            earlier_moves=last_moves(history, offers),
            standard=market.standard,
            loads=_loads_by_id(market, grower),
            max_splits=grower.settings.max_splits or 0,
            is_operator=access.role == "operator",
            may_commit=may_commit(access),
            may_send_loads=may_send_loads(access, backend.web),
        )
    )


@views.post("/what-if")
def what_if_view(trial: Annotated[WhatIfReply, Depends(ask_what_if)]) -> HTMLResponse:
    return _render("grower/trial.html", trial=trial)


def _loads_by_id(market: MarketFacts, grower: GrowerFacts) -> dict[str, Load]:
    spelling = market.spelling
    return {load.load_id: spelling.load(load) if spelling else load for load in grower.loads}
