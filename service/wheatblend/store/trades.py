"""Listing a market's trades, for the API and the command line alike."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from dataclasses import dataclass
from datetime import date, datetime
from zoneinfo import ZoneInfo

from wheatblend.planning.trades import SALE_KINDS, Trade, trades_of
from wheatblend.store.reading import StoreReader
from wheatblend_schemas.events.envelope import Account
from wheatblend_schemas.files.plans.writing import to_csv

_GROWERS_AT_ONCE = 200
_PREFIXES = tuple(f"{kind}:" for kind in SALE_KINDS)


@dataclass(frozen=True)
class TradeQuery:
    market: str
    grower: str | None = None
    since: date | None = None
    until: date | None = None
    """Both days are included, and are those of `time_zone`."""
    time_zone: str = "UTC"

    def takes(self, trade: Trade) -> bool:
        return (self.since or date.min) <= self.local(trade.time).date() <= (self.until or date.max)

    def local(self, moment: datetime) -> datetime:
        return moment.astimezone(ZoneInfo(self.time_zone))


async def read_trades(
    store: StoreReader, query: TradeQuery, after: tuple[str, datetime, str] | None = None
) -> AsyncIterator[Trade]:
    """By grower, and then by time. `after` is the `order` of a trade that has been read already."""
    growers = [query.grower] if query.grower else await store.growers(query.market)
    accounts = [Account(grower, query.market) for grower in growers if not after or grower >= after[0]]
    for start in range(0, len(accounts), _GROWERS_AT_ONCE):
        for account in await _with_sales(store, accounts[start : start + _GROWERS_AT_ONCE]):
            for trade in await asyncio.to_thread(trades_of, await store.grower(account)):
                if query.takes(trade) and (not after or trade.order > after):
                    yield trade


def trades_csv(trades: Iterable[Trade], query: TradeQuery) -> bytes:
    rows = [
        [
            query.local(cell).isoformat(timespec="seconds") if isinstance(cell, datetime) else cell
            for _, cell in trade
        ]
        for trade in trades
    ]
    return to_csv([[*Trade.model_fields], *rows])


async def _with_sales(store: StoreReader, accounts: list[Account]) -> list[Account]:
    """Goes by the names of their facts, so that no load is read of a grower who has sold nothing."""
    found = zip(accounts, await store.fact_names(accounts), strict=True)
    return [account for account, names in found if any(name.startswith(_PREFIXES) for name in names)]
