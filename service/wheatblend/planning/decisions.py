"""Deciding a request to sell a lot or a parcel, to lodge a lot, or to release any of them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from typing import Any

from wheatblend.planning.facts import digest
from wheatblend.planning.grower import GrowerFacts
from wheatblend.planning.market import MarketFacts
from wheatblend.planning.offers import Offer, lot_asked_for
from wheatblend.planning.problem import problem_of
from wheatblend.planning.repeats import request_digest
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.rules.verify import find_faults
from wheatblend_optimizer.rules.wording import Broken
from wheatblend_optimizer.value.appraise import value_lot
from wheatblend_optimizer.value.parcels import cut_parcel, price_of_sale
from wheatblend_schemas.errors import InputError, quote
from wheatblend_schemas.events import commits
from wheatblend_schemas.events.commits import Answer, RefusalCode, Request
from wheatblend_schemas.events.envelope import Event, new_event
from wheatblend_schemas.loads import Load
from wheatblend_schemas.outlets import Bid
from wheatblend_schemas.plans import Blend, Lot, Plan
from wheatblend_schemas.values import MAX_LOADS, STEP, cents

_MOST_FAULTS_TOLD = 5
_CODES_OF_FAULTS = {
    Broken.OUTLET_FULL.code: RefusalCode.OUTLET_FULL,
    Broken.NOT_ENOUGH_TO_SELL.code: RefusalCode.NOT_ENOUGH_TONNES,
    Broken.LODGED_LOT_UNKNOWN.code: RefusalCode.UNKNOWN_LOT,
    Broken.SALE_NOT_WHOLE_STEPS.code: RefusalCode.INVALID_LOT,
}


class RequestRefusal(Exception):
    """A reason to say no, which stands as the request's answer. Any other error is a bug, and is raised."""

    def __init__(self, code: RefusalCode, reason: str, price: Decimal | None = None) -> None:
        super().__init__(reason)
        self.code, self.reason, self.price = code, reason, price


@dataclass(frozen=True)
class Grounds:
    """What a request is decided on."""

    market: MarketFacts
    grower: GrowerFacts
    offers: Sequence[Offer]
    latest_version: int
    plan: Plan | None
    """Only a guide to which tickets a parcel should take."""
    now: datetime

    @cached_property
    def problem(self) -> Problem:
        if obstacle := self.market.obstacle(self.now):
            raise RequestRefusal(RefusalCode.MARKET_NOT_OPEN, obstacle.reason)
        if (count := len(self.grower.loads)) > MAX_LOADS:
            raise RequestRefusal(RefusalCode.TOO_LARGE, f"there are {count} loads; the most is {MAX_LOADS}")
        with _refusing(RefusalCode.TOO_LARGE):
            return problem_of(self.market, self.grower, self.now)

    def spelt(self, grade: str) -> str:
        return self.market.spelling.grade(grade) if self.market.spelling else grade

    def loads_in(self, blend: Blend) -> tuple[Load, ...]:
        taken = {part.load_id for part in blend.parts}
        return tuple(load for load in self.problem.loads if load.load_id in taken)


def decide(request: Request, grounds: Grounds) -> Event[Answer]:
    """The answer to a request that has had none."""
    answer: Answer
    try:
        match request:
            case commits.CommitRequested():
                answer = _commit(request, grounds)
            case commits.LodgeRequested():
                answer = _lodge(request, grounds)
            case commits.ParcelRequested():
                answer = _sell_parcel(request, grounds)
            case _:
                assert isinstance(request, commits.ReleaseRequested)
                answer = _release(request, grounds)
    except RequestRefusal as refusal:
        return refuse(request, refusal, grounds.now)
    return _event(answer, grounds.now)


def refuse(request: Request, why: RequestRefusal, now: datetime) -> Event[Answer]:
    refused = commits.RequestRefused(**_about(request), reason=why.reason, code=why.code, price=why.price)
    return _event(refused, now)


def _commit(request: commits.CommitRequested, grounds: Grounds) -> commits.LotCommitted:
    lot = _valid_lot(request, grounds)
    with _refusing(RefusalCode.NOT_TAKEN):
        price = price_of_sale(grounds.problem, lot, request.outlet)
    uplift = cents(lot.uplift + (price - lot.price) * lot.tonnes)
    lot = lot.model_copy(update={"price": price, "value": cents(price * lot.tonnes), "uplift": uplift})
    return commits.LotCommitted(**_sale(request, lot, price, grounds), lot=lot)


def _lodge(request: commits.LodgeRequested, grounds: Grounds) -> commits.LotLodged:
    lot = _valid_lot(request, grounds)
    return commits.LotLodged(
        **_about(request), lodge_id=_new_id(request), lot=lot, loads=grounds.loads_in(lot)
    )


def _sell_parcel(request: commits.ParcelRequested, grounds: Grounds) -> commits.ParcelSold:
    lodged = grounds.grower.lodged.get(request.lodge_id or "")
    with _refusing(RefusalCode.NOT_TAKEN):
        parcel = cut_parcel(
            grounds.problem,
            grounds.spelt(lodged.lot.grade if lodged else request.grade or ""),
            request.tonnes,
            commit_id=_new_id(request),
            outlet=request.outlet,
            site=request.site,
            lodge_id=request.lodge_id,
            plan=grounds.plan,
        )
    return commits.ParcelSold(
        **_sale(request, parcel, parcel.price, grounds),
        grade=parcel.grade,
        tonnes=_tonnes(parcel),
        parts=parcel.parts,
        lodge_id=request.lodge_id,
    )


def _release(request: commits.ReleaseRequested, grounds: Grounds) -> Answer:
    """A market that is held still lets a mistake be undone."""
    grower, name = grounds.grower, request.commit_id
    if f"release:{name}" in grower.entries:
        raise RequestRefusal(RefusalCode.ALREADY_RELEASED, f"commit {quote(name)} has already been released")
    if lodged := grower.lodged.get(name):
        if sold := [each.commit_id for each in grower.parcels.values() if each.lodge_id == name]:
            reason = f"lodged lot {quote(name)} has parcels that are sold; first release {', '.join(sold)}"
            raise RequestRefusal(RefusalCode.HAS_PARCELS, reason)
        return commits.LodgeReleased(**_about(request), lodge_id=name, lot=lodged.lot)
    if (sale := grower.commits.get(name) or grower.parcels.get(name)) is None:
        raise RequestRefusal(RefusalCode.UNKNOWN_COMMIT, f"commit {quote(name)} is not known")
    fields = dict(sale) | _about(request)
    if sale.outlet and sale.bid_total:
        fields["bid_total"] = grounds.market.book.total_after(sale.outlet, -_tonnes(sale.sold))
    return commits.LotReleased(**fields) if name in grower.commits else commits.ParcelReleased(**fields)


def _valid_lot(request: commits.LotRequest, grounds: Grounds) -> Lot:
    with _refusing(RefusalCode.UNKNOWN_LOT):
        asked = lot_asked_for(request, grounds.offers, grounds.latest_version)
    blend = Blend(grade=grounds.spelt(asked.grade), parts=asked.parts)
    if faults := find_faults(grounds.problem, [blend]):
        raise RequestRefusal(RefusalCode.INVALID_LOT, "; ".join(map(str, faults[:_MOST_FAULTS_TOLD])))
    return value_lot(grounds.problem, blend)


def _sale(
    request: commits.CommitRequested | commits.ParcelRequested, sold: Blend, price: Decimal, grounds: Grounds
) -> dict[str, Any]:
    """The fields that every sale has, if its price is within the request's."""
    _guard_price(request, sold.grade, price)
    outlet = grounds.problem.valuation.outlet(request.outlet) if request.outlet else None
    fields = _about(request) | {
        "commit_id": _new_id(request),
        "price": price,
        "currency": grounds.problem.standard.currency,
        "buyer": request.buyer or (outlet.terms.buyer if outlet else None),
        "outlet": request.outlet,
        "loads": grounds.loads_in(sold),
    }
    if outlet and isinstance(outlet.terms, Bid) and outlet.room is not None:
        fields["bid_total"] = grounds.market.book.total_after(outlet.name, _tonnes(sold))
    return fields


def _guard_price(terms: commits.SaleTerms, grade: str, price: Decimal) -> None:
    if terms.min_price and price < terms.min_price:
        limit = f"below the least that was asked, {terms.min_price:f}"
    elif terms.max_price and price > terms.max_price:
        limit = f"above the most that was allowed, {terms.max_price:f}"
    else:
        return
    raise RequestRefusal(RefusalCode.PRICE_MOVED, f"the bid for {grade} is now {price:f}, {limit}", price)


@contextmanager
def _refusing(code: RefusalCode) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise RequestRefusal(
            _CODES_OF_FAULTS.get(getattr(error.problems[0], "code", ""), code), str(error)
        ) from None


def _event(answer: Answer, now: datetime) -> Event[Answer]:
    return new_event(answer, time=now, id=digest("answer", *answer.account, answer.request_id, now))


def _about(request: Request) -> dict[str, Any]:
    names = request.model_dump(include={"grower", "market", "request_id"})
    return {**names, "request_digest": request_digest(request)}


def _new_id(request: Request) -> str:
    return digest("commit", *request.account, request.request_id)


def _tonnes(blend: Blend) -> Decimal:
    return sum((part.tonnes for part in blend.parts), Decimal(0)).quantize(STEP)
