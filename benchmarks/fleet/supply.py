"""The desk's estimate of a grade's tonnes at other bids, against real replans at those bids."""

import json
import time
from collections.abc import Iterator
from decimal import Decimal
from statistics import mean, median
from urllib.parse import urlencode

from benchmarks.fleet.figures import Figure, Row
from benchmarks.fleet.growers import Grower
from benchmarks.fleet.run import Run
from testbed.events import Json
from testbed.processes import TestbedError
from wheatblend.synthetic import synthetic_standard
from wheatblend_optimizer.params import Stop
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.solve import solve
from wheatblend_schemas.plans import Plan, Proposal
from wheatblend_schemas.standard import Prices

REPLAN_SECONDS = 0.15


def supply(run: Run) -> Iterator[Row]:
    """Of the grade that has the most tonnes in lots, at the usual nine bids."""
    market, prices = run.fleet, run.fleet.prices
    totals = _get(run, "/v1/market", market=market.name)
    grade = max(totals["grades"], key=lambda total: Decimal(total["planned_tonnes"]))["grade"]
    waits = []
    for _ in range(3):
        began = time.perf_counter()
        _get(run, "/v1/supply", market=market.name, grade=grade)
        waits.append(time.perf_counter() - began)
    sample, latest = run.sample, run.rig.latest(market)
    points = _get(run, "/v1/supply", market=market.name, grade=grade, grower=[g.name for g in sample])[
        "points"
    ]
    work = f"{run.work}, the supply of {grade} at {len(points)} bids"
    yield Figure(work, "the reply, median of 3", median(waits), "s", at_most=1)

    def against_replans() -> Figure:
        errors = []
        for point in points:
            at = Prices(bids={**prices.bids, grade: Decimal(point["bid"])})
            real = sum(_held(each, Plan(**latest.data(each)["plan"]), at, grade) for each in sample)
            errors.append(float(100 * abs(Decimal(point["tonnes"]) - real) / max(real, 1)))
        measure = f"from real replans of {len(sample)}, at the worst bid (mean {mean(errors):.1f}%)"
        return Figure(work, measure, max(errors), "%", at_most=5)

    yield against_replans


def _held(grower: Grower, plan: Plan, prices: Prices, grade: str) -> Decimal:
    """The tonnes of a grade after a replan from the published lots alone, without the service's cache."""
    loads = grower.loads()
    problem = Problem(loads, synthetic_standard(), prices)
    lots = solve(problem, Stop(REPLAN_SECONDS), warm_start=Proposal(lots=plan.lots)).plan.lots
    received = sum(load.tonnes for load in loads if load.grade == grade)
    taken = sum(part.tonnes for lot in lots for part in lot.parts if part.from_grade == grade)
    return Decimal(received - taken + sum(lot.tonnes for lot in lots if lot.grade == grade))


def _get(run: Run, path: str, **query: object) -> Json:
    status, body = run.rig.service.get(f"{path}?{urlencode(query, doseq=True)}")
    if status != 200:
        raise TestbedError(f"{path} gave {status}: {body}")
    reply: Json = json.loads(body)
    return reply
