"""Running a market: its standard, its bids, its hold, its growers and their links."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from fastapi import Request
from pydantic import Field

from wheatblend.access.links import grower_url
from wheatblend.planning.market import MarketFacts, price_outside_band
from wheatblend.uploading.choices import Kind
from wheatblend.web.api.editing import EDIT, check_grades, known_market, send_edit
from wheatblend.web.api.models import Question, Reply
from wheatblend.web.api.uploads import UPLOAD, Upload
from wheatblend.web.backend import Shared
from wheatblend.web.guard import OPERATORS_ONLY, MarketName, OwnAccount, guarded
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.envelope import Cause, Time
from wheatblend_schemas.events.growers import GrowerConfigured
from wheatblend_schemas.events.markets import MarketHeld, MarketReleased, PricesChanged
from wheatblend_schemas.events.outlets import BidsChanged
from wheatblend_schemas.files.standard.reading import StandardFile
from wheatblend_schemas.outlets import MAX_OUTLETS, Bid
from wheatblend_schemas.values import MAX_GRADES, Name, Price

router = guarded("markets")
router.dependencies += OPERATORS_ONLY


class StandardReceipt(Reply):
    events: list[Cause]
    """Empty after a dry run."""
    upload_id: str | None
    """What undoes it. Null for a market's first standard."""
    grades: list[str]
    notices: list[str]


class PriceEdit(Question):
    prices: dict[Name, Price | None] = Field(min_length=1, max_length=MAX_GRADES)
    """By grade. Null withdraws a bid."""
    expires: dict[Name, Time | None] = Field(default={}, max_length=MAX_GRADES)
    """When some of them lapse."""


class BidEdit(Question):
    bids: list[Bid] = Field(default=[], max_length=MAX_OUTLETS)
    """A known `bid_id` is replaced."""
    withdrawn: list[Name] = Field(default=[], max_length=MAX_OUTLETS)


class Hold(Question):
    reason: str = Field(default="", max_length=500)
    """Growers see it."""


class LinkWanted(Question):
    may_sell: bool = False
    """Put a grower's token in it. Such a link should not travel by SMS or email."""


class GrowerLink(Reply):
    url: str
    expires: datetime | None
    """Null when the server has no secret."""


@router.post("/standard", **UPLOAD)
async def upload_standard(market: MarketName, upload: Upload) -> StandardReceipt:
    """Start a market from a standard's file, or replace the standard that it has."""
    (receipt,) = await upload.of(Kind.GRADES, market=market)
    assert isinstance(receipt.file, StandardFile)
    grades = [grade.name for grade in receipt.file.standard.grades]
    return StandardReceipt(
        events=receipt.events, upload_id=receipt.upload_id, grades=grades, notices=receipt.notices
    )


@router.post("/market/prices", **EDIT)
async def edit_prices(market: MarketName, edit: PriceEdit, backend: Shared) -> Cause:
    """Set or withdraw some cash bids. One outside its band is refused, and so holds no market."""
    quoted = [(grade, price) for grade, price in edit.prices.items() if price]
    _check_quotes(await known_market(market, backend), quoted, edit.expires.values())
    return await send_edit(backend, PricesChanged, market=market, **dict(edit))


@router.post("/market/bids", **EDIT)
async def edit_bids(market: MarketName, edit: BidEdit, backend: Shared) -> Cause:
    """Add, replace or withdraw buyers' bids. They are checked as cash bids are."""
    quoted = [(grade, price) for bid in edit.bids for grade, _, price in bid.quotes()]
    _check_quotes(await known_market(market, backend), quoted, [bid.expires for bid in edit.bids])
    return await send_edit(backend, BidsChanged, market=market, **dict(edit))


@router.post("/market/hold", **EDIT)
async def hold_market(market: MarketName, hold: Hold, backend: Shared) -> Cause:
    """Stop a market's plans and sales."""
    await known_market(market, backend)
    return await send_edit(backend, MarketHeld, market=market, reason=hold.reason)


@router.post("/market/release", **EDIT)
async def release_market(market: MarketName, backend: Shared) -> Cause:
    """End an operator's hold."""
    await known_market(market, backend)
    return await send_edit(backend, MarketReleased, market=market)


@router.post("/growers", **EDIT)
async def add_grower(account: OwnAccount, backend: Shared) -> Cause:
    """List a grower who has no loads yet. For one who is listed already, nothing changes."""
    await known_market(account.market, backend)
    return await send_edit(backend, GrowerConfigured, **account._asdict())


@router.post("/links", responses=EDIT["responses"])
async def issue_link(
    account: OwnAccount, wanted: LinkWanted, request: Request, backend: Shared
) -> GrowerLink:
    """A new link to a grower's page, as `wheatblend token link` gives."""
    await known_market(account.market, backend)
    now, web = datetime.now(UTC), backend.web
    url = grower_url(str(request.base_url).rstrip("/"), account, web, now, may_sell=wanted.may_sell)
    return GrowerLink(url=url, expires=now + timedelta(days=web.link_days) if web.http_secret else None)


def _check_quotes(
    market: MarketFacts, quoted: list[tuple[str, Decimal]], expiries: Iterable[datetime | None]
) -> None:
    check_grades(market, (grade for grade, _ in quoted))
    if any(expiry and expiry <= datetime.now(UTC) for expiry in expiries):
        raise InputError("a bid's expiry has passed already; give a later one, or none")
    if (standard := market.standard) and (spelling := market.spelling):
        slips = (price_outside_band(standard, {spelling.grade(grade): price}) for grade, price in quoted)
        if problems := [slip for slip in slips if slip]:
            raise InputError(*problems)
