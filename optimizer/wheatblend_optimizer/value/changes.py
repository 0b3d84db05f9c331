"""What changed between two versions of a plan. It needs only the plans and the prices, not the loads."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal

from wheatblend_optimizer.value.notes import inferred_grades
from wheatblend_schemas.changes import Changes, Move
from wheatblend_schemas.plans import Blend, Plan
from wheatblend_schemas.values import cents

Bids = Mapping[str, Decimal]


def compare(before: Plan, after: Plan, prices: Bids) -> Changes:
    """How `after`, which was made at these live bids, differs from `before`."""
    from_prices = _from_prices(before, after, prices)
    moved = _moves(before, after)
    from_commits = _from_commits(before, after, prices, reblended=bool(moved))
    total = after.uplift - before.uplift
    known_before, known_after = _load_ids(before), _load_ids(after)
    return Changes(
        total=cents(total),
        from_prices=cents(from_prices),
        from_reblending=cents(total - from_prices - from_commits),
        from_commits=from_commits,
        moved=moved,
        added=tuple(sorted(known_after - known_before)),
        removed=tuple(sorted(known_before - known_after)),
    )


def reprice(plan: Plan, old_bids: Bids, new_bids: Bids) -> Plan | None:
    """The same plan at the new bids if they have all moved by one amount, else None.

    Uplift, its bound and the reasons depend only on the gaps between bids, so they stand.
    """
    if old_bids.keys() != new_bids.keys() or any(lot.grade not in new_bids for lot in plan.lots):
        return None
    if len({new_bids[grade] - old_bids[grade] for grade in new_bids}) > 1:
        return None
    lots = tuple(
        lot.model_copy(
            update={"price": new_bids[lot.grade], "value": cents(new_bids[lot.grade] * lot.tonnes)}
        )
        for lot in plan.lots
    )
    return plan.model_copy(update={"lots": lots, "solve_seconds": 0.0})


def _from_prices(before: Plan, after: Plan, prices: Bids) -> Decimal:
    own_grades = _own_grades(before.lots)
    if all(cents(_gross_uplift([lot], own_grades, prices)) == lot.uplift for lot in before.lots):
        return Decimal(0)
    # Prices decide the grade of a load that came without one, so its new grade is their doing.
    was_inferred = inferred_grades(before)
    own_grades |= {load: grade for load, grade in inferred_grades(after).items() if load in was_inferred}
    # A plan gives only the sum of its fees, so lots that lost their bid take their share by weight.
    priced = sum(tonnes for _, tonnes in _margins(before.lots, own_grades, prices))
    fees = before.fees * priced / sum(lot.tonnes for lot in before.lots)
    return cents(_gross_uplift(before.lots, own_grades, prices) - fees) - before.uplift


def _from_commits(before: Plan, after: Plan, prices: Bids, *, reblended: bool) -> Decimal:
    old, new = ({lot.commit_id: lot for lot in plan.committed} for plan in (before, after))
    sold = [lot for name, lot in new.items() if name not in old]
    released = [lot for name, lot in old.items() if name not in new]
    if not sold and not released:
        return cents(Decimal(0))
    own_grades = _own_grades([*sold, *released, *after.lots, *before.lots])
    gross = _gross_uplift(released, own_grades, prices) - _gross_uplift(sold, own_grades, prices)
    # A lot's fees leave the plan with it, and come back with its release.
    fees = (
        _share_of_fees(after, released) - _share_of_fees(before, sold)
        if reblended
        else after.fees - before.fees
    )
    return cents(gross - fees)


def _share_of_fees(plan: Plan, lots: Iterable[Blend]) -> Decimal:
    """By weight, since a plan gives only the sum of its fees."""
    whole = sum(lot.tonnes for lot in plan.lots)
    tonnes = sum(part.tonnes for lot in lots for part in lot.parts)
    return plan.fees * min(tonnes, whole) / whole if whole else Decimal(0)


def _own_grades(lots: Iterable[Blend]) -> dict[str, str]:
    return {part.load_id: part.from_grade for lot in lots for part in lot.parts if part.from_grade}


def _gross_uplift(lots: Iterable[Blend], own_grades: Mapping[str, str], prices: Bids) -> Decimal:
    return sum((margin * tonnes for margin, tonnes in _margins(lots, own_grades, prices)), Decimal(0))


def _margins(
    lots: Iterable[Blend], own_grades: Mapping[str, str], prices: Bids
) -> Iterator[tuple[Decimal, Decimal]]:
    """Each part's gain for a tonne, and its tonnes. With either bid withdrawn, a part earns nothing."""
    for lot in lots:
        for part in lot.parts if lot.grade in prices else ():
            if (own := own_grades.get(part.load_id, "")) in prices:
                yield prices[lot.grade] - prices[own], part.tonnes


def _load_ids(plan: Plan) -> set[str]:
    noted = (load_id for note in (*plan.left_out, *plan.left_alone) for load_id in note.load_ids)
    return {*noted, *(part.load_id for lot in plan.lots for part in lot.parts)}


def _places(plan: Plan) -> dict[str, dict[str, Decimal]]:
    """Committed lots count, so that selling a lot moves no load."""
    places: defaultdict[str, dict[str, Decimal]] = defaultdict(dict)
    for lot in (*plan.committed, *plan.lots):
        for part in lot.parts:
            place = places[part.load_id]
            place[lot.grade] = place.get(lot.grade, 0) + part.tonnes
    return places


def _moves(before: Plan, after: Plan) -> tuple[Move, ...]:
    old, new = _places(before), _places(after)
    return tuple(
        Move(load_id=load_id, before=old.get(load_id, {}), after=new.get(load_id, {}))
        for load_id in sorted(old.keys() | new.keys())
        if old.get(load_id) != new.get(load_id)
    )
