"""Judging and comparing plans. None of it needs the solver."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from wheatblend.library.reading import InputNotice
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.rules.verify import find_faults
from wheatblend_optimizer.rules.verify_sales import find_sale_faults
from wheatblend_optimizer.rules.wording import Broken, Fault
from wheatblend_optimizer.value import changes
from wheatblend_optimizer.value.appraise import appraise
from wheatblend_schemas.changes import Changes
from wheatblend_schemas.errors import InputError, quote
from wheatblend_schemas.files.plans.labels import label_in
from wheatblend_schemas.plans import Blend, Plan, Proposal, are_edited
from wheatblend_schemas.sales import StatedSale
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
    """Judge a plan's lots, and the sales that it lists, in exact arithmetic.

    Its own figures are not trusted; what it has sold counts.
    """
    verdict = check_lots(problem, plan)
    if verdict.plan is None:
        return verdict
    faults = impossible_sales(problem, plan, verdict.plan)
    if faults is None:
        unjudged = "the plan lists sales, which are not judged: the problem has no outlet that is still live"
        warnings.warn(unjudged, InputNotice, stacklevel=2)
    return Verdict(tuple(map(str, faults)), None, tuple(each.code for each in faults)) if faults else verdict


def impossible_sales(problem: Problem, plan: Plan | Proposal, valued: Plan) -> Sequence[Fault] | None:
    """Why the sales that a plan lists cannot be made, or None if there is no outlet to judge them by.

    `valued` is from `check_lots`. Sales that were listed before a lot was edited are only out of date.
    """
    if plan.sales is None or are_edited(plan.lots):
        return []
    if valued.sales is None:
        return None
    sales = [StatedSale.model_validate(sale, from_attributes=True) for sale in plan.sales]
    return find_sale_faults(with_earlier_sales(problem, plan), valued.lots, sales)


def check_lots(problem: Problem, plan: Plan | Proposal) -> Verdict:
    """As `check`, for a plan whose sales will be chosen afresh."""
    problem = with_earlier_sales(problem, plan)
    lots = respelt(plan.lots, problem.standard)
    faults = find_faults(problem, lots)
    return Verdict(
        tuple(_as_labelled(fault, plan) for fault in faults),
        None if faults else appraise(problem, lots),
        tuple(fault.code for fault in faults),
    )


def compare(problem: Problem, before: Plan, after: Plan) -> Changes:
    """The loads that moved, and the change in uplift by its cause. `after` is a plan for `problem`."""
    return changes.compare(before, after, problem)


def with_earlier_sales(problem: Problem, plan: Plan | Proposal) -> Problem:
    """The problem with all that a plan has sold or lodged added, so that no tonne is offered twice."""
    sold, made = {each.commit_id for each in problem.sold}, {lot.lodge_id for lot in problem.lodged}
    committed = [lot for lot in plan.committed if lot.commit_id not in sold]
    parcels = [parcel for parcel in plan.parcels if parcel.commit_id not in sold]
    lodged = [lot for lot in plan.lodged if lot.lodge_id not in made]
    named: list[tuple[str, Blend]] = [(f"committed lot {quote(lot.commit_id)}", lot) for lot in committed]
    named += [(f"parcel {quote(parcel.commit_id)}", parcel) for parcel in parcels]
    named += [(f"lodged lot {quote(lot.lodge_id)}", lot) for lot in lodged]
    if not named:
        return problem
    faults = [
        f"{name}: {Broken.NOT_WHOLE_STEPS(load_id=part.load_id, tonnes=part.tonnes)}"
        for name, lot in named
        for part in lot.parts
        if part.tonnes <= 0 or part.tonnes % STEP
    ]
    faults += [
        f"parcel {quote(parcel.commit_id)}: {Broken.LODGED_LOT_UNKNOWN(lodge_id=quote(parcel.lodge_id))}"
        for parcel in parcels
        if parcel.lodge_id not in (None, *made, *(lot.lodge_id for lot in lodged))
    ]
    if faults:
        raise InputError(*faults)
    return replace(
        problem,
        committed=(*problem.committed, *map(_as_written, respelt(committed, problem.standard))),
        lodged=(*problem.lodged, *map(_as_written, respelt(lodged, problem.standard))),
        parcels=(*problem.parcels, *map(_as_written, respelt(parcels, problem.standard))),
    )


def respelt(lots: Sequence[AnyLot], standard: Standard) -> list[AnyLot]:
    """Lots with their grades as the standard spells them, since a person may have typed them."""
    if {lot.grade for lot in lots} <= {grade.name for grade in standard.grades}:
        return list(lots)
    spell = Spelling(standard).grade
    return [lot.model_copy(update={"grade": spell(lot.grade)}) for lot in lots]


def _as_labelled(fault: Fault, plan: Plan | Proposal) -> str:
    """The verifier counts the lots from 1, and a file may have other numbers for them."""
    if fault.lot is None:
        return str(fault)
    return f"lot {label_in(plan, plan.lots[fault.lot - 1], fault.lot)} ({fault.grade}): {fault.cause}"


def _as_written(lot: AnyLot) -> AnyLot:
    """A spreadsheet gives 50.00 t back as 50."""
    parts = tuple(part.model_copy(update={"tonnes": part.tonnes.quantize(STEP)}) for part in lot.parts)
    return lot.model_copy(update={"parts": parts})
