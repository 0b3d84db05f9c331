"""`wheatblend trades`."""

import sys
from datetime import datetime
from typing import TYPE_CHECKING, Annotated

from typer import Option

from wheatblend.cli.servers import Market
from wheatblend.cli.terminal import say, show_json, show_table
from wheatblend_schemas.errors import InputError, quote

if TYPE_CHECKING:
    from wheatblend.planning.trades import Trade
    from wheatblend.store.trades import TradeQuery


def trades(
    market: Market,
    grower: Annotated[str | None, Option(metavar="ID", help="Only this grower's.")] = None,
    since: Annotated[
        datetime | None, Option(formats=["%Y-%m-%d"], metavar="DATE", help="The first day.")
    ] = None,
    until: Annotated[
        datetime | None, Option(formats=["%Y-%m-%d"], metavar="DATE", help="The last day.")
    ] = None,
    time_zone: Annotated[str, Option(metavar="NAME", help="Such as Australia/Perth.")] = "UTC",
    as_csv: Annotated[bool, Option("--csv", help="Print them as CSV.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print each as a line of JSON.")] = False,
) -> None:
    """List a market's sales, by grower and time, each with its buyer, price and state."""
    import asyncio

    from wheatblend.store.trades import TradeQuery, trades_csv
    from wheatblend_schemas.events.growers import GrowerSettings

    if as_csv and as_json:
        raise InputError("give --csv or --json, not both")
    GrowerSettings(time_zone=time_zone)  # Refuses a name that is no time zone.
    first, last = (day.date() if day else None for day in (since, until))
    query = TradeQuery(market, grower, first, last, time_zone)
    found = asyncio.run(_read(query))
    if as_csv:
        sys.stdout.write(trades_csv(found, query).decode().replace("\r\n", "\n"))
    elif as_json:
        for trade in found:
            show_json(trade.model_dump_json())
    elif found:
        headings = ["time", "grower", "buyer", "outlet", "grade", "tonnes", "price", "state", "commit"]
        show_table(headings, (_row(trade, query) for trade in found), right=("tonnes", "price"))
    else:
        say("There are no such trades.")


def _row(trade: "Trade", query: "TradeQuery") -> list[str]:
    from wheatblend_schemas.wording import money

    who = [trade.grower, trade.buyer or "", trade.outlet or "cash"]
    what = [trade.grade, f"{trade.tonnes:,}", money(trade.price, trade.currency)]
    return [f"{query.local(trade.time):%Y-%m-%d %H:%M}", *who, *what, trade.state, trade.commit_id]


async def _read(query: "TradeQuery") -> "list[Trade]":
    from wheatblend.errors import Unavailable
    from wheatblend.serving.discovery import locate
    from wheatblend.serving.preflight import opened_redis
    from wheatblend.store.reading import StoreReader
    from wheatblend.store.trades import read_trades

    settings = locate()
    if not settings.redis_url:
        raise InputError("trades are read from the service's Redis: set WHEATBLEND_REDIS_URL")
    async with opened_redis(settings) as redis:
        store = StoreReader(redis, settings.topic_prefix)
        epoch = await store.epoch()
        found = [trade async for trade in read_trades(store, query)]
        if epoch is None or epoch != await store.epoch():
            raise Unavailable("the service is starting, or restoring its store from Kafka; try again")
        if query.market not in await store.markets():
            raise InputError(f"there is no market {quote(query.market)}")
        if (await store.market(query.market)).retired:
            raise InputError(f"market {quote(query.market)} is retired; its trades are on the commits topic")
    return found
