"""One solve: a slice of a lasting search, which the plan's `warm_state` carries on to the next."""

from collections import OrderedDict
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from wheatblend_optimizer.lasting import LastingSearch
from wheatblend_optimizer.params import Params, Stop
from wheatblend_optimizer.result import Result
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.search.clock import Clock
from wheatblend_optimizer.search.state.incumbent import Progress
from wheatblend_optimizer.search.warm_state import as_text
from wheatblend_schemas.plans import Plan, Proposal

_FIRST_FINISHING = 1.3
"""The time kept back for verifying and valuing a first plan, as a multiple of the time to build its model."""
_LEAST_SEARCH = 0.45
"""The search has this share of the time limit even if the call then overruns, or a chain would never gain."""
_MOST_KEPT, _MOST_KEPT_BYTES = 8, 20_000_000


class _Kept(NamedTuple):
    search: LastingSearch
    finishing: float
    """The seconds that its answers have lately taken."""


_kept: OrderedDict[str, _Kept] = OrderedDict()
"""The searches behind the latest plans, by their warm state, which spares building their models again."""


def solve(
    problem: Problem,
    stop: Stop = Stop(),  # noqa: B008 - frozen
    seed: int = 0,
    params: Params = Params(),  # noqa: B008
    warm_start: Plan | Proposal | None = None,
    on_progress: Progress | None = None,
) -> Result:
    """The best plan found within the limits. It has passed the verifier, and its bound is proven."""
    clock = Clock(stop)
    # A run with no time limit is repeatable, so it starts from what the plan says and nothing else.
    is_timed = stop.seconds is not None
    kept = _kept.pop(warm_start.warm_state or "", None) if warm_start and is_timed else None
    if warm_start and kept and kept.search.params.off == params.off:
        search, finishing = kept
        search.params = params
        search.reseed(seed)
        search.update(problem)
        search.stand_on(warm_start.lots)
    else:
        search = LastingSearch(problem, warm_start, seed=seed, params=params)
        finishing = _FIRST_FINISHING * clock.elapsed
    clock.reserve(min(finishing, clock.seconds_left - _LEAST_SEARCH * (stop.seconds or 0)))
    if warm_start is None or not (stop.iterations == 0 or search.has_only_moved_alike):
        search.search(clock, on_progress)

    searched = clock.elapsed
    result = search.answer(Decimal("Infinity") if stop.iterations == 0 else params.min_gain)
    state = as_text(packed) if (packed := search.to_bytes()) else None
    plan = result.plan.model_copy(update={"warm_state": state, "solve_seconds": round(clock.elapsed, 4)})
    if state and is_timed and search.nbytes <= _MOST_KEPT_BYTES:
        _kept[state] = _Kept(
            search, 0.7 * min(finishing, 3 * (clock.elapsed - searched)) + 0.3 * (clock.elapsed - searched)
        )
        with suppress(KeyError):  # Another thread may have taken it.
            while len(_kept) > _MOST_KEPT:
                _kept.popitem(last=False)
    return replace(result, plan=plan)
