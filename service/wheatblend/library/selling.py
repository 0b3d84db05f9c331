"""Selling and lodging. Each step gives a new problem, in which those tonnes are no longer free."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal, InvalidOperation

from wheatblend.library.checking import respelt
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.rules.settlement import balances
from wheatblend_optimizer.rules.verify import find_faults
from wheatblend_optimizer.rules.wording import Fault
from wheatblend_optimizer.value.appraise import value_lot
from wheatblend_optimizer.value.parcels import cut_parcel, price_of_sale
from wheatblend_schemas.errors import InputError, quote
from wheatblend_schemas.plans import Blend, CommittedLot, LodgedLot, Lot, Plan, lot_id
from wheatblend_schemas.spelling import Spelling


def commit_lot(
    problem: Problem, lot: Blend, *, commit_id: str | None = None, outlet: str | None = None
) -> Problem:
    """The problem once a lot is made and sold whole: its tonnes leave the pool, and its splits count.

    The lot may be one of a plan's, or any grade and parts. It goes to the bid or contract named by
    `outlet`, or else at today's cash price. An InputError says why it cannot be committed.
    """
    with _refusing("commit"):
        valued = _valid(problem, lot)
        price = price_of_sale(problem, valued, outlet)
        name = _new_id(commit_id, valued.lot_id, [each.commit_id for each in problem.sold], "commit")
    sold = CommittedLot(
        grade=valued.grade,
        parts=valued.parts,
        commit_id=name,
        price=price,
        outlet=outlet,
        balances=balances(problem.loads, valued),
    )
    return replace(problem, committed=(*problem.committed, sold))


def lodge_lot(problem: Problem, lot: Blend, *, lodge_id: str | None = None) -> Problem:
    """The problem once a lot is made with the handler, but not sold. It is the last of `lodged`."""
    with _refusing("lodge"):
        valued = _valid(problem, lot)
        name = _new_id(lodge_id, valued.lot_id, [each.lodge_id for each in problem.lodged], "lodged lot")
    lodged = LodgedLot(grade=valued.grade, parts=valued.parts, lodge_id=name)
    return replace(problem, lodged=(*problem.lodged, lodged))


def sell_parcel(
    problem: Problem,
    tonnes: Decimal | int | str,
    *,
    lodge_id: str | None = None,
    grade: str | None = None,
    outlet: str | None = None,
    site: str | None = None,
    plan: Plan | None = None,
    commit_id: str | None = None,
) -> Problem:
    """The problem once these tonnes are sold, from a lodged lot or from the unblended loads of a grade.

    The sale is the last of `parcels`, and lists its tickets. Given a `plan`, those that it nominates for the
    outlet go first, and those that its lots need go last.
    """
    with _refusing("sell"):
        if (lodge_id is None) == (grade is None):
            raise InputError("name either a lodged lot, or the grade of unblended loads")
        try:
            amount = Decimal(str(tonnes))
        except InvalidOperation:
            raise InputError(f"{quote(tonnes)} is not a number of tonnes") from None
        grade = grade or next((lot.grade for lot in problem.lodged if lot.lodge_id == lodge_id), "")
        grade = Spelling(problem.standard).grade(grade)
        parcel = cut_parcel(
            problem, grade, amount, commit_id="new", outlet=outlet, site=site, lodge_id=lodge_id, plan=plan
        )
        taken = [each.commit_id for each in problem.sold]
        name = _new_id(commit_id, lot_id(grade, parcel.parts), taken, "commit")
    return replace(
        problem,
        parcels=(
            *problem.parcels,
            parcel.model_copy(update={"commit_id": name, "balances": balances(problem.loads, parcel)}),
        ),
    )


def _valid(problem: Problem, lot: Blend) -> Lot:
    (lot,) = respelt([lot], problem.standard)
    if faults := find_faults(problem, [lot]):
        raise InputError(*faults)
    return value_lot(problem, lot)


def _new_id(wanted: str | None, stem: str, taken: Collection[str], noun: str) -> str:
    if wanted in taken:
        raise InputError(f"there is a {noun} {quote(wanted)} already")
    # The same parts may be taken twice from a load that is large enough.
    names = [stem, *(f"{stem}-{count + 2}" for count in range(len(taken)))]
    return wanted or next(name for name in names if name not in taken)


@contextmanager
def _refusing(verb: str) -> Iterator[None]:
    """There is only one lot, so a fault need not give its number."""
    try:
        yield
    except InputError as error:
        causes = (
            f"({each.grade}): {each.cause}" if isinstance(each, Fault) and each.lot else each
            for each in error.problems
        )
        raise InputError(*(f"cannot {verb}: {cause}" for cause in causes)) from None
