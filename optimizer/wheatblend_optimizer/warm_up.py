"""A toy problem that calls every kernel, with the types that a real solve uses."""

from dataclasses import replace
from decimal import Decimal

import numpy as np

from wheatblend_optimizer.params import Params, Stop
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.search.clock import Clock
from wheatblend_optimizer.search.filter import apply_rules
from wheatblend_optimizer.search.initialise import begin, by_annealing
from wheatblend_optimizer.search.lp.relaxation import quick_bound, relax
from wheatblend_optimizer.search.operators.dive import dive_all
from wheatblend_optimizer.search.operators.improve import improve_once
from wheatblend_optimizer.search.operators.lp_step import lp_step
from wheatblend_optimizer.search.operators.tabu import flip_around
from wheatblend_optimizer.search.state.memory import Memory
from wheatblend_optimizer.solve import solve
from wheatblend_schemas.loads import Load
from wheatblend_schemas.outlets import Bid
from wheatblend_schemas.standard import Grade, Limit, Prices, Standard


def warm_up() -> None:
    problem = Problem(
        [
            Load(load_id=str(protein), tonnes=Decimal(30), grade="low", quality={"protein": Decimal(protein)})
            for protein in (8, 12, 13)
        ],
        Standard(
            grades=(Grade(name="high", limits={"protein": Limit(min=Decimal("11.5"))}), Grade(name="low"))
        ),
        Prices(bids={"high": Decimal(2), "low": Decimal(1)}),
        max_splits=1,
        outlets=[Bid(bid_id="bid", prices={"high": Decimal(3)}, tonnes=Decimal(40))],
    )
    stop = Stop(seconds=None, iterations=1)
    earlier = solve(replace(problem, loads=problem.loads[:2]), stop).plan
    solve(problem, stop, warm_start=earlier)
    # So small a problem is closed before these are reached.
    island = begin(
        apply_rules(problem), Memory.empty(2, Params()), Params(), Clock(stop), np.random.default_rng(0)
    )
    relax(island.model, island.clock, start=island.root.start)
    quick_bound(island.filtered.layout.at_prices(island.filtered.prices), island.root.start)
    nothing = island.incumbent.best
    improve_once(island, nothing, island.appeal, 1.0)
    flip_around(island, nothing, island.appeal, 1, 1.0)
    dive_all(island, nothing)
    lp_step(island, by_annealing(island, nothing)[0])
