"""Algorithm 1 of Li, Bonyadi, Michalewicz and Barone (2014): the tool that growers had before.

It picks the load and target lot with the best ratio of profit to protein deficit, tries every set of up to
three companion loads, applies the most profitable valid blend, and starts again. It never splits a load.

Where the paper is silent, the strongest reading is taken:
- A target that fails does not end the run. The next is tried, and it is tried again once its lot has changed.
- A blend joins what its target lot already holds, so spare quality is carried forward.
- Any free load may be a companion, not only one of better quality.
- A deficit of zero or less gives no ratio. Such targets go first in one run and last in another, in order
  of profit, and the better run counts.
"""

import numpy as np
from numba import njit

from benchmarks.solver.harvest_arrays import Floats, HarvestArrays, Integers
from wheatblend_schemas.plans import Blend


def algorithm_1(harvest: HarvestArrays) -> list[Blend]:
    runs = [
        _blend_greedily(harvest, _targets(harvest, no_deficit_first)) for no_deficit_first in (True, False)
    ]
    return harvest.lots(max(runs, key=lambda taken: (taken * harvest.gain).sum()))


def _targets(harvest: HarvestArrays, no_deficit_first: bool) -> tuple[Integers, Integers]:
    """Each load and dearer grade, by the paper's equation 8."""
    protein = np.array([float(stock.load.quality.get("protein", 0)) for stock in harvest.stocks])
    needed = [grade.limits["protein"].min if "protein" in grade.limits else 0 for grade in harvest.grades]
    load, grade = (harvest.may_join & (harvest.gain > 0)).nonzero()
    gain, deficit = (
        harvest.gain[load, grade],
        np.array([float(at or 0) for at in needed])[grade] - protein[load],
    )
    ratio = np.divide(
        gain, deficit, out=np.full(len(gain), np.inf if no_deficit_first else 0.0), where=deficit > 0
    )
    order = np.lexsort((-gain, -ratio))
    return load[order], grade[order]


def _blend_greedily(harvest: HarvestArrays, targets: tuple[Integers, Integers]) -> Integers:
    profit = harvest.gain * harvest.steps[:, None]
    gives = [margins * harvest.steps[:, None] for margins in harvest.margins]
    spare = [np.zeros(margins.shape[1], dtype=np.int64) for margins in harvest.margins]
    richest_first = np.argsort(-profit, axis=0, kind="stable").T
    taken = np.zeros(profit.shape, dtype=np.int64)
    free = np.ones(len(profit), dtype=bool)
    loads, grades = targets
    untried = np.ones(len(loads), dtype=bool)
    while (waiting := (untried & free[loads]).nonzero()[0]).size:
        untried[waiting[0]] = False
        load, grade = loads[waiting[0]], grades[waiting[0]]
        order = richest_first[grade]
        others = order[free[order] & harvest.may_join[order, grade] & (order != load)]
        slack, earns = spare[grade] + gives[grade][load], profit[:, grade].copy()
        if blend := _best_blend(load, slack, others, gives[grade], earns):
            taken[blend, grade], free[blend] = harvest.steps[blend], False
            spare[grade] += gives[grade][blend].sum(axis=0)
            untried[grades == grade] = True
    return taken


@njit(cache=True)  # type: ignore[untyped-decorator]
def _best_blend(load: int, slack: Integers, others: Integers, gives: Integers, profit: Floats) -> list[int]:
    """The load and its best companions, or nothing. It skips only sets that cannot be valid or better."""
    best, blend = 0.0, [load][:0]
    if profit[load] > best and (slack >= 0).all():
        best, blend = profit[load], [load]
    firsts = _could_complete(slack, others, gives, 3)
    for i, first in enumerate(firsts):
        with_one, earns_one = slack + gives[first], profit[load] + profit[first]
        if earns_one + 2 * max(profit[first], 0) <= best:
            break
        if earns_one > best and (with_one >= 0).all():
            best, blend = earns_one, [load, first]
        seconds = _could_complete(with_one, firsts[i + 1 :], gives, 2)
        for j, second in enumerate(seconds):
            with_two, earns_two = with_one + gives[second], earns_one + profit[second]
            if earns_two + max(profit[second], 0) <= best:
                break
            if earns_two > best and (with_two >= 0).all():
                best, blend = earns_two, [load, first, second]
            for third in seconds[j + 1 :]:
                if earns_two + profit[third] <= best:
                    break
                if _makes_up(with_two, gives, third):
                    best, blend = earns_two + profit[third], [load, first, second, third]
    return blend


@njit(cache=True)  # type: ignore[untyped-decorator]
def _could_complete(slack: Integers, loads: Integers, gives: Integers, picks: int) -> Integers:
    """The loads that could be one of `picks`, if the rest were the best on every limit at once."""
    while True:
        most = np.zeros_like(slack)
        for load in loads:
            for limit in range(len(slack)):
                most[limit] = max(most[limit], gives[load, limit])
        hopeful = slack + (picks - 1) * most
        kept = loads[np.array([_makes_up(hopeful, gives, load) for load in loads], dtype=np.bool_)]
        if len(kept) == len(loads):
            return loads
        loads = kept


@njit(cache=True)  # type: ignore[untyped-decorator]
def _makes_up(slack: Integers, gives: Integers, load: int) -> bool:
    limit = 0
    while limit < len(slack) and slack[limit] + gives[load, limit] >= 0:
        limit += 1
    return limit == len(slack)
