"""The exact judge of a plan. It shares only the problem, its pool and its valuation with the search.

Each rule is a function that yields what is wrong. A new rule is one more entry in a list at the end.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from decimal import MAX_EMAX, ROUND_CEILING, ROUND_FLOOR, Context, Decimal, localcontext

from wheatblend_optimizer.rules.mixture import EXACT, SHOWN_PLACES, ZERO, Mixture, Ratio, misses
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.rules.wording import BEYOND, Broken, Fault, Worded
from wheatblend_schemas.plans import Blend
from wheatblend_schemas.standard import LIQUEFACTION_FLOOR, Side
from wheatblend_schemas.values import STEP
from wheatblend_schemas.wording import counted


def find_faults(problem: Problem, lots: Sequence[Blend]) -> list[Fault]:
    """Every rule that these lots break, in words for the person who made them. None means valid."""
    faults: list[Fault] = []
    with localcontext(EXACT):
        for number, lot in enumerate(lots, start=1):
            found = [*grade_has_a_buyer(problem, lot), *_faults_at_any_prices(problem, lot)]
            faults += [Fault.of(fault, number, lot.grade) for fault in dict.fromkeys(found)]
        faults += [Fault.of(fault) for rule in PLAN_RULES for fault in rule(problem, lots)]
    return faults


def _faults_at_any_prices(problem: Problem, lot: Blend) -> list[Worded]:
    mixture = problem.mixture(lot)
    if mixture.is_sound:
        return []
    found = [fault for rule in FORM_RULES for fault in rule(problem, lot)]
    if lot.grade in problem.workings.grades:
        found += [fault for rule in LOAD_RULES for fault in rule(mixture)]
        # The average or weight of only some of a lot's parts would mislead.
        if lot.parts and len(mixture.stocks) == len(lot.parts):
            found += [fault for rule in LOT_RULES for fault in rule(mixture)]
    mixture.is_sound = not found
    return found


def added_splits(problem: Problem, lots: Sequence[Blend]) -> int:
    """The splits that these lots add to those of committed lots. An unblended rest is a piece."""
    stocks = problem.pool.stocks
    divided = _divided(problem, lots).items()
    return sum(len(pieces) - (sum(pieces) >= stocks[load_id].tonnes) for load_id, pieces in divided)


def _divided(problem: Problem, lots: Sequence[Blend]) -> dict[str, list[Decimal]]:
    """The pieces that lots take of each load, leaving out the loads that just one lot takes whole."""
    mixtures = tuple(map(problem.mixture, lots))
    return problem.workings.remembered("divided", mixtures, lambda: _pieces(mixtures))


def _pieces(mixtures: Sequence[Mixture]) -> dict[str, list[Decimal]]:
    whole: dict[str, Decimal] = {}
    divided: dict[str, list[Decimal]] = {}
    with localcontext(EXACT):
        for mixture in mixtures:
            for part in mixture.pieces:
                divided.setdefault(part.load_id, []).append(part.tonnes)
            for load_id in sorted(mixture.whole.keys() & whole.keys()):
                divided.setdefault(load_id, []).append(whole[load_id])
            whole |= mixture.whole
    return {
        load_id: [*pieces, whole[load_id]] if load_id in whole else pieces
        for load_id, pieces in divided.items()
    }


def grade_has_a_buyer(problem: Problem, lot: Blend) -> Iterator[Worded]:
    if lot.grade in problem.valuation.lot_prices:
        return
    if all(grade.name != lot.grade for grade in problem.standard.grades):
        yield Broken.GRADE_UNKNOWN(grade=lot.grade)
    elif lot.grade in problem.prices.bids:
        yield Broken.PRICE_EXPIRED(grade=lot.grade, time=problem.prices.expires[lot.grade].isoformat())
    else:
        yield Broken.GRADE_UNPRICED(grade=lot.grade)


def _loads_are_listed_once(problem: Problem, lot: Blend) -> Iterator[Worded]:
    load_ids = [part.load_id for part in lot.parts]
    if not load_ids:
        yield Broken.LOT_EMPTY()
    elif len(set(load_ids)) < len(load_ids):
        for load_id, count in Counter(load_ids).items():
            if count > 1:
                yield Broken.LOAD_REPEATED(load_id=load_id, count=count)


def _loads_may_take_part(problem: Problem, lot: Blend) -> Iterator[Worded]:
    pool = problem.pool
    for part in lot.parts:
        if part.load_id not in pool.stocks:
            if reason := pool.left_out.get(part.load_id):
                yield Broken.LOAD_LEFT_OUT(load_id=part.load_id, reason=reason)
            else:
                yield Broken.LOAD_UNKNOWN(load_id=part.load_id)


def _tonnes_are_whole_steps(problem: Problem, lot: Blend) -> Iterator[Worded]:
    for part in lot.parts:
        if part.tonnes <= ZERO or part.tonnes % STEP:
            yield Broken.NOT_WHOLE_STEPS(load_id=part.load_id, tonnes=part.tonnes)


def classes_are_taken(lot: Mixture) -> Iterator[Worded]:
    if classes := lot.grade.classes:
        for stock in lot.stocks:
            if (given := stock.load.variety_class) not in classes:
                broken = Broken.CLASS_NOT_TAKEN if given else Broken.CLASS_MISSING
                yield broken(
                    load_id=stock.load.load_id, given=given, grade=lot.grade.name, classes=", ".join(classes)
                )


def _closed_grade_is_not_entered(lot: Mixture) -> Iterator[Worded]:
    if lot.grade.closed:
        for stock in lot.stocks:
            if stock.grade != lot.grade.name:
                yield Broken.GRADE_CLOSED(load_id=stock.load.load_id, own=stock.grade, grade=lot.grade.name)


def _no_load_passes_its_highest_grade(lot: Mixture) -> Iterator[Worded]:
    if capped := [stock for stock in lot.stocks if stock.load.highest_grade is not None]:
        order = [grade.name for grade in lot.standard.grades]
        lower = set(order[order.index(lot.grade.name) + 1 :])
        for stock in capped:
            if stock.load.highest_grade in lower and stock.grade != lot.grade.name:
                yield Broken.ABOVE_HIGHEST_GRADE(load_id=stock.load.load_id, highest=stock.load.highest_grade)


def each_load_meets_its_limits(lot: Mixture) -> Iterator[Worded]:
    for attribute, limits in lot.grade.limits.items():
        if limits.load_min is not None:
            yield from _each_load_meets(lot, attribute, "min", limits.load_min)
        if limits.load_max is not None:
            yield from _each_load_meets(lot, attribute, "max", limits.load_max)


def _each_load_meets(lot: Mixture, attribute: str, side: Side, limit: Decimal) -> Iterator[Worded]:
    for stock in lot.stocks:
        result, load_id = stock.results(side).get(attribute), stock.load.load_id
        if result is None:
            yield _untested(lot, load_id, attribute)
        elif misses(result, side, limit):
            yield Broken.LOAD_LIMIT(
                load_id=load_id, attribute=attribute, result=result, beyond=BEYOND[side], limit=limit
            )


def _untested(lot: Mixture, load_id: str, attribute: str) -> Worded:
    return Broken.UNTESTED(load_id=load_id, attribute=attribute, grade=lot.grade.name)


def _loads_share_their_tags(lot: Mixture) -> Iterator[Worded]:
    for tag in lot.standard.lots_within:
        example_of = {stock.load.tags[tag]: stock.load.load_id for stock in reversed(lot.stocks)}
        if len(example_of) > 1:
            found = ", ".join(f"{value} (load {load_id})" for value, load_id in sorted(example_of.items()))
            yield Broken.TAGS_MIXED(tag=tag, found=found)


def averages_meet_their_limits(lot: Mixture) -> Iterator[Worded]:
    for attribute, side, limit in lot.limits:
        average = lot.average(attribute, side)
        if average is None:
            yield from _results_that_do_not_blend(lot, attribute, side)
        elif misses(average[0], side, limit * average[1]):
            margin = lot.standard.rule_for(attribute).margin
            broken = Broken.AVERAGE_MARGIN if margin else Broken.AVERAGE_LIMIT
            shown = _shown_outside(average, side)
            yield broken(attribute=attribute, average=shown, beyond=BEYOND[side], limit=limit, margin=margin)


def _results_that_do_not_blend(lot: Mixture, attribute: str, side: Side) -> Iterator[Worded]:
    liquefies = lot.standard.rule_for(attribute).blend == "liquefaction"
    for stock in lot.stocks:
        result, load_id = stock.results(side).get(attribute), stock.load.load_id
        if result is None:
            yield _untested(lot, load_id, attribute)
        elif liquefies and result <= LIQUEFACTION_FLOOR:
            yield Broken.RESULT_DOES_NOT_BLEND(
                load_id=load_id, attribute=attribute, result=result, floor=LIQUEFACTION_FLOOR
            )


def _shown_outside(average: Ratio, side: Side) -> Decimal:
    """Rounded away from the limit, so that a near miss does not read as 11.5 being below 11.5."""
    outwards = Context(rounding=ROUND_FLOOR if side == "min" else ROUND_CEILING, Emax=MAX_EMAX)
    return outwards.quantize(outwards.divide(*average), SHOWN_PLACES)


def _lot_is_large_enough(lot: Mixture) -> Iterator[Worded]:
    if lot.tonnes < lot.standard.min_lot_tonnes:
        yield Broken.LOT_TOO_SMALL(tonnes=lot.tonnes, least=lot.standard.min_lot_tonnes)


def _no_load_is_overdrawn(problem: Problem, lots: Sequence[Blend]) -> Iterator[Worded]:
    stocks = problem.pool.stocks
    for load_id, pieces in _divided(problem, lots).items():
        stock, tonnes = stocks[load_id], sum(pieces, ZERO)
        if tonnes > stock.tonnes:
            aside = " that is not committed" if stock.tonnes < stock.load.tonnes else ""
            yield Broken.LOAD_OVERDRAWN(load_id=load_id, tonnes=tonnes, free=stock.tonnes, aside=aside)


def _splits_are_within_the_limit(problem: Problem, lots: Sequence[Blend]) -> Iterator[Worded]:
    spare = problem.spare_splits
    if spare is not None and (added := added_splits(problem, lots)) > spare:
        committed = problem.pool.committed_splits
        aside = f", {committed} of them in committed lots" if committed else ""
        yield Broken.TOO_MANY_SPLITS(
            times=counted(added + committed, "time"), aside=aside, limit=problem.max_splits
        )


def _caps_are_kept(problem: Problem, lots: Sequence[Blend]) -> Iterator[Worded]:
    for grade in problem.standard.grades:
        if grade.cap_tonnes is not None:
            proposed = sum(part.tonnes for lot in lots if lot.grade == grade.name for part in lot.parts)
            committed = problem.pool.committed_tonnes.get(grade.name, ZERO)
            if proposed > 0 and (total := proposed + committed) > grade.cap_tonnes:
                aside = f", {committed:f} t of it committed" if committed else ""
                yield Broken.CAP_EXCEEDED(grade=grade.name, tonnes=total, aside=aside, cap=grade.cap_tonnes)


FORM_RULES: list[Callable[[Problem, Blend], Iterator[Worded]]] = [
    _loads_are_listed_once,
    _loads_may_take_part,
    _tonnes_are_whole_steps,
]
LOAD_RULES: list[Callable[[Mixture], Iterator[Worded]]] = [
    classes_are_taken,
    _closed_grade_is_not_entered,
    _no_load_passes_its_highest_grade,
    each_load_meets_its_limits,
    _loads_share_their_tags,
]
LOT_RULES: list[Callable[[Mixture], Iterator[Worded]]] = [
    averages_meet_their_limits,
    _lot_is_large_enough,
]
PLAN_RULES: list[Callable[[Problem, Sequence[Blend]], Iterator[Worded]]] = [
    _no_load_is_overdrawn,
    _splits_are_within_the_limit,
    _caps_are_kept,
]
