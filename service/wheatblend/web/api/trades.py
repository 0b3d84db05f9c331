"""The list of trades."""

from base64 import urlsafe_b64decode, urlsafe_b64encode
from datetime import date, datetime
from typing import Annotated, Literal

from fastapi import HTTPException, Query, Response
from pydantic import AwareDatetime, TypeAdapter

from wheatblend.planning.trades import Trade
from wheatblend.store.trades import TradeQuery, read_trades, trades_csv
from wheatblend.web.api.models import Reply
from wheatblend.web.backend import Shared
from wheatblend.web.guard import Caller, MarketName, guarded, require_account, require_operator
from wheatblend.web.refusals import RETRY_SOON, documented
from wheatblend_schemas.errors import InputError, quote
from wheatblend_schemas.events.envelope import Account
from wheatblend_schemas.events.growers import TimeZone
from wheatblend_schemas.files.plans.writing import MEDIA_TYPES
from wheatblend_schemas.values import Name

router = guarded("trades")

_PLACE: TypeAdapter[tuple[str, datetime, str]] = TypeAdapter(tuple[str, AwareDatetime, str])


class Trades(Reply):
    trades: list[Trade]
    """By grower, and then by time."""
    next: str | None
    """Give it as `after` for the next page. Null on the last."""


@router.get(
    "/trades",
    response_model=Trades,
    responses={200: {"content": {"text/csv": {}}}, **documented({404: "No event has named this market."})},
)
async def list_trades(
    market: MarketName,
    access: Caller,
    backend: Shared,
    grower: Annotated[Name | None, Query(description="Only this grower's. All need an operator.")] = None,
    since: Annotated[date | None, Query(description="The first day.")] = None,
    until: Annotated[date | None, Query(description="The last day.")] = None,
    time_zone: Annotated[TimeZone, Query(description="Of those days, and of a CSV's times.")] = "UTC",
    limit: Annotated[int, Query(ge=1, le=1000, description="Trades on a page. A CSV has all.")] = 200,
    after: Annotated[str | None, Query(description="The `next` of the page before.")] = None,
    format: Literal["json", "csv"] = "json",
) -> Trades | Response:
    """Each sale, with its state. It shows as soon as it is answered, and so does its release."""
    if grower:
        require_account(access, Account(grower, market))
    else:
        await require_operator(access)
    query, place = TradeQuery(market, grower, since, until, time_zone), _place(after) if after else None
    store, page = await backend.store(), list[Trade]()
    epoch, next_page = await store.epoch(), None
    if market not in await store.markets():
        raise HTTPException(404, f"there is no market {quote(market)}")
    if (await store.market(market)).retired:
        raise HTTPException(404, f"market {quote(market)} is retired; its trades are on the commits topic")
    async for trade in read_trades(store, query, place):
        if format == "json" and len(page) == limit:
            next_page = urlsafe_b64encode(_PLACE.dump_json(page[-1].order)).decode()
            break
        page.append(trade)
    if epoch is None or epoch != await store.epoch():
        raise HTTPException(503, "Redis was lost while the trades were being read", RETRY_SOON)
    if format == "json":
        return Trades(trades=page, next=next_page)
    headers = {"Content-Disposition": 'attachment; filename="trades.csv"'}
    return Response(trades_csv(page, query), media_type=MEDIA_TYPES["csv"], headers=headers)


def _place(after: str) -> tuple[str, datetime, str]:
    try:
        return _PLACE.validate_json(urlsafe_b64decode(after))
    except ValueError:
        raise InputError(f"after: {quote(after)} is not the `next` of a page of trades") from None
