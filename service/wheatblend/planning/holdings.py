"""The tonnes that a plan leaves in no lot."""

from collections import defaultdict
from decimal import Decimal

from wheatblend_optimizer.rules.problem import Problem
from wheatblend_schemas.plans import Plan


def unblended_tonnes(problem: Problem, plan: Plan) -> dict[str, Decimal]:
    """By grade: what is neither sold nor in a lot. A load that has no grade is not counted."""
    tonnes: defaultdict[str | None, Decimal] = defaultdict(Decimal)
    for grade, unsold in problem.pool.unblended.values():
        tonnes[grade] += unsold
    for lot in plan.lots:
        for part in lot.parts:
            tonnes[part.from_grade] -= part.tonnes
    return {grade: amount for grade, amount in tonnes.items() if grade and amount}
