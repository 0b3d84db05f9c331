"""Judging, committing and comparing plans. None of it needs the solver."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.rules.verify import find_faults
from wheatblend_optimizer.value import changes
from wheatblend_optimizer.value.appraise import appraise
from wheatblend_schemas.changes import Changes
from wheatblend_schemas.errors import InputError, quote
from wheatblend_schemas.plans import Blend, CommittedLot, Plan, Proposal
from wheatblend_schemas.spelling import Spelling
from wheatblend_schemas.standard import Standard
from wheatblend_schemas.values import STEP

AnyLot = TypeVar("AnyLot", bound=Blend)


@dataclass(frozen=True)
class Verdict:
    """What `check` found."""

    faults: tuple[str, ...]
    """Each rule that is broken, in words."""
    plan: Plan | None
    """The lots valued at the problem's prices, if they are valid."""
    codes: tuple[str, ...] = ()
    """A stable name for each of the faults, in the same order."""

    @property
    def valid(self) -> bool:
        return not self.faults


def check(problem: Problem, plan: Plan | Proposal) -> Verdict:
    """Judge a plan's lots in exact arithmetic. Its own figures are not trusted; its committed lots count."""
    problem = with_committed(problem, plan.committed)
    lots = respelt(plan.lots, problem.standard)
    faults = find_faults(problem, lots)
    return Verdict(
        tuple(map(str, faults)),
        None if faults else appraise(problem, lots),
        tuple(fault.code for fault in faults),
    )


def commit_lot(problem: Problem, lot: Blend, *, commit_id: str | None = None) -> Problem:
    """The problem once a lot is sold at today's bid: its tonnes leave the pool, and its splits count.

    The lot may be one of a plan's, or any grade and parts. An InputError says why it cannot be committed.
    """
    (lot,) = respelt([lot], problem.standard)
    if faults := find_faults(problem, [lot]):
        raise InputError(
            *(
                f"cannot commit: ({fault.grade}): {fault.cause}" if fault.lot else f"cannot commit: {fault}"
                for fault in faults
            )
        )
    (valued,) = appraise(problem, [lot]).lots
    taken = {each.commit_id for each in problem.committed}
    if commit_id in taken:
        raise InputError(f"cannot commit: there is a commit {quote(commit_id)} already")
    # The same parts may be sold twice from a load that is large enough.
    names = [valued.lot_id, *(f"{valued.lot_id}-{count + 2}" for count in range(len(taken)))]
    name = commit_id or next(name for name in names if name not in taken)
    sold = CommittedLot(grade=valued.grade, parts=valued.parts, commit_id=name, price=valued.price)
    return replace(problem, committed=(*problem.committed, sold))


def compare(problem: Problem, before: Plan, after: Plan) -> Changes:
    """The loads that moved, and the change in uplift by its cause. `after` is a plan for `problem`."""
    return changes.compare(before, after, problem)


def with_committed(problem: Problem, lots: Sequence[CommittedLot]) -> Problem:
    """The problem with a plan's committed lots added, so that no tonne is offered twice."""
    known = {lot.commit_id for lot in problem.committed}
    new = respelt([lot for lot in lots if lot.commit_id not in known], problem.standard)
    if faults := [
        f"committed lot {quote(lot.commit_id)}: load {part.load_id} gives {part.tonnes} t, "
        "which is not a positive multiple of 0.01 t"
        for lot in new
        for part in lot.parts
        if part.tonnes <= 0 or part.tonnes % STEP
    ]:
        raise InputError(*faults)
    return replace(problem, committed=(*problem.committed, *map(_as_written, new))) if new else problem


def respelt(lots: Sequence[AnyLot], standard: Standard) -> list[AnyLot]:
    """Lots with their grades as the standard spells them, since a person may have typed them."""
    spell = Spelling(standard).grade
    return [lot.model_copy(update={"grade": spell(lot.grade)}) for lot in lots]


def _as_written(lot: CommittedLot) -> CommittedLot:
    """A spreadsheet gives 50.00 t back as 50."""
    parts = tuple(part.model_copy(update={"tonnes": part.tonnes.quantize(STEP)}) for part in lot.parts)
    return lot.model_copy(update={"parts": parts})
