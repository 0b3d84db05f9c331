"""A market as its desk sees it: the bids, the tonnes planned for each grade, and the growers."""

from collections.abc import Sequence
from datetime import UTC, datetime
from decimal import Decimal

from fastapi import HTTPException

from wheatblend.planning.market import MarketFacts
from wheatblend.store.records import LatestSummary, OverviewRow, Summary
from wheatblend.web.api.models import Reply
from wheatblend.web.api.outlets import PlannedBid, planned_bids
from wheatblend.web.backend import Shared
from wheatblend.web.guard import OPERATORS_ONLY, MarketName, guarded
from wheatblend.web.refusals import documented
from wheatblend_schemas.errors import quote
from wheatblend_schemas.events.plans import Status

router = guarded("markets")

_UNKNOWN = documented({404: "No event has named this market."})
_ZERO = Decimal("0.00")


class Markets(Reply):
    markets: list[str]


class GradeTotal(Reply):
    grade: str
    price: Decimal | None
    """The live bid, if there is one."""
    planned_tonnes: Decimal
    """In the proposed lots of plans that are still valid."""
    committed_tonnes: Decimal
    unblended_tonnes: Decimal
    """Of this grade as received, and in no lot of those plans."""


class Market(Reply):
    market: str
    status: Status
    reason: str | None
    """Why the market is waiting or held."""
    currency: str | None
    prices_time: datetime | None
    grower_count: int
    plans_at_latest_prices: int
    """How many growers have a plan made at the live bids and standard. It climbs as a round goes on."""
    valuation_events: bool
    """Whether a change of value alone is published as a small valuation event."""
    uplift: Decimal
    """Of all the plans that are still valid."""
    grades: list[GradeTotal]
    """In the standard's order."""
    bids: list[PlannedBid]
    """Buyers' bids that have not expired: the tonnes planned for each, against what is left of it."""


class GrowerLine(Reply):
    grower: str
    status: Status
    reason: str
    plan_valid: bool
    plan: Summary | None
    at_latest_prices: bool
    """Whether that plan was made at the market's live bids and standard."""


class Growers(Reply):
    growers: list[GrowerLine]
    """The highest uplift first."""


@router.get("/markets", dependencies=OPERATORS_ONLY)
async def list_markets(backend: Shared) -> Markets:
    """The name of every market."""
    return Markets(markets=await (await backend.store()).markets())


@router.get("/market", dependencies=OPERATORS_ONLY, responses=_UNKNOWN)
async def get_market(market: MarketName, backend: Shared) -> Market:
    """A market's bids, and its tonnes by grade, and how many of its plans are at the latest prices."""
    return total_up(market, *await _read_known(market, backend))


@router.get("/growers", dependencies=OPERATORS_ONLY, responses=_UNKNOWN)
async def list_growers(market: MarketName, backend: Shared) -> Growers:
    """Each of a market's growers, with their status and their plan in a few numbers."""
    return Growers(growers=(await _read_known(market, backend))[1])


async def read_market(market: str, backend: Shared) -> tuple[MarketFacts, list[GrowerLine]]:
    store = await backend.store()
    rows, facts = await store.overview(market), await store.market(market)
    latest = facts.terms(datetime.now(UTC)).digest
    lines = (_line(row, latest) for row in rows)
    return facts, sorted(lines, key=lambda line: -line.plan.uplift if line.plan else 1)


async def _read_known(market: str, backend: Shared) -> tuple[MarketFacts, list[GrowerLine]]:
    facts, growers = await read_market(market, backend)
    if not (facts.entries or growers):
        raise HTTPException(404, f"there is no market {quote(market)}")
    return facts, growers


def _line(row: OverviewRow, latest: str) -> GrowerLine:
    grower, summary, status = row
    return GrowerLine(
        grower=grower,
        status=status.status if status else "waiting",
        reason=status.reason if status else "the first plan is being made",
        plan_valid=bool(status and status.plan_valid),
        plan=summary,
        at_latest_prices=bool(summary and summary.market_digest == latest),
    )


def total_up(market: str, facts: MarketFacts, growers: Sequence[GrowerLine]) -> Market:
    now, standard = datetime.now(UTC), facts.standard
    bids, obstacle = facts.live_bids(now), facts.obstacle(now)
    totals: dict[str, GradeTotal] = {}

    def total_of(grade: str) -> GradeTotal:
        if grade not in totals:
            totals[grade] = GradeTotal(
                grade=grade,
                price=bids.get(grade),
                planned_tonnes=_ZERO,
                committed_tonnes=_ZERO,
                unblended_tonnes=_ZERO,
            )
        return totals[grade]

    for name in [*(grade.name for grade in (standard.grades if standard else ())), *bids]:
        total_of(name)
    valid = [line.plan for line in growers if line.plan and line.plan_valid]
    for plan in valid:
        for name, tonnes in plan.tonnes_by_grade.items():
            total_of(name).planned_tonnes += tonnes
        unblended = plan.unblended_by_grade if isinstance(plan, LatestSummary) else None
        for name, tonnes in (unblended or {}).items():
            total_of(name).unblended_tonnes += tonnes
    for line in growers:
        for name, tonnes in line.plan.committed_by_grade.items() if line.plan else ():
            total_of(name).committed_tonnes += tonnes
    return Market(
        market=market,
        status=obstacle.status if obstacle else "current",
        reason=obstacle.reason if obstacle else None,
        currency=standard.currency if standard else None,
        prices_time=facts.prices_time(now),
        grower_count=len(growers),
        plans_at_latest_prices=sum(line.at_latest_prices for line in growers),
        valuation_events=facts.takes_valuations,
        uplift=sum((plan.uplift for plan in valid), _ZERO),
        grades=list(totals.values()),
        bids=planned_bids(facts, valid),
    )
