"""From the facts to the problem that the optimizer solves."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from typing import Any, TypeVar

from wheatblend.planning.grower import GrowerFacts
from wheatblend.planning.market import MarketFacts
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.rules.settlement import balances
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.commits import LotCommitted, LotLodged, ParcelSold
from wheatblend_schemas.loads import Load
from wheatblend_schemas.outlets import Bid, Contract
from wheatblend_schemas.plans import CommittedLot, LodgedLot, Parcel
from wheatblend_schemas.spelling import Spelling

_Taken = TypeVar("_Taken", CommittedLot, LodgedLot, Parcel)


def problem_of(market: MarketFacts, grower: GrowerFacts, now: datetime) -> Problem:
    standard, spelling = market.standard, market.spelling
    if standard is None or spelling is None:
        raise InputError("the market has no standard yet")
    has_sales = grower.commits or grower.lodged or grower.parcels
    loads = {load.load_id: load for load in grower.loads_as_spelt(spelling)} if has_sales else {}
    return Problem(
        loads=grower.loads_as_spelt(spelling),
        standard=standard,
        prices=market.terms(now).prices,
        max_splits=grower.settings.max_splits or 0,
        committed=tuple(_flagged(committed_lot(each), each.loads, loads) for each in grower.commits.values()),
        held_back=frozenset(grower.settings.held_back or ()),
        at=now,
        outlets=_outlets(market, grower, spelling, now),
        lodged=tuple(_flagged(_lodged_lot(each), each.loads, loads) for each in grower.lodged.values()),
        parcels=tuple(_flagged(parcel(each), each.loads, loads) for each in grower.parcels.values()),
        sold_tonnes=grower.sold_tonnes,
    )


def committed_lot(sale: LotCommitted) -> CommittedLot:
    return CommittedLot(**_sale(sale))


def parcel(sale: ParcelSold) -> Parcel:
    return Parcel(**_sale(sale), lodge_id=sale.lodge_id)


def _sale(sale: LotCommitted | ParcelSold) -> dict[str, Any]:
    sold = sale.sold
    terms = {"commit_id": sale.commit_id, "price": sale.price, "outlet": sale.outlet}
    return {"grade": sold.grade, "parts": sold.parts, "balances": balances(sale.loads, sold), **terms}


def _lodged_lot(lodged: LotLodged) -> LodgedLot:
    return LodgedLot(grade=lodged.lot.grade, parts=lodged.lot.parts, lodge_id=lodged.lodge_id)


def _outlets(
    market: MarketFacts, grower: GrowerFacts, spelling: Spelling, now: datetime
) -> tuple[Bid | Contract, ...]:
    """A grower's own contract hides a bid that has the same id."""
    outlets: dict[str, Bid | Contract] = {}
    for bid in market.book.live(now):
        # The problem takes this grower's own sales off a bid, but knows nothing of the others'.
        left = market.book.left(bid)
        size = None if left is None else left + grower.sold_to(bid.bid_id)
        outlets[bid.bid_id] = bid if size == bid.tonnes else bid.model_copy(update={"tonnes": size})
    outlets |= {contract.contract_id: spelling.outlet(contract) for contract in grower.contracts}
    return tuple(outlets.values())


def _flagged(taken: _Taken, as_they_were: Iterable[Load], loads: Mapping[str, Load]) -> _Taken:
    step = "it was lodged" if isinstance(taken, LodgedLot) else "the commit"
    flags = tuple(_corrections(as_they_were, loads, step))
    return taken.model_copy(update={"flags": flags}) if flags else taken


def _corrections(as_they_were: Iterable[Load], loads: Mapping[str, Load], step: str) -> Iterator[str]:
    """What has been corrected since. The verifier adds what that makes wrong with the lot."""
    for then in as_they_were:
        if (now := loads.get(then.load_id)) is None:
            continue
        before, after = _particulars(then), _particulars(now)
        if (
            then.tonnes + then.sold_tonnes == now.tonnes + now.sold_tonnes
        ):  # Some was sold; none was corrected.
            del before["tonnes"], after["tonnes"]
        changed = [
            f"{name} from {before.get(name) or 'none'} to {after.get(name) or 'none'}"
            for name in before | after
            if before.get(name) != after.get(name)
        ]
        if changed:
            yield f"load {then.load_id} was corrected after {step}: {', '.join(changed)}"


def _particulars(load: Load) -> dict[str, str | None]:
    numbers = {"tonnes": load.tonnes, **load.quality}
    return {
        **{name: f"{number.normalize():f}" for name, number in numbers.items()},
        "grade": load.grade,
        "variety class": load.variety_class,
        "highest grade": load.highest_grade,
        **load.tags,
    }
