import re
import zlib
from base64 import b64decode, b64encode
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest

from tests.optimizer.cases import load, problem
from tests.optimizer.solving import harvest, planned, searched
from wheatblend.synthetic import SEASONS
from wheatblend_optimizer.kernels.model import measure
from wheatblend_optimizer.params import STAGES, Params, Stop
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.search.clock import Clock
from wheatblend_optimizer.search.filter import apply_rules
from wheatblend_optimizer.search.initialise import begin
from wheatblend_optimizer.search.lp.relaxation import relax
from wheatblend_optimizer.search.operators.lp_step import lp_step
from wheatblend_optimizer.search.operators.mutations import MUTATIONS
from wheatblend_optimizer.search.state.individual import Individual, evaluate
from wheatblend_optimizer.search.state.memory import Memory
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


@pytest.mark.parametrize("season", SEASONS)
def test_a_relaxation_taken_up_from_the_last_agrees_with_glop_as_lots_open_and_close(season):
    filtered, clock, random = apply_rules(harvest(60, season)), Clock(Stop(None)), np.random.default_rng(1)
    found, opened = relax(filtered.model, clock), set()
    for _ in range(8):
        model = filtered.moved_by(random.normal(0, 15, len(filtered.prices))).model
        found = relax(model, clock, start=found.start)
        assert found.bound == pytest.approx(relax(model, clock, use_glop=True).bound, rel=1e-6)
        assert model.gain @ found.steps == pytest.approx(found.bound, rel=1e-6)
        opened.add(frozenset(model.pair_lot[found.steps > 0]))
    assert len(opened) > 1


@pytest.mark.parametrize("season", SEASONS)
def test_dives_alone_make_valid_plans_that_beat_the_rounded_relaxation(season):
    others = STAGES.keys() - {"filter", "population", "dive_all"}
    farm = harvest(150, season, max_splits=0)
    with_dives, without_dives = (
        planned(farm, off=frozenset(off), iterations=10) for off in (others, others | {"dive_all"})
    )
    assert with_dives.uplift > without_dives.uplift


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
    island = begin(filtered, Memory.empty(2, Params()), Params(), Clock(Stop(None)), np.random.default_rng(1))
    for tonnes in (10, 70):  # Valid but timid, and invalid.
        lot = Blend(grade="G1", parts=[Part(load_id="L1", tonnes=100), Part(load_id="L3", tonnes=tonnes)])
        better = lp_step(island, evaluate(filtered.model, to_steps(filtered.layout, [lot]), island.root.cost))
        assert (round(better.uplift, 2), better.violation) == (1000, 0)


@pytest.mark.parametrize(("epsilon", "order"), [(0, [10, 20, 30]), (1, [20, 10, 30]), (2, [30, 20, 10])])
def test_uplift_ranks_those_within_epsilon_and_violation_the_rest(epsilon, order):
    population = Population(3)
    for place, (uplift, violation) in enumerate([(10, 0), (20, 1), (30, 2)]):
        population.admit(Individual(np.eye(3)[place], uplift, violation, np.zeros(3)), epsilon)
    assert [member.uplift for member in population.members] == order


def without(*stages):
    return searched(
        harvest(60, max_splits=1),
        off=frozenset(stages),
        iterations=30,
        shares=dict.fromkeys(Params().shares, 1),
        subproblem_work=1e5,
        patience=2e4,
        child_patience=2e4,
    )


@pytest.mark.parametrize("stage", sorted(STAGES.keys() - {"filter", "population", "epsilon", "closing"}))
def test_a_stage_runs_unless_it_is_off_and_the_plan_is_valid_either_way(stage, with_every_stage):
    result = without(stage)
    assert result.plan.uplift > 0
    assert stage in with_every_stage.statistics.stages
    assert stage not in result.statistics.stages


@pytest.fixture(scope="module")
def with_every_stage():
    return without()


def test_closing_alone_brings_the_bound_below_the_relaxations():
    farm = harvest(12, max_splits=0)
    assert planned(farm).upper_bound < planned(farm, off=frozenset({"closing"})).upper_bound - 1


def test_without_a_population_no_mutation_runs(with_every_stage):
    mutations = {mutation.__name__ for mutation in MUTATIONS}
    assert mutations <= with_every_stage.statistics.stages.keys()
    assert not mutations & without("population").statistics.stages.keys()


def test_the_filter_shrinks_the_model_and_loses_no_money():
    farm = harvest(12, max_splits=0)
    pruned, whole = apply_rules(farm).model, apply_rules(farm, prune=False).model
    assert len(pruned.gain) < len(whole.gain)
    assert len(pruned.rows.floor) < len(whole.rows.floor)
    assert planned(farm).uplift == planned(farm, off=frozenset({"filter"})).uplift > 0


def test_epsilon_is_above_zero_only_while_that_stage_is_on(monkeypatch):
    admit, levels = Population.admit, []
    monkeypatch.setattr(Population, "admit", lambda *args: (levels.append(args[-1]), admit(*args)))
    without()
    assert max(levels) > 0
    levels.clear()
    without("epsilon")
    assert set(levels) == {0}


def test_a_lot_that_the_verifier_refuses_is_dropped_counted_and_logged(monkeypatch, caplog):
    lenient = problem([load("A", 100, "G1", "11.5"), load("B", 100, "G2", "10.5")])
    strict = problem([load("A", 100, "G1", "11.5"), load("B", 100, "G2", "10.4")])
    monkeypatch.setattr("wheatblend_optimizer.lasting.apply_rules", lambda *_, **__: apply_rules(lenient))
    result = solve(strict, Stop(None, 1))
    assert (result.plan.lots, result.statistics.refused_lots) == ((), 1)
    assert "protein averages 10.950" in caplog.text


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
    content = zlib.decompress(b64decode(before.warm_state[2:]))
    content, count = re.subn(rb'("proof":\["\w+"),[\d.]+', rb"\1,1.0", content)
    edited = before.model_copy(update={"warm_state": "2:" + b64encode(zlib.compress(content)).decode()})
    assert count == 1
    assert planned(harvest(), edited).upper_bound > before.uplift + 1


def test_an_interrupted_search_returns_what_it_has():
    before = planned(harvest())
    result = solve(harvest(), Stop(seconds=None, interrupted=lambda: True), warm_start=before)
    assert (result.statistics.generations, result.settled) == (0, False)
    assert result.plan.uplift >= before.uplift
