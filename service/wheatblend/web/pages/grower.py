"""A grower's view, and their what-ifs."""

from contextlib import suppress
from datetime import UTC, datetime
from typing import Annotated

from fastapi import Depends, HTTPException
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse

from wheatblend.planning.lot_numbers import in_number_order, lot_numbers
from wheatblend.planning.trades import trades_of
from wheatblend.web.api.estimates import get_bid_ranges
from wheatblend.web.api.grower_settings import get_settings
from wheatblend.web.api.outlets import band_notice
from wheatblend.web.api.what_if import WhatIfReply, ask_what_if
from wheatblend.web.backend import Shared
from wheatblend.web.guard import Caller, OwnAccount, guarded, may_commit, may_send_loads
from wheatblend.web.pages.moves import last_moves
from wheatblend.web.pages.own_change import last_own_change, sale_times
from wheatblend.web.pages.paging import Find, PageNumber, Shown, matches, page_of
from wheatblend.web.pages.rendering import IN_TURN, render
from wheatblend.web.pages.steps import sales_to_make, why_no_lots
from wheatblend.web.pages.tickets import Group, tickets_of

views = guarded("pages")


@views.get("/grower", dependencies=[IN_TURN])
async def grower_view(
    account: OwnAccount,
    access: Caller,
    backend: Shared,
    find: Find = "",
    group: Group | None = None,
    page: PageNumber = 1,
    shown: Shown = (),
) -> HTMLResponse:
    store, now, is_operator = await backend.store(), datetime.now(UTC), access.role == "operator"
    event, status = await store.plan(account), await store.status(account)
    market, grower = await store.market(account.market), await store.grower(account)
    if market.retired or not (market.entries or grower.entries):
        return render(
            "closed.html", name=account.market, retired=market.retired, near=(), is_operator=is_operator
        )
    published = event.data if event else None
    history = [
        each for each in await store.history(account) if published and each.version <= published.version
    ]
    offers, settings, lag = (
        await store.offers(account),
        await get_settings(account, backend),
        backend.lag.latest(),
    )
    is_listed = bool(status or grower.entries) or account.grower in await store.growers(account.market)
    ranges = {}
    with suppress(HTTPException):  # There are none without a plan, or while the market is held.
        ranges = {each.grade: each for each in (await get_bid_ranges(account, backend)).ranges}

    def draw() -> HTMLResponse:
        spelling, plan = market.spelling, published.plan if published else None
        loads = grower.loads_as_spelt(spelling) if spelling else grower.loads
        numbers = lot_numbers(plan, market.standard, grower) if plan else {}
        tickets = tickets_of(loads, plan, numbers, grower.settings.held_back or ())
        found = [each for each in tickets if group in (None, *each.groups) and matches(find, each.load_id)]
        return render(
            "grower.html",
            account=account,
            event=event,
            status=status and status.data,
            obstacle=market.obstacle(now),
            lag=lag,
            is_listed=is_listed,
            at_old_prices=bool(published and published.prices != market.live_bids(now)),
            why_no_lots=published and why_no_lots(published, market, now),
            numbers=numbers,
            lots=in_number_order(plan.lots, numbers) if plan else (),
            ranges=ranges,
            sales=sales_to_make(published, numbers) if published else (),
            history=history,
            sale_times=sale_times(grower),
            own_change=last_own_change(grower, history, offers),
            earlier_moves=last_moves(history, offers) if published and published.change == "repriced" else [],
            grades=[grade.name for grade in market.standard.grades] if market.standard else [],
            standard=market.standard,
            loads={load.load_id: load for load in loads},
            tickets=page_of(found, page, [each for each in tickets if each.load_id in shown]),
            trades=[trade for trade in trades_of(grower) if trade.state != "released"],
            contracts=grower.contracts,
            band_notices={each.contract_id: band_notice(market, each) for each in grower.contracts},
            settings=settings.settings,
            alert_channels=settings.alert_channels,
            is_operator=is_operator,
            may_commit=may_commit(access),
            may_send_loads=may_send_loads(access, backend.web),
        )

    return await run_in_threadpool(draw)


@views.post("/what-if")
def what_if_view(trial: Annotated[WhatIfReply, Depends(ask_what_if)]) -> HTMLResponse:
    return render("grower/trial.html", trial=trial, now=datetime.now(UTC))
