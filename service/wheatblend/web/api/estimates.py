"""What the cached plans say about other bids: for one grower's lots, and for a whole market's tonnes."""

from collections.abc import Iterable
from datetime import UTC, datetime
from decimal import Decimal
from typing import Annotated, Literal

from fastapi import HTTPException, Query
from fastapi.concurrency import run_in_threadpool

from wheatblend.planning.estimates import supply
from wheatblend.planning.market import MarketFacts, Terms
from wheatblend.store.tables import unpack_table
from wheatblend.web.api.models import Reply
from wheatblend.web.api.plans import NO_PLAN, latest_plan
from wheatblend.web.backend import Shared
from wheatblend.web.guard import OPERATORS_ONLY, MarketName, OwnAccount, guarded
from wheatblend.web.refusals import documented
from wheatblend_optimizer.value.plan_table import PlanTable
from wheatblend_schemas.bid_ranges import BidRange
from wheatblend_schemas.errors import quote
from wheatblend_schemas.values import Name, Price

router = guarded("estimates")

_MOST_BIDS, _MOST_NAMED_GROWERS = 101, 200
_USUAL_STEPS = [Decimal("2.50") * step for step in range(-4, 5)]
_HELD = documented({409: "The market is held, or is waiting for its standard or prices."})


class BidRanges(Reply):
    estimate: Literal[True] = True
    """These come from the plans found so far. A further search may find better ones, and move an edge."""
    version: int
    """Of the plan whose lots these are about."""
    currency: str
    ranges: list[BidRange]
    """One for each grade that the plan has a lot of. Empty until the grower has been searched."""


class SupplyPoint(Reply):
    bid: Decimal
    tonnes: Decimal
    """Unsold tonnes of the grade, in lots or not."""


class Supply(Reply):
    estimate: Literal[True] = True
    """It comes from the plans found so far, and is best near the live bid. Other bids are taken to stay."""
    market: str
    grade: str
    currency: str
    price: Decimal
    """The live bid."""
    points: list[SupplyPoint]
    grower_count: int
    """Those whose tonnes are counted."""
    growers_left_out: int
    """Those who have no cached plans yet, as just after a restore."""


@router.get("/bid-ranges", responses=NO_PLAN | _HELD)
async def get_bid_ranges(account: OwnAccount, backend: Shared) -> BidRanges:
    """An estimate of the bids within which the plan's lots stay the best known, and of what takes over."""
    store = await backend.store()
    published = (await latest_plan(store, account)).data
    (snapshot,), (stored,) = (
        await store.snapshots([account]),
        await store.tables(account.market, [account.grower]),
    )
    _open_terms(snapshot.market)
    ranges = []
    if table := unpack_table(stored):
        own = (await store.settings(account)).min_gain
        min_gain = backend.min_gain if own is None else own
        # A table is stored after a search, and a later tick may have published a plan made from its plans.
        ranges = table.led_by(published.plan.lots).bid_ranges(published.prices, min_gain)
    return BidRanges(version=published.version, currency=published.currency, ranges=ranges)


@router.get(
    "/supply",
    dependencies=OPERATORS_ONLY,
    responses=_HELD
    | documented({404: "There is no such market, grade or grower, or the grade has no live bid."}),
)
async def get_supply(
    market: MarketName,
    grade: Annotated[Name, Query(description="The grade whose bid is varied.")],
    backend: Shared,
    bid: Annotated[
        list[Price] | None,
        Query(
            max_length=_MOST_BIDS,
            description="Repeat it. By default, nine from 10 below the live bid to 10 above.",
        ),
    ] = None,
    grower: Annotated[
        list[Name] | None, Query(max_length=_MOST_NAMED_GROWERS, description="Repeat it to count only these.")
    ] = None,
) -> Supply:
    """An estimate of the tonnes of a grade that the market's growers would hold at each of several bids."""
    store = await backend.store()
    facts, members = await store.market(market), await store.growers(market)
    if not (facts.entries or members):
        raise HTTPException(404, f"there is no market {quote(market)}")
    live = _open_terms(facts).bids
    assert facts.standard and facts.spelling
    if (name := facts.spelling.grade(grade)) not in live:
        raise HTTPException(404, f"market {quote(market)} has no live bid for {quote(grade)}")
    if strangers := sorted(set(grower or ()) - set(members)):
        raise HTTPException(404, f"market {quote(market)} has no grower {quote(strangers[0])}")
    bids = bid or [live[name] + step for step in _USUAL_STEPS if live[name] + step > 0]
    stored = await store.tables(market, sorted(set(grower or members)))
    counted = 0

    def readable() -> Iterable[PlanTable]:
        nonlocal counted
        for table in filter(None, map(unpack_table, stored)):
            counted += 1
            yield table

    tonnes = await run_in_threadpool(supply, readable(), name, bids, live)
    return Supply(
        market=market,
        grade=name,
        currency=facts.standard.currency,
        price=live[name],
        points=[SupplyPoint(bid=each, tonnes=held) for each, held in zip(bids, tonnes, strict=True)],
        grower_count=counted,
        growers_left_out=len(stored) - counted,
    )


def _open_terms(market: MarketFacts) -> Terms:
    terms = market.terms(datetime.now(UTC))
    if terms.obstacle:
        raise HTTPException(409, terms.obstacle.reason)
    return terms
