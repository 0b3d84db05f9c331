"""What may go into the file of a published plan, when the facts may have moved on since it was made."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from wheatblend.planning.grower import GrowerFacts
from wheatblend.planning.market import MarketFacts
from wheatblend.planning.problem import problem_of
from wheatblend.planning.state import PlanningState
from wheatblend_optimizer.rules.verify import find_faults
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.plans import PlanPublished
from wheatblend_schemas.loads import Load
from wheatblend_schemas.values import MAX_LOADS

_MOST_FAULTS_TOLD = 3
_WITHOUT_LOADS = (
    "The grower's loads, sales or settings have changed since, so the loads' results are left out."
)


class Download(NamedTuple):
    loads: Sequence[Load]
    """Those that the plan was made from, or none: only a load's latest value is kept."""
    valid: bool
    warning: str | None


def download_of(
    published: PlanPublished,
    state: PlanningState | None,
    market: MarketFacts,
    grower: GrowerFacts,
    now: datetime,
) -> Download:
    same_loads = bool(state and (state.facts, state.grower_digest) == (published.facts, grower.digest))
    faults = _faults(published, market, grower, now)[:_MOST_FAULTS_TOLD]
    warnings = [f"This plan is no longer valid: {'; '.join(faults)}."] if faults else []
    warnings += [] if same_loads else [_WITHOUT_LOADS]
    return Download(grower.loads if same_loads else (), not faults, " ".join(warnings) or None)


def _faults(
    published: PlanPublished, market: MarketFacts, grower: GrowerFacts, now: datetime
) -> Sequence[str]:
    if len(grower.loads) > MAX_LOADS:
        return [f"the grower now has more than {MAX_LOADS} loads"]
    try:
        return find_faults(problem_of(market, grower, now), published.plan.lots)
    except InputError as error:
        return error.problems
