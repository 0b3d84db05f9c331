"""How far a bid may move, and the choice of LP solver."""

from dataclasses import replace
from decimal import Decimal

import pytest

import wheatblend
from tests.optimizer.solving import harvest
from tests.optimizer.test_lasting import RIVALS
from wheatblend_optimizer.search.lp import relaxation


def test_a_range_ends_where_a_rival_lot_takes_over():
    close = replace(RIVALS, prices=wheatblend.Prices(bids={"HARD": 230, "SOFT": 238, "LOW": 200}))
    plan = wheatblend.solve(close, threads=1)
    (hard,) = wheatblend.bid_ranges(close, plan, time_limit=60)
    # 200 t × (228.50 − 200) = 150 t × (238 − 200)
    assert (hard.below.bid, hard.below.lots, hard.above) == (Decimal("228.50"), {"SOFT": 150}, None)


def test_a_plan_that_is_not_valid_has_no_ranges():
    plan = wheatblend.solve(RIVALS, threads=1)
    with pytest.raises(wheatblend.InputError, match=r"not valid for this problem.*load A"):
        wheatblend.bid_ranges(replace(RIVALS, held_back=["A"]), plan)


def test_glop_gives_the_same_bound(monkeypatch):
    calls, glop = [], relaxation.solve_with_glop
    monkeypatch.setattr(relaxation, "solve_with_glop", lambda *args: calls.append(args) or glop(*args))
    farm = harvest(210, "normal", max_splits=0)
    builtin = wheatblend.solve(farm, time_limit=None, iterations=1, threads=1)
    assert not calls
    by_glop = wheatblend.solve(farm, time_limit=None, iterations=1, threads=1, lp="glop")
    assert calls
    assert abs(by_glop.upper_bound - builtin.upper_bound) <= Decimal("0.02")


def test_an_unknown_lp_solver_is_refused_by_name():
    with pytest.raises(wheatblend.InputError, match=r"builtin or glop, not .cplex"):
        wheatblend.solve(RIVALS, lp="cplex")
