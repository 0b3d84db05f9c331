"""Trying other prices, or another limit on splits, without changing anything."""

from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal

from fastapi import HTTPException
from fastapi.concurrency import run_in_threadpool
from pydantic import Field

from wheatblend.library.scenarios import try_prices
from wheatblend.planning.grower import GrowerFacts
from wheatblend.planning.market import MarketFacts
from wheatblend.planning.problem import problem_of
from wheatblend.web.api.models import BODY_REFUSALS, Question, Reply
from wheatblend.web.api.plans import NO_PLAN, latest_plan
from wheatblend.web.backend import Shared
from wheatblend.web.guard import Caller, OwnAccount, guarded
from wheatblend.web.refusals import documented
from wheatblend_optimizer.params import Stop
from wheatblend_schemas.changes import Changes
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.plans import PlanPublished
from wheatblend_schemas.plans import Plan
from wheatblend_schemas.values import MAX_GRADES, Name, Price, SplitLimit

router = guarded("plans")

_REFUSALS = documented({409: "The market is held.", 429: "Too many what-ifs are being solved."})


class WhatIf(Question):
    prices: dict[Name, Price | None] = Field(default={}, max_length=MAX_GRADES)
    """Bids in place of the live ones, by grade. Null withdraws one."""
    max_splits: SplitLimit | None = None
    """In place of the grower's own limit."""
    seconds: float = Field(default=1, ge=0.05, le=5)
    """The most that the search may take."""


class WhatIfReply(Reply):
    version: int
    """Of the plan that this is compared with."""
    currency: str
    prices: dict[str, Decimal]
    max_splits: SplitLimit
    plan: Plan
    kept_uplift: Decimal | None
    """What the present lots would earn if they were kept. Null if they would not be valid."""
    changes: Changes


@router.post("/what-if", responses=NO_PLAN | _REFUSALS | BODY_REFUSALS)
async def ask_what_if(question: WhatIf, account: OwnAccount, access: Caller, backend: Shared) -> WhatIfReply:
    """The best plan found for the grower's loads at other prices or another split limit. Nothing is kept."""
    with backend.what_ifs.taken(access):
        store = await backend.store()
        published = (await latest_plan(store, account)).data
        market, grower = await store.market(account.market), await store.grower(account)
        return await run_in_threadpool(_solve, question, published, market, grower)


def _solve(
    question: WhatIf, published: PlanPublished, market: MarketFacts, grower: GrowerFacts
) -> WhatIfReply:
    now = datetime.now(UTC)
    if obstacle := market.obstacle(now):
        raise HTTPException(409, obstacle.reason)
    try:
        problem = problem_of(market, grower, now)
    except ValueError as error:
        raise InputError(str(error)) from None
    if question.max_splits is not None:
        problem = replace(problem, max_splits=question.max_splits)
    trial = try_prices(problem, published.plan, question.prices, Stop(seconds=question.seconds))
    return WhatIfReply(
        version=published.version,
        currency=problem.standard.currency,
        prices=trial.prices,
        max_splits=problem.max_splits,
        plan=trial.plan.model_copy(update={"warm_state": None}),
        kept_uplift=trial.kept_uplift,
        changes=trial.changes,
    )
