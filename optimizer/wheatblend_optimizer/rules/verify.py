"""The exact judge of a plan. It shares nothing with the search but the problem and its pool.

Each rule is a function that yields what is wrong. A new rule is one more entry in a list at the end.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from decimal import MAX_EMAX, ROUND_CEILING, ROUND_FLOOR, Context, Decimal, localcontext

from wheatblend_optimizer.rules.mixture import EXACT, SHOWN_PLACES, ZERO, Mixture, Ratio, misses
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_schemas.plans import Blend
from wheatblend_schemas.standard import LIQUEFACTION_FLOOR, Side
from wheatblend_schemas.values import STEP

_BEYOND = {"min": "below the minimum", "max": "above the maximum"}


def find_faults(problem: Problem, lots: Sequence[Blend]) -> list[str]:
    """Every rule that these lots break, in words for the person who made them. None means valid."""
    grades = {grade.name: grade for grade in problem.standard.grades}
    stocks = problem.pool.stocks
    faults: list[str] = []
    with localcontext(EXACT):
        for number, lot in enumerate(lots, start=1):
            found = [fault for rule in FORM_RULES for fault in rule(problem, lot)]
            if lot.grade in grades:
                mixture = Mixture(grades[lot.grade], lot.parts, stocks, problem.standard)
                found += [fault for rule in LOAD_RULES for fault in rule(mixture)]
                # The average or weight of only some of a lot's parts would mislead.
                if lot.parts and len(mixture.stocks) == len(lot.parts):
                    found += [fault for rule in LOT_RULES for fault in rule(mixture)]
            faults += [f"lot {number} ({lot.grade}): {fault}" for fault in dict.fromkeys(found)]
        faults += [fault for rule in PLAN_RULES for fault in rule(problem, lots)]
    return faults


def added_splits(problem: Problem, lots: Sequence[Blend]) -> int:
    """The splits that these lots add to those of committed lots. An unblended rest is a piece."""
    stocks = problem.pool.stocks
    pieces = sum(part.load_id in stocks and part.tonnes > 0 for lot in lots for part in lot.parts)
    return pieces - sum(tonnes >= stocks[load_id].tonnes for load_id, tonnes in _drawn(problem, lots).items())


def _drawn(problem: Problem, lots: Sequence[Blend]) -> dict[str, Decimal]:
    stocks = problem.pool.stocks
    drawn: dict[str, Decimal] = {}
    for lot in lots:
        for part in lot.parts:
            if part.load_id in stocks and part.tonnes > 0:
                drawn[part.load_id] = drawn.get(part.load_id, ZERO) + part.tonnes
    return drawn


def _grade_has_a_live_bid(problem: Problem, lot: Blend) -> Iterator[str]:
    if lot.grade in problem.bids:
        return
    if all(grade.name != lot.grade for grade in problem.standard.grades):
        yield f"the standard has no grade {lot.grade}"
    elif lot.grade in problem.prices.bids:
        yield f"the bid for {lot.grade} expired at {problem.prices.expires[lot.grade].isoformat()}"
    else:
        yield f"{lot.grade} has no price"


def _loads_are_listed_once(problem: Problem, lot: Blend) -> Iterator[str]:
    load_ids = [part.load_id for part in lot.parts]
    if not load_ids:
        yield "it holds no loads"
    elif len(set(load_ids)) < len(load_ids):
        for load_id, count in Counter(load_ids).items():
            if count > 1:
                yield f"load {load_id} is listed {count} times; give its tonnes once"


def _loads_may_take_part(problem: Problem, lot: Blend) -> Iterator[str]:
    pool = problem.pool
    for part in lot.parts:
        if part.load_id not in pool.stocks:
            if reason := pool.left_out.get(part.load_id):
                yield f"load {part.load_id} cannot take part: {reason}"
            else:
                yield f"there is no load {part.load_id}"


def _tonnes_are_whole_steps(problem: Problem, lot: Blend) -> Iterator[str]:
    for part in lot.parts:
        if part.tonnes <= 0 or part.tonnes % STEP:
            yield f"load {part.load_id} gives {part.tonnes:f} t, which is not a positive multiple of {STEP} t"


def classes_are_taken(lot: Mixture) -> Iterator[str]:
    if classes := lot.grade.classes:
        for stock in lot.stocks:
            if (given := stock.load.variety_class) not in classes:
                has = f"is of class {given}" if given else "has no class"
                yield f"load {stock.load.load_id} {has}, and {lot.grade.name} takes only {', '.join(classes)}"


def _closed_grade_is_not_entered(lot: Mixture) -> Iterator[str]:
    if lot.grade.closed:
        for stock in lot.stocks:
            if stock.grade != lot.grade.name:
                yield f"load {stock.load.load_id} is {stock.grade}, and {lot.grade.name} is closed to entry"


def _no_load_passes_its_highest_grade(lot: Mixture) -> Iterator[str]:
    if capped := [stock for stock in lot.stocks if stock.load.highest_grade is not None]:
        order = [grade.name for grade in lot.standard.grades]
        lower = set(order[order.index(lot.grade.name) + 1 :])
        for stock in capped:
            if stock.load.highest_grade in lower and stock.grade != lot.grade.name:
                yield f"load {stock.load.load_id} may go no higher than {stock.load.highest_grade}"


def each_load_meets_its_limits(lot: Mixture) -> Iterator[str]:
    for attribute, limits in lot.grade.limits.items():
        if limits.load_min is not None:
            yield from _each_load_meets(lot, attribute, "min", limits.load_min)
        if limits.load_max is not None:
            yield from _each_load_meets(lot, attribute, "max", limits.load_max)


def _each_load_meets(lot: Mixture, attribute: str, side: Side, limit: Decimal) -> Iterator[str]:
    for stock in lot.stocks:
        result, load_id = stock.results(side).get(attribute), stock.load.load_id
        if result is None:
            yield _untested(lot, load_id, attribute)
        elif misses(result, side, limit):
            yield f"load {load_id} has {attribute} {result:f}, {_BEYOND[side]} of {limit:f} for each load"


def _untested(lot: Mixture, load_id: str, attribute: str) -> str:
    return f"load {load_id} has no result for {attribute}, which {lot.grade.name} limits"


def _loads_share_their_tags(lot: Mixture) -> Iterator[str]:
    for tag in lot.standard.lots_within:
        example_of = {stock.load.tags[tag]: stock.load.load_id for stock in reversed(lot.stocks)}
        if len(example_of) > 1:
            found = ", ".join(f"{value} (load {load_id})" for value, load_id in sorted(example_of.items()))
            yield f"a lot is kept within one {tag}, but this one mixes {found}"


def averages_meet_their_limits(lot: Mixture) -> Iterator[str]:
    for attribute, side, limit in lot.standard.average_limits(lot.grade):
        average = lot.average(attribute, side)
        if average is None:
            yield from _results_that_do_not_blend(lot, attribute, side)
        elif misses(average[0], side, limit * average[1]):
            margin = lot.standard.rule_for(attribute).margin
            note = f", which includes a margin of {margin:f}" if margin else ""
            shown = _shown_outside(average, side)
            yield f"{attribute} averages {shown:f}, {_BEYOND[side]} of {limit:f}{note}"


def _results_that_do_not_blend(lot: Mixture, attribute: str, side: Side) -> Iterator[str]:
    liquefies = lot.standard.rule_for(attribute).blend == "liquefaction"
    for stock in lot.stocks:
        result, load_id = stock.results(side).get(attribute), stock.load.load_id
        if result is None:
            yield _untested(lot, load_id, attribute)
        elif liquefies and result <= LIQUEFACTION_FLOOR:
            yield f"load {load_id} has {attribute} {result:f}; {LIQUEFACTION_FLOOR} or less does not blend"


def _shown_outside(average: Ratio, side: Side) -> Decimal:
    """Rounded away from the limit, so that a near miss does not read as 11.5 being below 11.5."""
    outwards = Context(rounding=ROUND_FLOOR if side == "min" else ROUND_CEILING, Emax=MAX_EMAX)
    return outwards.quantize(outwards.divide(*average), SHOWN_PLACES)


def _lot_is_large_enough(lot: Mixture) -> Iterator[str]:
    if lot.tonnes < lot.standard.min_lot_tonnes:
        yield f"it weighs {lot.tonnes:f} t, and the smallest lot allowed is {lot.standard.min_lot_tonnes:f} t"


def _no_load_is_overdrawn(problem: Problem, lots: Sequence[Blend]) -> Iterator[str]:
    stocks = problem.pool.stocks
    for load_id, tonnes in _drawn(problem, lots).items():
        stock = stocks[load_id]
        if tonnes > stock.tonnes:
            free = " that is not committed" if stock.tonnes < stock.load.tonnes else ""
            yield f"load {load_id} is overdrawn: lots take {tonnes:f} t of the {stock.tonnes:f} t{free}"


def _splits_are_within_the_limit(problem: Problem, lots: Sequence[Blend]) -> Iterator[str]:
    spare = problem.spare_splits
    if spare is not None and (added := added_splits(problem, lots)) > spare:
        committed = problem.pool.committed_splits
        note = f", {committed} of them in committed lots" if committed else ""
        total = added + committed
        yield f"loads are split {total} time{'s' * (total > 1)}{note}, and the limit is {problem.max_splits}"


def _caps_are_kept(problem: Problem, lots: Sequence[Blend]) -> Iterator[str]:
    for grade in problem.standard.grades:
        if grade.cap_tonnes is not None:
            proposed = sum(part.tonnes for lot in lots if lot.grade == grade.name for part in lot.parts)
            committed = problem.pool.committed_tonnes.get(grade.name, ZERO)
            if proposed > 0 and (total := proposed + committed) > grade.cap_tonnes:
                note = f", {committed:f} t of it committed" if committed else ""
                yield f"lots of {grade.name} hold {total:f} t{note}, and the cap is {grade.cap_tonnes:f} t"


FORM_RULES: list[Callable[[Problem, Blend], Iterator[str]]] = [
    _grade_has_a_live_bid,
    _loads_are_listed_once,
    _loads_may_take_part,
    _tonnes_are_whole_steps,
]
LOAD_RULES: list[Callable[[Mixture], Iterator[str]]] = [
    classes_are_taken,
    _closed_grade_is_not_entered,
    _no_load_passes_its_highest_grade,
    each_load_meets_its_limits,
    _loads_share_their_tags,
]
LOT_RULES: list[Callable[[Mixture], Iterator[str]]] = [
    averages_meet_their_limits,
    _lot_is_large_enough,
]
PLAN_RULES: list[Callable[[Problem, Sequence[Blend]], Iterator[str]]] = [
    _no_load_is_overdrawn,
    _splits_are_within_the_limit,
    _caps_are_kept,
]
