"""What is now wrong with tonnes that have been sold or lodged. A flag warns; it never undoes anything."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal, localcontext
from typing import TypeVar, cast

from wheatblend_optimizer.rules.mixture import EXACT, Mixture
from wheatblend_optimizer.rules.pool import Pool, gather
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.rules.valuation import Valuation
from wheatblend_optimizer.rules.verify import (
    averages_meet_their_limits,
    classes_are_taken,
    each_load_meets_its_limits,
)
from wheatblend_schemas.plans import Blend, CommittedLot, LodgedLot, Parcel
from wheatblend_schemas.standard import Standard

Taken = TypeVar("Taken", bound=CommittedLot | LodgedLot | Parcel)


def flagged(problem: Problem, taken: Sequence[Taken]) -> tuple[Taken, ...]:
    """These of the problem's lots or parcels, with their own flags and those that today's facts call for."""
    if not taken:
        return ()
    drawn: defaultdict[str, Decimal] = defaultdict(Decimal)
    for lot in problem.taken:
        for part in () if isinstance(lot, Parcel) and lot.lodge_id else lot.parts:
            drawn[part.load_id] += part.tonnes
    pool = _pool_before_sale(problem, drawn)
    # A ticket that is gone because it was sold is no cause for a flag.
    sold_out = {load_id for shown in problem.settled.values() for load_id in shown} - problem.sites.keys()
    found: list[Taken] = []
    with localcontext(EXACT):
        for each in taken:
            load_ids = [part.load_id for part in each.parts if part.load_id not in sold_out]
            if isinstance(each, Parcel):
                new = [] if each.lodge_id else [*_parcel_flags(load_ids, pool, drawn)]
            else:
                new = [*_load_flags(load_ids, pool, drawn), *_grade_flags(each, pool, problem.standard)]
            flags = tuple(dict.fromkeys(map(str, (*each.flags, *new))))
            settled = {} if isinstance(each, LodgedLot) else {"settled": problem.settled[each.commit_id]}
            found.append(cast(Taken, each.model_copy(update={"flags": flags, **settled})))
    return tuple(found)


def _pool_before_sale(problem: Problem, sold: Mapping[str, Decimal]) -> Pool:
    """The sold loads, whole. A lapsed bid, a passed deadline or the sale itself is no fault of a sold lot."""
    standard = problem.standard.model_copy(update={"deadline": None, "bar_part_sold": False})
    bids = {grade.name: problem.prices.bids.get(grade.name, Decimal(0)) for grade in standard.grades}
    loads = [load for load in problem.whole_loads if load.load_id in sold]
    return gather(loads, standard, Valuation(bids), (), (), problem.at)


def _parcel_flags(load_ids: Sequence[str], pool: Pool, sold: Mapping[str, Decimal]) -> Iterator[str]:
    """Loads that were sold as they are need not be able to take part in blending."""
    for load_id in load_ids:
        if load_id in pool.unblended:
            yield from _weight_flags(load_id, pool.unblended[load_id][1], sold[load_id])
        elif load_id not in pool.left_out:
            yield f"load {load_id} has been removed"


def _weight_flags(load_id: str, tonnes: Decimal, sold: Decimal) -> Iterator[str]:
    if sold > tonnes:
        yield f"load {load_id} now weighs {tonnes:f} t, but {sold:f} t of it is committed"


def _load_flags(load_ids: Sequence[str], pool: Pool, sold: Mapping[str, Decimal]) -> Iterator[str]:
    for load_id in load_ids:
        if load_id in pool.left_out:
            yield f"load {load_id} could no longer take part: {pool.left_out[load_id]}"
        elif load_id not in pool.stocks:
            yield f"load {load_id} has been removed"
        else:
            yield from _weight_flags(load_id, pool.stocks[load_id].tonnes, sold[load_id])


def _grade_flags(lot: Blend, pool: Pool, standard: Standard) -> Iterator[str]:
    grade = next((grade for grade in standard.grades if grade.name == lot.grade), None)
    if grade is None:
        yield f"the standard no longer has a grade {lot.grade}"
        return
    mixture = Mixture(grade, lot.parts, pool.stocks, standard)
    yield from classes_are_taken(mixture)
    yield from each_load_meets_its_limits(mixture)
    if lot.parts and len(mixture.stocks) == len(lot.parts):
        yield from averages_meet_their_limits(mixture)
