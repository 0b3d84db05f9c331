"""Deciding a request to commit a lot, or to release one."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any, Literal, Self

from wheatblend.planning.facts import digest
from wheatblend.planning.grower import GrowerFacts
from wheatblend.planning.market import MarketFacts
from wheatblend.planning.problem import problem_of
from wheatblend.planning.repeats import request_digest
from wheatblend_optimizer.rules.verify import find_faults
from wheatblend_optimizer.value.appraise import appraise
from wheatblend_schemas.errors import quote
from wheatblend_schemas.events.commits import (
    Answer,
    CommitRequested,
    LotCommitted,
    LotReleased,
    RefusalCode,
    ReleaseRequested,
    Request,
    RequestRefused,
    SaleTerms,
)
from wheatblend_schemas.events.envelope import Event, new_event
from wheatblend_schemas.events.plans import PlanPublished
from wheatblend_schemas.plans import Blend, Part
from wheatblend_schemas.values import MAX_LOADS, Record

OFFERS_KEPT = 30
"""How many changes of lots back a request may reach by `version` and `lot_id`."""
_MOST_FAULTS_TOLD = 5


class Offer(Record):
    """The lots of one version, and of those after it that were only repriced."""

    format: Literal[1] = 1
    version: int
    lots: dict[str, tuple[str, tuple[tuple[str, str], ...]]]
    """The grade, and each part's load and tonnes, by lot id."""

    @classmethod
    def of(cls, published: PlanPublished) -> Self:
        lots = {
            lot.lot_id: (lot.grade, tuple((part.load_id, str(part.tonnes)) for part in lot.parts))
            for lot in published.plan.lots
        }
        return cls(version=published.version, lots=lots)


class Refusal(Exception):
    """A reason to say no, which stands as the request's answer. Any other error is a bug, and is raised."""

    def __init__(self, code: RefusalCode, reason: str, price: Decimal | None = None) -> None:
        super().__init__(reason)
        self.code, self.reason, self.price = code, reason, price


def decide(
    request: Request,
    market: MarketFacts,
    grower: GrowerFacts,
    offers: Sequence[Offer],
    latest_version: int,
    now: datetime,
) -> Event[Answer]:
    """The answer to a request that has had none. `offers` are oldest first."""
    try:
        if isinstance(request, ReleaseRequested):
            return _event(_release(request, grower), now)
        assert isinstance(request, CommitRequested)
        return _event(_commit(request, _asked_for(request, offers, latest_version), market, grower, now), now)
    except Refusal as refusal:
        return refuse(request, refusal.code, refusal.reason, now, refusal.price)


def refuse(
    request: Request, code: RefusalCode, reason: str, now: datetime, price: Decimal | None = None
) -> Event[Answer]:
    return _event(RequestRefused(**_about(request), reason=reason, code=code, price=price), now)


def _event(answer: Answer, now: datetime) -> Event[Answer]:
    return new_event(answer, time=now, id=digest("answer", *answer.account, answer.request_id, now))


def _about(request: Request) -> dict[str, Any]:
    names = request.model_dump(include={"grower", "market", "request_id"})
    return {**names, "request_digest": request_digest(request)}


def _asked_for(request: CommitRequested, offers: Sequence[Offer], latest_version: int) -> Blend:
    if request.grade and request.parts:
        return Blend(grade=request.grade, parts=request.parts)
    assert request.version and request.lot_id
    offer = next((offer for offer in reversed(offers) if offer.version <= request.version), None)
    if request.version > latest_version:
        reason = f"there is no version {request.version}; the latest is {latest_version}"
    elif offer is None:
        reason = f"version {request.version} is no longer kept; give the lot's grade and parts"
    elif request.lot_id not in offer.lots:
        reason = f"version {request.version} has no lot {quote(request.lot_id)}"
    else:
        grade, parts = offer.lots[request.lot_id]
        return Blend(grade=grade, parts=tuple(Part(load_id=load, tonnes=tonnes) for load, tonnes in parts))
    raise Refusal(RefusalCode.UNKNOWN_LOT, reason)


def _commit(
    request: CommitRequested, blend: Blend, market: MarketFacts, grower: GrowerFacts, now: datetime
) -> LotCommitted:
    if obstacle := market.obstacle(now):
        raise Refusal(RefusalCode.MARKET_NOT_OPEN, obstacle.reason)
    if (count := len(grower.loads)) > MAX_LOADS:
        raise Refusal(RefusalCode.TOO_LARGE, f"there are {count} loads; the most is {MAX_LOADS}")
    problem = problem_of(market, grower, now)
    if market.spelling:
        blend = Blend(grade=market.spelling.grade(blend.grade), parts=blend.parts)
    if faults := find_faults(problem, [blend]):
        raise Refusal(RefusalCode.INVALID_LOT, "; ".join(map(str, faults[:_MOST_FAULTS_TOLD])))
    (lot,) = appraise(problem, [blend]).lots
    _guard_price(request, lot.grade, lot.price)
    taken = {part.load_id for part in lot.parts}
    return LotCommitted(
        **_about(request),
        commit_id=digest("commit", *request.account, request.request_id),
        lot=lot,
        price=lot.price,
        currency=problem.standard.currency,
        buyer=request.buyer,
        loads=tuple(load for load in problem.loads if load.load_id in taken),
    )


def _guard_price(terms: SaleTerms, grade: str, price: Decimal) -> None:
    if terms.min_price and price < terms.min_price:
        limit = f"below the least that was asked, {terms.min_price:f}"
    elif terms.max_price and price > terms.max_price:
        limit = f"above the most that was allowed, {terms.max_price:f}"
    else:
        return
    raise Refusal(RefusalCode.PRICE_MOVED, f"the bid for {grade} is now {price:f}, {limit}", price)


def _release(request: ReleaseRequested, grower: GrowerFacts) -> LotReleased:
    if f"release:{request.commit_id}" in grower.entries:
        raise Refusal(
            RefusalCode.ALREADY_RELEASED, f"commit {quote(request.commit_id)} has already been released"
        )
    if (commit := grower.commits.get(request.commit_id)) is None:
        raise Refusal(RefusalCode.UNKNOWN_COMMIT, f"commit {quote(request.commit_id)} is not known")
    kept = {name: getattr(commit, name) for name in ("commit_id", "lot", "price", "currency", "buyer")}
    return LotReleased(**_about(request), **kept)
