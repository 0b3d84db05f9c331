"""What changed between two versions of a plan."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from decimal import Decimal

from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.rules.valuation import ZERO, Valuation
from wheatblend_optimizer.rules.wording import Assumed
from wheatblend_optimizer.value.notes import inferred_grades
from wheatblend_optimizer.value.sales import gain_from_outlets
from wheatblend_schemas.changes import Changes, Move, SaleChange
from wheatblend_schemas.plans import Blend, Lot, Part, Plan
from wheatblend_schemas.values import cents

Bids = Mapping[str, Decimal]
_NOTHING = Decimal("0.00")


def compare(before: Plan, after: Plan, problem: Problem | Bids) -> Changes:
    """How `after`, a plan for this problem, differs from `before`.

    The live cash prices will do in place of a problem that has no outlets and no stated value.
    """
    prices = problem.valuation if isinstance(problem, Problem) else Valuation(problem)
    from_outlets = _from_outlets(before, after, problem) if isinstance(problem, Problem) else _NOTHING
    kept = _kept_lots(before, after)
    from_prices = _from_prices(before, after, prices, kept)
    moved = _moves(before, after, kept)
    from_commits = _from_commits(before, after, prices, reblended=bool(moved))
    if before.made_ids != after.made_ids or before.parcels != after.parcels:
        # A sale takes its outlet's premium out of the plan with it.
        from_commits, from_outlets = from_commits + from_outlets, _NOTHING
    total = after.uplift - before.uplift
    added, removed = _added_and_removed(before, after, kept)
    return Changes(
        total=cents(total),
        from_prices=cents(from_prices),
        from_reblending=cents(total - from_prices - from_commits - from_outlets),
        from_outlets=from_outlets,
        from_commits=from_commits,
        moved=moved,
        added=added,
        removed=removed,
        sales=_sale_changes(before, after),
    )


def reprice(plan: Plan, old_bids: Bids, new_bids: Bids) -> Plan | None:
    """The same plan at the new bids if they have all moved by one amount, else None.

    Uplift, its bound and the reasons depend only on the gaps between bids, so they stand. That is not so
    beside a price that stays put: an outlet's, or a stated value.
    """
    if plan.sales is not None or any(note.code == Assumed.VALUE_STATED.code for note in plan.assumed):
        return None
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


def _kept_lots(before: Plan, after: Plan) -> dict[str, Lot]:
    """Those of `after` that were in `before`, by lot id. Most are, and their parts need not be looked at."""
    earlier = {lot.lot_id: lot.parts for lot in before.lots}
    return {lot.lot_id: lot for lot in after.lots if _are_same(earlier.get(lot.lot_id), lot.parts)}


def _are_same(parts: tuple[Part, ...] | None, others: tuple[Part, ...]) -> bool:
    return parts is others or parts == others


def _from_prices(before: Plan, after: Plan, prices: Valuation, kept: Mapping[str, Lot]) -> Decimal:
    if len(kept) == len(before.lots) and all(kept[lot.lot_id].uplift == lot.uplift for lot in before.lots):
        return Decimal(0)
    if (
        len(kept) == len(before.lots) == len(after.lots)
        and before.sales is after.sales is None
        and before.fees == after.fees
    ):
        return after.uplift - before.uplift
    own_grades = _own_grades(before.lots)
    if all(cents(_gross_uplift([lot], own_grades, prices)) == lot.uplift for lot in before.lots):
        return Decimal(0)
    # Prices decide the grade of a load that came without one, so its new grade is their doing.
    was_inferred = inferred_grades(before)
    own_grades |= {load: grade for load, grade in inferred_grades(after).items() if load in was_inferred}
    # A plan gives only the sum of its fees, so lots that lost their bid take their share by weight.
    priced = sum(tonnes for _, tonnes in _margins(before.lots, own_grades, prices))
    fees = before.fees * priced / sum(lot.tonnes for lot in before.lots)
    at_old_cash_prices = before.uplift - before.uplift_from_outlets
    return cents(_gross_uplift(before.lots, own_grades, prices) - fees) - at_old_cash_prices


def _from_outlets(before: Plan, after: Plan, problem: Problem) -> Decimal:
    if before.sales is None and after.sales is None:
        return _NOTHING
    lots = problem.still_proposed(before.lots, before.made_ids)
    if {lot.lot_id for lot in lots} == {lot.lot_id for lot in after.lots}:
        return cents(after.uplift_from_outlets - before.uplift_from_outlets)
    return cents(gain_from_outlets(problem, lots) - before.uplift_from_outlets)


def _sale_changes(before: Plan, after: Plan) -> tuple[SaleChange, ...]:
    old, new = _planned_and_short(before), _planned_and_short(after)
    changes = []
    for outlet in new | old:
        (was, was_short), (now, now_short) = (each.get(outlet, (_NOTHING, _NOTHING)) for each in (old, new))
        if (was, was_short) != (now, now_short):
            changes.append(
                SaleChange(
                    outlet=outlet, before=was, after=now, short_before=was_short, short_after=now_short
                )
            )
    return tuple(changes)


def _planned_and_short(plan: Plan) -> dict[str, tuple[Decimal, Decimal]]:
    found = {fill.contract_id: (fill.planned, fill.short) for fill in plan.contracts or ()}
    for sale in plan.sales or ():
        if sale.kind == "bid" and sale.outlet:
            found[sale.outlet] = found.get(sale.outlet, (ZERO,))[0] + sale.tonnes, _NOTHING
    return found


def _from_commits(before: Plan, after: Plan, prices: Valuation, *, reblended: bool) -> Decimal:
    old, new = (dict(zip(plan.made_ids, _made_lots(plan), strict=True)) for plan in (before, after))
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


def _made_lots(plan: Plan) -> list[Blend]:
    return [*plan.committed, *plan.lodged]


def _share_of_fees(plan: Plan, lots: Iterable[Blend]) -> Decimal:
    """By weight, since a plan gives only the sum of its fees."""
    whole = sum(lot.tonnes for lot in plan.lots)
    tonnes = sum(part.tonnes for lot in lots for part in lot.parts)
    return plan.fees * min(tonnes, whole) / whole if whole else Decimal(0)


def _own_grades(lots: Iterable[Blend]) -> dict[str, str]:
    return {part.load_id: part.from_grade for lot in lots for part in lot.parts if part.from_grade}


def _gross_uplift(lots: Iterable[Blend], own_grades: Mapping[str, str], prices: Valuation) -> Decimal:
    return sum((margin * tonnes for margin, tonnes in _margins(lots, own_grades, prices)), Decimal(0))


def _margins(
    lots: Iterable[Blend], own_grades: Mapping[str, str], prices: Valuation
) -> Iterator[tuple[Decimal, Decimal]]:
    """Each part's gain for a tonne, and its tonnes. With either bid withdrawn, a part earns nothing."""
    for lot in lots:
        for part in lot.parts if lot.grade in prices.lot_prices else ():
            if (own := own_grades.get(part.load_id, "")) in prices.own_prices:
                yield prices.lot_prices[lot.grade] - prices.own_prices[own], part.tonnes


def _added_and_removed(before: Plan, after: Plan, kept: Mapping[str, Lot]) -> list[tuple[str, ...]]:
    old, new = _load_ids(before, kept), _load_ids(after, kept)
    if old == new:
        return [(), ()]
    in_both = {part.load_id for lot in kept.values() for part in lot.parts}
    return [tuple(sorted(only - in_both)) for only in (new - old, old - new)]


def _load_ids(plan: Plan, kept: Mapping[str, Lot]) -> set[str]:
    """All that the plan names outside the lots that were kept."""
    ids = {part.load_id for lot in plan.lots if lot.lot_id not in kept for part in lot.parts}
    return ids.union(*(note.load_ids for note in (*plan.left_out, *plan.left_alone)))


def _places(plan: Plan, skipped: Collection[str]) -> dict[str, dict[str, Decimal]]:
    """Committed and lodged lots count, so that making a lot moves no load."""
    places: defaultdict[str, dict[str, Decimal]] = defaultdict(dict)
    for lot in (*_made_lots(plan), *(lot for lot in plan.lots if lot.lot_id not in skipped)):
        for part in lot.parts:
            place = places[part.load_id]
            place[lot.grade] = place.get(lot.grade, 0) + part.tonnes
    return places


def _moves(before: Plan, after: Plan, kept: Collection[str]) -> tuple[Move, ...]:
    old, new = _places(before, kept), _places(after, kept)
    if old == new:
        return ()
    if before.splits or after.splits:  # A load that moved may have another piece in a lot that was kept.
        old, new = _places(before, ()), _places(after, ())
    return tuple(
        Move(load_id=load_id, before=old.get(load_id, {}), after=new.get(load_id, {}))
        for load_id in sorted(old.keys() | new.keys())
        if old.get(load_id) != new.get(load_id)
    )
