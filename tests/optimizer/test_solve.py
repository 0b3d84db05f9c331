from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from decimal import Decimal

import pytest

from tests.optimizer.brute_force import Referee
from tests.optimizer.cases import contents, figure_1, load, problem, sold, standard
from tests.optimizer.solving import harvest, planned, searched
from wheatblend.synthetic import SEASONS
from wheatblend_optimizer.params import Stop
from wheatblend_optimizer.solve import solve
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.standard import Standard


@pytest.mark.parametrize("season", SEASONS)
def test_a_harvests_plan_satisfies_the_referee_and_is_near_its_bound(season):
    farm = harvest(150, season, max_splits=5)
    plan = planned(farm)
    assert float(Referee(farm).uplift(plan.lots)) == pytest.approx(float(plan.uplift), abs=0.006)
    assert plan.uplift > plan.upper_bound * 9 / 10


def test_a_harvest_under_every_rule_at_once_satisfies_the_referee():
    farm = harvest(150, max_splits=3)
    grades = [
        grade.model_dump() | {"cap_tonnes": 600, "closed": grade.name == "ASW9"}
        for grade in farm.standard.grades
    ]
    rules = Standard(
        grades=grades,
        attributes={"falling_number": {"blend": "liquefaction"}, "protein": {"margin": "0.05"}},
        entry={"screenings": {"max": 10}},
        lots_within=["site"],
        min_lot_tonnes=100,
        fees={"per_split": 20, "per_tonne_moved": "0.5"},
    )
    farm = replace(farm, standard=rules)
    plan = planned(farm)
    assert float(Referee(farm).uplift(plan.lots)) == pytest.approx(float(plan.uplift), abs=0.006)
    assert plan.uplift > plan.upper_bound / 2


@pytest.mark.parametrize("threads", [1, 2])
def test_a_seed_and_an_iteration_limit_fix_the_plan(threads):
    first, second = (planned(harvest(), seed=7, threads=threads) for _ in range(2))
    assert first.model_dump(exclude={"solve_seconds"}) == second.model_dump(exclude={"solve_seconds"})


def test_solves_that_share_a_process_do_not_disturb_each_other():
    def run(seed):
        return contents(planned(harvest(), seed=seed))

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(run, [1, 2])) == [run(1), run(2)]


def test_two_threads_find_the_optimum_of_a_small_problem():
    assert planned(problem(figure_1()), threads=2).uplift == 2000


def test_a_small_problem_is_proven_optimal_and_settled():
    result = searched(harvest(12, max_splits=0))
    assert result.settled is True  # And not numpy's, which JSON refuses.
    assert float(result.plan.upper_bound) == pytest.approx(float(result.plan.uplift), rel=1e-4, abs=0.011)


def test_progress_never_goes_backwards_or_past_the_bound():
    reports = []
    plan = solve(harvest(), Stop(seconds=None, iterations=2), on_progress=lambda *at: reports.append(at)).plan
    seconds, uplifts, bounds = map(list, zip(*reports, strict=True))
    assert (seconds, uplifts) == (sorted(seconds), sorted(uplifts))
    assert uplifts[-1] - 0.01 <= plan.uplift <= min(bounds) + 0.01


def test_a_time_limit_too_short_for_any_search_still_gives_a_valid_plan():
    farm = harvest()
    plan = solve(farm, Stop(seconds=1e-6)).plan
    assert Referee(farm).uplift(plan.lots) is not None
    assert plan.upper_bound >= planned(farm, iterations=1).uplift


def test_results_finer_than_floats_can_hold_give_no_invalid_plan():
    loads = [load("A", 100, "G1", "11.5"), load("B", 100, "G2", "10.4" + "9" * 25)]
    assert planned(problem(loads)).uplift == 0
    assert 1999 < planned(problem(loads, max_splits=1)).uplift < 2000


@pytest.mark.parametrize(("side", "limit"), [("min", "10.500000000000002"), ("max", "10.499999999999998")])
def test_a_limit_finer_than_floats_can_hold_loses_no_lot(side, limit):
    rules = standard({"limits": {"protein": {side: limit}}})
    loads = [load("A", 100, "G2", 10), load("B", 100, "G2", 11)]
    assert planned(problem(loads, rules)).uplift == 2000
    assert planned(problem(loads, rules, max_splits=1)).uplift == Decimal("3999.80")


def test_a_large_lot_that_a_new_limit_breaks_is_mended_and_not_dissolved():
    loads = [load(f"L{n}", 10, "G2", 10 + Decimal(n % 2) * 2) for n in range(400)]
    before = planned(problem(loads))
    stricter = standard({"limits": {"protein": {"min": "11.6"}}})
    result = searched(problem(loads, stricter), before, iterations=0)
    assert (before.uplift, result.plan.uplift) == (400 * 10 * 20, 250 * 10 * 20)


def test_a_problem_too_large_to_hold_is_refused_with_its_size():
    quality = {f"a{n}": 1 for n in range(100)}
    limits = {name: {"min": 0, "max": 2} for name in quality}
    rules = Standard(grades=[{"name": f"G{n}", "limits": limits} for n in range(200)])
    loads = [load(f"L{n}", 10, "G0", **quality) for n in range(1300)]
    with pytest.raises(InputError, match="come to 52,000,000, and the most is 50,000,000"):
        solve(problem(loads, rules, {f"G{n}": 100 + n for n in range(200)}))


@pytest.mark.parametrize("tonnes", ["0.005", "0", "-1"])
def test_a_committed_part_that_is_no_whole_step_is_refused(tonnes):
    with pytest.raises(InputError, match=f"commit 'c1' takes {tonnes} t of load 'A'"):
        problem(figure_1(), committed=[sold("G1", A=tonnes)])


def test_prices_as_a_plain_dict_are_refused_with_the_way_out():
    with pytest.raises(TypeError, match=r"Prices\(bids=...\), not a dict"):
        replace(problem(figure_1()), prices={"G1": 240})


def test_the_largest_weights_results_and_prices_do_not_overflow():
    rules = standard(limits={"count": {"max": "500000.000001"}})
    loads = [load(f"L{n}", 10_000, "G2", 11, count=n % 2 * 1_000_000) for n in range(20)]
    assert planned(problem(loads, rules, {"G1": 100_000, "G2": 1})).uplift == 20 * 10_000 * 99_999


def test_no_lot_is_made_where_prices_are_equal():
    assert planned(problem(figure_1(), bids={"G1": 240, "G2": 240}, max_splits=1)).lots == ()


def test_a_load_that_adds_nothing_is_left_alone():
    loads = [*figure_1(), load("C", 40, "G1", "11.0"), load("D", 40, "G1", "11.1")]
    assert contents(planned(problem(loads, max_splits=2))) == {("G1", "A", 100), ("G1", "B", 100)}


@pytest.mark.parametrize("order", [1, -1])
def test_between_equal_plans_the_one_that_moves_fewest_loads_wins(order):
    loads = [load("C", 50, "G2", "10.5"), load("D", 50, "G2", "10.5"), *figure_1()][::order]
    assert contents(planned(problem(loads))) == {("G1", "A", 100), ("G1", "B", 100)}
