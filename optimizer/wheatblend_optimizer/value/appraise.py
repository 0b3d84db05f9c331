"""Turns valid lots into a plan: what each lot holds and earns, and what became of the other loads."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import MAX_EMAX, ROUND_CEILING, Context, Decimal, localcontext
from operator import is_, mul
from types import MappingProxyType

from wheatblend_optimizer.rules.flags import flagged
from wheatblend_optimizer.rules.mixture import EXACT, SHOWN_PLACES, ZERO, Mixture, misses
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.rules.verify import added_splits
from wheatblend_optimizer.value import notes
from wheatblend_optimizer.value.sales import gain_in_value, plan_sales
from wheatblend_schemas.plans import BindingLimit, Blend, Lot, Part, Plan, lot_id
from wheatblend_schemas.standard import Side
from wheatblend_schemas.values import CENT, STEP, cents

Worth = Mapping[tuple[int, str, Side], float]
"""What easing a limit by 0.1 would earn, by the lot's index, the attribute and the side."""

_ROUNDING = Context(prec=60, Emax=MAX_EMAX)


def uplift_of(problem: Problem, lots: Sequence[Blend]) -> Decimal:
    """What valid lots earn, net of fees and unrounded."""
    with localcontext(EXACT):
        if problem.valuation.outlets:
            gross = gain_in_value(problem, lots)
        else:
            gross = sum((_gross_uplift(problem, lot) for lot in lots), ZERO)
        return gross - _fees(problem, lots, added_splits(problem, lots))


def value_lot(problem: Problem, lot: Blend) -> Lot:
    """One valid lot, with its averages and what it earns at cash prices."""
    with localcontext(EXACT):
        gross = _gross_uplift(problem, lot)
    return _value_lot(problem, lot, gross, {})


def appraise(
    problem: Problem,
    lots: Sequence[Blend],
    *,
    upper_bound: Decimal | None = None,
    solve_seconds: float = 0.0,
    worth: Worth = MappingProxyType({}),
    warm_state: str | None = None,
) -> Plan:
    """The plan that these lots make. They must have passed `find_faults`.

    With no `upper_bound`, the plan carries the plainest one: every tonne sold at the dearest bid.
    """
    splits, worth_by_lot = added_splits(problem, lots), _by_lot(worth)
    with localcontext(EXACT):
        gross = [_gross_uplift(problem, lot) for lot in lots]
    valued = tuple(_value_lot(problem, lot, gross[at], worth_by_lot[at]) for at, lot in enumerate(lots))
    selling = plan_sales(problem, lots)
    with localcontext(EXACT):
        fees = _fees(problem, lots, splits)
        uplift = (selling.gain if selling else sum(gross, ZERO)) - fees
        bound = max(uplift, _bound_at_dearest_bid(problem) if upper_bound is None else upper_bound)
    plan = Plan(
        uplift=cents(uplift),
        upper_bound=bound.quantize(CENT, ROUND_CEILING) + 0,
        splits=splits + problem.pool.committed_splits,
        solve_seconds=solve_seconds,
        fees=cents(fees),
        lots=valued,
        committed=flagged(problem, problem.committed),
        lodged=tuple(
            lot.model_copy(update={"unsold": sum(problem.unsold_parts(lot).values(), ZERO).quantize(STEP)})
            for lot in flagged(problem, problem.lodged)
        ),
        parcels=flagged(problem, problem.parcels),
        left_out=notes.left_out(problem),
        left_alone=notes.left_alone(problem, lots, selling.sales if selling else ()),
        assumed=notes.assumed(problem),
        warm_state=warm_state,
    )
    return selling.added_to(plan) if selling else plan


def _gross_uplift(problem: Problem, lot: Blend) -> Decimal:
    mixture, valuation = problem.mixture(lot), problem.valuation
    own_prices = map(valuation.own_prices.__getitem__, mixture.by_own_grade)
    own_value = sum(map(mul, mixture.by_own_grade.values(), own_prices), ZERO)
    return valuation.lot_prices[lot.grade] * mixture.tonnes - own_value


def _fees(problem: Problem, lots: Sequence[Blend], splits: int) -> Decimal:
    fees = problem.standard.fees
    if not fees.per_tonne_moved:
        return fees.per_split * splits
    moved = sum(
        each.tonnes - each.by_own_grade.get(each.grade.name, 0) for each in map(problem.mixture, lots)
    )
    return fees.per_split * splits + fees.per_tonne_moved * moved


def _bound_at_dearest_bid(problem: Problem) -> Decimal:
    dearest, own = problem.valuation.dearest, problem.valuation.own_prices
    return sum(((dearest - own[stock.grade]) * stock.tonnes for stock in problem.pool.stocks.values()), ZERO)


def _by_lot(worth: Worth) -> defaultdict[int, dict[tuple[str, Side], Decimal]]:
    by_lot: defaultdict[int, dict[tuple[str, Side], Decimal]] = defaultdict(dict)
    for (lot, attribute, side), amount in worth.items():
        by_lot[lot][attribute, side] = cents(Decimal(amount))
    return by_lot


def _value_lot(
    problem: Problem, lot: Blend, uplift: Decimal, worth: Mapping[tuple[str, Side], Decimal]
) -> Lot:
    mixture, price = problem.mixture(lot), problem.valuation.lot_prices[lot.grade]
    binding = [
        BindingLimit(attribute=attribute, side=side, limit=limit, worth=worth[attribute, side])
        for attribute, side, limit in (mixture.limits if worth else ())
        if (attribute, side) in worth and worth[attribute, side] > 0
    ]
    priced = {
        "price": price,
        "value": cents(price * mixture.tonnes),
        "uplift": cents(uplift),
        "binding": tuple(sorted(binding, key=lambda limit: -limit.worth)),
    }
    valued = (mixture.described or _described(mixture, price)).model_copy(update=priced)
    mixture.describe_as(valued)
    return valued


def _described(mixture: Mixture, price: Decimal) -> Lot:
    """The lot, with only those fields right that no price affects."""
    with localcontext(EXACT):
        quality = _averages(mixture, mixture.limits)
    parts = tuple(map(_as_written, mixture.parts, (stock.grade for stock in mixture.stocks)))
    lot = Lot(
        grade=mixture.grade.name,
        parts=(),
        lot_id=lot_id(mixture.grade.name, parts),
        tonnes=mixture.tonnes.quantize(STEP),
        price=price,
        value=ZERO,
        uplift=ZERO,
        quality={},
        within={tag: mixture.stocks[0].load.tags[tag] for tag in mixture.standard.lots_within},
    )
    # Validating would copy the parts, and it is by their identity that the lot is known again.
    return lot.model_copy(
        update={"parts": mixture.parts if all(map(is_, parts, mixture.parts)) else parts, "quality": quality}
    )


def _as_written(part: Part, from_grade: str) -> Part:
    """Making a part costs as much as judging it, so one that is already right is kept."""
    if part.from_grade == from_grade and part.tonnes.same_quantum(STEP):
        return part
    return Part(load_id=part.load_id, tonnes=part.tonnes.quantize(STEP), from_grade=from_grade)


def _averages(lot: Mixture, limits: Sequence[tuple[str, Side, Decimal]]) -> dict[str, Decimal]:
    """Where an assumed result is a range, the average is the one that the minimum judges."""
    shown = {}
    for attribute, limit in lot.grade.limits.items():
        side: Side = "max" if limit.min is None and limit.load_min is None else "min"
        if average := lot.average(attribute, side):
            shown[attribute] = _ROUNDING.quantize(_ROUNDING.divide(*average), SHOWN_PLACES)
    # A limit may be written more finely than an average is, and rounding must not seem to cross it.
    for attribute, side, edge in limits:
        if attribute in shown and misses(shown[attribute], side, edge):
            shown[attribute] = edge
    return shown
