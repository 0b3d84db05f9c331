"""The search against brute force. A failure names the seed that `tiny_problem` needs to repeat it."""

from dataclasses import replace
from random import Random

import pytest

from tests.optimizer.brute_force import Referee
from tests.optimizer.cases import figure_2, problem
from tests.optimizer.solving import planned
from tests.optimizer.tiny import random_bids, tiny_problem
from wheatblend_schemas.standard import Prices

SEEDS = range(220)
WITH_AND_WITHOUT_RULES = pytest.mark.parametrize("rules", [False, True], ids=["plain", "rules"])


def test_brute_force_finds_the_papers_second_example_in_miniature():
    loads = [each.model_copy(update={"tonnes": each.tonnes / 1000}) for each in figure_2()]
    assert [Referee(problem(loads, max_splits=splits)).best_uplift() for splits in (0, 1)] == [0, 1]


@WITH_AND_WITHOUT_RULES
def test_the_tiny_problems_cover_the_corners(rules):
    cases = [tiny_problem(seed, rules) for seed in SEEDS]
    bids = [list(case.prices.bids.values()) for case in cases]
    assert {len(case.loads) for case in cases} >= {0, 1, 6}
    assert any(len(set(each)) == 1 for each in bids)
    assert any(each[0] < each[1] for each in bids)


@WITH_AND_WITHOUT_RULES
def test_uplift_equals_brute_force_and_the_bound_is_never_below_it(rules):
    earning = on_a_limit = 0
    for seed in SEEDS:
        case = tiny_problem(seed, rules)
        referee, plan = Referee(case), planned(case, seed=seed)
        best = referee.best_uplift()
        assert referee.uplift(plan.lots) == plan.uplift == best <= plan.upper_bound, f"seed {seed}"
        earning += best > 0
        on_a_limit += any(
            lot.quality.get("protein") == {"G1": 12, "G2": 11}.get(lot.grade, 0) for lot in plan.lots
        )
    assert earning > len(SEEDS) / 4
    assert on_a_limit > 5


@WITH_AND_WITHOUT_RULES
@pytest.mark.parametrize("iterations", [0, 1])
def test_a_warm_start_is_never_worse_than_the_previous_plan_at_the_new_prices(rules, iterations):
    for seed in SEEDS[:50]:
        case = tiny_problem(seed, rules)
        previous = planned(case, iterations=1)
        moved = replace(case, prices=Prices(bids=random_bids(Random(seed))))
        referee, plan = Referee(moved), planned(moved, previous, iterations=iterations)
        assert plan.uplift == referee.uplift(plan.lots), f"seed {seed}"
        if (kept := referee.uplift(previous.lots)) is not None:
            assert plan.uplift >= kept, f"seed {seed}"
        assert plan.upper_bound >= referee.best_uplift(), f"seed {seed}"


def test_a_warm_start_from_another_problem_altogether_still_gives_the_optimum():
    previous = None
    for seed in SEEDS[:60]:
        case = tiny_problem(seed, rules=True)
        previous = planned(case, previous)
        assert previous.uplift == Referee(case).best_uplift(), f"seed {seed}"
