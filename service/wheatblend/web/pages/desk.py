"""The operator's views: the markets, and one market with its growers, trades and supply."""

from collections.abc import Callable
from datetime import UTC, datetime
from decimal import Decimal
from difflib import get_close_matches
from typing import Any, Literal
from zoneinfo import ZoneInfo

from fastapi import HTTPException
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse

from wheatblend.store.trades import TradeQuery, read_trades
from wheatblend.web.api.estimates import get_supply
from wheatblend.web.api.markets import GrowerLine, read_market, total_up
from wheatblend.web.backend import Shared
from wheatblend.web.guard import OPERATORS_ONLY, MarketName, guarded
from wheatblend.web.pages.paging import Find, PageNumber, Shown, alphabetical, matches, page_of
from wheatblend.web.pages.rendering import IN_TURN, render
from wheatblend_schemas.events.growers import TimeZone
from wheatblend_schemas.values import Name

views = guarded("pages")
views.dependencies += [*OPERATORS_ONLY, IN_TURN]

Order = Literal["uplift", "name", "tonnes"]
_ORDERS: dict[Order, Callable[[GrowerLine], Any]] = {
    "uplift": lambda line: -line.plan.uplift if line.plan else 1,
    "name": lambda line: alphabetical(line.grower),
    "tonnes": lambda line: -line.plan.tonnes if line.plan else 1,
}


@views.get("/markets")
async def markets_view(backend: Shared) -> HTMLResponse:
    markets = []
    for name in await (await backend.store()).markets():
        facts, growers = await read_market(name, backend)
        markets.append((total_up(name, facts, growers), facts.retired))
    markets.sort(key=lambda each: (each[1], alphabetical(each[0].market)))
    return await run_in_threadpool(render, "markets.html", markets=markets)


@views.get("/desk")
async def desk_view(
    market: MarketName,
    backend: Shared,
    find: Find = "",
    troubled: bool = False,
    order: Order = "uplift",
    page: PageNumber = 1,
    shown: Shown = (),
) -> HTMLResponse:
    names = await (await backend.store()).markets()
    facts, growers = await read_market(market, backend)
    if market not in names or facts.retired:
        near = get_close_matches(market, names)
        return render("closed.html", name=market, retired=facts.retired, near=near, is_operator=True)
    behind = [line for line in growers if line.status != "current" or not line.at_latest_prices]
    found = [line for line in (behind if troubled else growers) if matches(find, line.grower)]
    found.sort(key=_ORDERS["name"])
    by_name = {line.grower: line for line in growers}
    return await run_in_threadpool(
        render,
        "desk.html",
        market=total_up(market, facts, growers),
        facts=facts,
        now=datetime.now(UTC),
        lag=backend.lag.latest(),
        behind=len(behind),
        in_round=sum(line.status == "current" for line in behind),
        growers=page_of(
            sorted(found, key=_ORDERS[order]), page, [by_name[name] for name in shown if name in by_name]
        ),
    )


@views.get("/trades")
async def trades_view(
    market: MarketName, backend: Shared, time_zone: TimeZone = "UTC", page: PageNumber = 1, shown: Shown = ()
) -> HTMLResponse:
    today = datetime.now(ZoneInfo(time_zone)).date()
    query = TradeQuery(market, since=today, time_zone=time_zone)
    trades = [trade async for trade in read_trades(await backend.store(), query)]
    trades.sort(key=lambda trade: trade.time, reverse=True)
    standing = [trade for trade in trades if trade.state != "released"]
    by_id = {trade.commit_id: trade for trade in trades}
    return render(
        "desk/trades.html",
        trades=page_of(trades, page, [by_id[name] for name in shown if name in by_id]),
        today=today,
        tonnes=sum((trade.tonnes for trade in standing), Decimal(0)),
        value=sum((trade.value for trade in standing), Decimal(0)),
    )


@views.get("/supply")
async def supply_view(market: MarketName, grade: Name, backend: Shared) -> HTMLResponse:
    try:
        return render("desk/supply.html", supply=await get_supply(market, grade, backend))
    except HTTPException as refusal:
        return render("desk/supply.html", supply=None, why_not=refusal.detail)
