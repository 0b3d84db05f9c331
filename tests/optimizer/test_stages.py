from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest

from tests.optimizer.solving import harvest, planned, searched
from wheatblend.synthetic import SEASONS
from wheatblend_optimizer.kernels.model import measure
from wheatblend_optimizer.params import STAGES, Params, Stop
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.search.clock import Clock
from wheatblend_optimizer.search.filter import apply_rules
from wheatblend_optimizer.search.lp.relaxation import relax
from wheatblend_optimizer.search.operators.lp_step import lp_step
from wheatblend_optimizer.search.run import begin
from wheatblend_optimizer.search.state.individual import Individual, judge
from wheatblend_optimizer.search.state.population import Population
from wheatblend_optimizer.search.translate import to_steps
from wheatblend_optimizer.solve import solve
from wheatblend_schemas.loads import Load
from wheatblend_schemas.plans import Blend, Part
from wheatblend_schemas.standard import Prices, Standard


@pytest.mark.parametrize("season", SEASONS)
def test_the_compiled_simplex_method_and_glop_agree(season):
    model, clock = apply_rules(harvest(150, season)).model, Clock(Stop(None))
    ours, glops = relax(model, clock), relax(model, clock, use_glop=True)
    assert (ours.work > 0, glops.work) == (True, 0)
    assert ours.bound == pytest.approx(glops.bound, rel=1e-7)
    assert model.gain @ ours.steps == pytest.approx(ours.bound, rel=1e-7)
    assert measure(model._replace(max_splits=10**6), ours.steps)[1] < 1e-3


def test_the_lp_step_finds_the_best_tonnage_of_a_split_load():
    problem = Problem(
        [
            Load(load_id="L1", tonnes=100, grade="G1", quality={"protein": "11.5"}),
            Load(load_id="L3", tonnes=80, grade="G2", quality={"protein": 10}),
        ],
        Standard(grades=[{"name": "G1", "limits": {"protein": {"min": 11}}}, {"name": "G2"}]),
        Prices(bids={"G1": 240, "G2": 220}),
        max_splits=1,
    )
    filtered = apply_rules(problem)
    island = begin(filtered.model, np.inf, Clock(Stop(None)), 1, Params(), None)
    for tonnes in (10, 70):  # Valid but timid, and invalid.
        lot = Blend(grade="G1", parts=[Part(load_id="L1", tonnes=100), Part(load_id="L3", tonnes=tonnes)])
        better = lp_step(island, judge(filtered.model, to_steps(filtered, [lot]), island.root.cost))
        assert (round(better.uplift, 2), better.violation) == (1000, 0)


@pytest.mark.parametrize(("epsilon", "order"), [(0, [10, 20, 30]), (1, [20, 10, 30]), (2, [30, 20, 10])])
def test_uplift_ranks_those_within_epsilon_and_violation_the_rest(epsilon, order):
    population = Population(3)
    for place, (uplift, violation) in enumerate([(10, 0), (20, 1), (30, 2)]):
        population.admit(Individual(np.eye(3)[place], uplift, violation, np.zeros(3)), epsilon)
    assert [member.uplift for member in population.members] == order


@pytest.mark.parametrize("stage", STAGES)
def test_the_search_gives_a_valid_plan_with_any_stage_off(stage):
    result = searched(harvest(20), off=frozenset({stage}), iterations=10, subproblem_work=1e5, patience=3)
    assert result.plan.uplift > 0
    assert stage not in result.statistics.stages


def test_prices_that_move_alike_need_no_search():
    problem = harvest()
    before = planned(problem)
    bids = {grade: bid + Decimal("7.35") for grade, bid in problem.prices.bids.items()}
    after = searched(replace(problem, prices=Prices(bids=bids)), before)
    assert after.statistics.generations == 0
    assert [lot.lot_id for lot in after.plan.lots] == [lot.lot_id for lot in before.lots]
    assert (after.plan.uplift, after.plan.upper_bound) == (before.uplift, before.upper_bound)


def test_the_same_prices_are_searched_again():
    assert searched(harvest(), planned(harvest())).statistics.generations == 2


def test_a_bound_edited_in_the_warm_state_is_not_believed():
    before = planned(harvest())
    version, _, *rest = before.warm_state.split(":")
    edited = before.model_copy(update={"warm_state": ":".join([version, "1.0", *rest])})
    assert planned(harvest(), edited).upper_bound > before.uplift + 1


def test_an_interrupted_search_returns_what_it_has():
    before = planned(harvest())
    result = solve(harvest(), Stop(seconds=None, interrupted=lambda: True), warm_start=before)
    assert (result.statistics.generations, result.settled) == (0, False)
    assert result.plan.uplift >= before.uplift
