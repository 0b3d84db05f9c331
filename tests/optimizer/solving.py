"""Runs the search by iterations, so that no result depends on the machine's speed."""

from tests.optimizer.cases import NOON
from wheatblend.synthetic import synthetic_loads, synthetic_prices, synthetic_standard
from wheatblend_optimizer.params import Params, Stop
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.solve import solve

ITERATIONS = 2


def searched(problem, warm_start=None, *, iterations=ITERATIONS, seed=1, **params):
    """The result of a search, whose plan is checked on the way."""
    stop, reports = Stop(seconds=None, iterations=iterations), []
    result = solve(problem, stop, seed, Params(**params), warm_start, lambda *report: reports.append(report))
    # `solve` drops lots that the verifier refuses, so the plan itself would show no fault of the search.
    assert (result.statistics.refused_lots, result.statistics.disproved_bounds) == (0, 0)
    # A plan's own bound is never below its uplift, however wrong the search's is.
    assert all(reports[-1][1] <= bound + 0.01 for _, _, bound in reports)
    return result


def planned(problem, warm_start=None, **options):
    return searched(problem, warm_start, **options).plan


def harvest(count=90, season="mixed", max_splits=2) -> Problem:
    loads = synthetic_loads(count, 1, season)
    return Problem(loads, synthetic_standard(), synthetic_prices(1), max_splits, at=NOON)
