"""Reading a market's bids and a grower's contracts."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, datetime
from decimal import Decimal

from wheatblend.planning.market import MarketFacts, price_outside_band
from wheatblend.store.records import LatestSummary, Summary
from wheatblend.web.api.models import Reply
from wheatblend.web.backend import Shared
from wheatblend.web.guard import Caller, MarketName, OwnAccount, guarded, require_account, require_operator
from wheatblend_schemas.events.envelope import Account
from wheatblend_schemas.outlets import Bid, Contract
from wheatblend_schemas.values import Name

router = guarded("outlets")


class BidLine(Reply):
    bid: Bid
    live: bool
    """False before it starts."""
    sold_tonnes: Decimal | None
    """By all growers together. It and `left_tonnes` are null for a bid with no limit."""
    left_tonnes: Decimal | None


class PlannedBid(BidLine):
    planned_tonnes: Decimal
    """In plans that are still valid. Each counts on all that is left, so together they may want more."""


class Bids(Reply):
    bids: list[BidLine]


class ContractLine(Reply):
    contract: Contract
    delivered_tonnes: Decimal
    """By the sales that name it, and have not been released."""
    left_tonnes: Decimal
    notice: str | None
    """Says so if a price is outside the standard's band. The contract is used all the same."""


class Contracts(Reply):
    contracts: list[ContractLine]


@router.get("/bids")
async def list_bids(market: MarketName, access: Caller, backend: Shared, grower: Name | None = None) -> Bids:
    """The market's bids that have not expired, with what is left of each. A grower gives their own id."""
    if grower:
        require_account(access, Account(grower, market))
    else:
        await require_operator(access)
    return Bids(bids=_bid_lines(await (await backend.store()).market(market)))


@router.get("/contracts")
async def list_contracts(account: OwnAccount, backend: Shared) -> Contracts:
    """The grower's contracts, with the tonnes delivered. The plan says how the rest will be filled."""
    store = await backend.store()
    grower, market = await store.grower(account), await store.market(account.market)
    lines = []
    for contract in grower.contracts:
        delivered = grower.sold_to(contract.contract_id)
        left = max(contract.tonnes - delivered, Decimal("0.00"))
        notice = band_notice(market, contract)
        lines.append(
            ContractLine(contract=contract, delivered_tonnes=delivered, left_tonnes=left, notice=notice)
        )
    return Contracts(contracts=lines)


def band_notice(market: MarketFacts, contract: Contract) -> str | None:
    """It may have been signed when prices stood far from today's band, so it is not refused."""
    if market.standard and market.spelling:
        for grade, _, price in contract.quotes():
            if slip := price_outside_band(market.standard, {market.spelling.grade(grade): price}):
                return f"{slip}; it is used as given, so check it"
    return None


def planned_bids(market: MarketFacts, plans: Iterable[Summary]) -> list[PlannedBid]:
    planned: defaultdict[str, Decimal] = defaultdict(lambda: Decimal("0.00"))
    for plan in plans:
        for bid_id, tonnes in (plan.tonnes_by_bid if isinstance(plan, LatestSummary) else {}).items():
            planned[bid_id] += tonnes
    return [PlannedBid(**dict(line), planned_tonnes=planned[line.bid.bid_id]) for line in _bid_lines(market)]


def _bid_lines(market: MarketFacts) -> list[BidLine]:
    book, now = market.book, datetime.now(UTC)
    return [
        BidLine(
            bid=bid,
            live=bid.is_live(now),
            sold_tonnes=None if bid.tonnes is None else book.sold(bid.bid_id),
            left_tonnes=book.left(bid),
        )
        for bid in book.bids.values()
        if bid.expires is None or now < bid.expires
    ]
