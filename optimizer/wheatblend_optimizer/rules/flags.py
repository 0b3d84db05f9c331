"""What is now wrong with lots that have been sold. A flag warns; it never undoes a commit."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from decimal import Decimal, localcontext

from wheatblend_optimizer.rules.mixture import EXACT, Mixture
from wheatblend_optimizer.rules.pool import Pool, gather
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.rules.verify import (
    averages_meet_their_limits,
    classes_are_taken,
    each_load_meets_its_limits,
)
from wheatblend_schemas.plans import CommittedLot
from wheatblend_schemas.standard import Standard


def flag_committed(problem: Problem) -> tuple[CommittedLot, ...]:
    """The committed lots with the flags that they came with, and those that today's facts call for."""
    if not problem.committed:
        return ()
    sold: defaultdict[str, Decimal] = defaultdict(Decimal)
    for lot in problem.committed:
        for part in lot.parts:
            sold[part.load_id] += part.tonnes
    pool = _pool_before_sale(problem, sold)
    flagged = []
    with localcontext(EXACT):
        for lot in problem.committed:
            flags = [*lot.flags, *_load_flags(lot, pool, sold), *_grade_flags(lot, pool, problem.standard)]
            flagged.append(lot.model_copy(update={"flags": tuple(dict.fromkeys(flags))}))
    return tuple(flagged)


def _pool_before_sale(problem: Problem, sold: Mapping[str, Decimal]) -> Pool:
    """The sold loads, whole. A lapsed bid or a passed deadline is no fault of a lot that is sold."""
    standard = problem.standard.model_copy(update={"deadline": None})
    bids = {grade.name: problem.prices.bids.get(grade.name, Decimal(0)) for grade in standard.grades}
    return gather(
        [load for load in problem.loads if load.load_id in sold], standard, bids, (), (), problem.at
    )


def _load_flags(lot: CommittedLot, pool: Pool, sold: Mapping[str, Decimal]) -> Iterator[str]:
    for load_id in (part.load_id for part in lot.parts):
        if load_id in pool.left_out:
            yield f"load {load_id} could no longer take part: {pool.left_out[load_id]}"
        elif load_id not in pool.stocks:
            yield f"load {load_id} has been removed"
        elif sold[load_id] > (tonnes := pool.stocks[load_id].tonnes):
            yield f"load {load_id} now weighs {tonnes:f} t, but {sold[load_id]:f} t of it is committed"


def _grade_flags(lot: CommittedLot, pool: Pool, standard: Standard) -> Iterator[str]:
    grade = next((grade for grade in standard.grades if grade.name == lot.grade), None)
    if grade is None:
        yield f"the standard no longer has a grade {lot.grade}"
        return
    mixture = Mixture(grade, lot.parts, pool.stocks, standard)
    yield from classes_are_taken(mixture)
    yield from each_load_meets_its_limits(mixture)
    if lot.parts and len(mixture.stocks) == len(lot.parts):
        yield from averages_meet_their_limits(mixture)
