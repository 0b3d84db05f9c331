"""The methods that the solver is compared with are right, so that the comparison is fair."""

from fractions import Fraction
from itertools import combinations

import pytest

from benchmarks.solver.algorithm_1 import algorithm_1
from benchmarks.solver.cases import find_cases
from benchmarks.solver.harvest_arrays import HarvestArrays
from benchmarks.solver.peers import PEERS, lp_bound, run_peer
from tests.optimizer.brute_force import Referee
from tests.optimizer.cases import figure_2, load, lot, problem
from tests.optimizer.tiny import tiny_problem


@pytest.mark.parametrize("peer", PEERS)
def test_a_peer_finds_the_optimum_in_steps_of_10_kg(peer):
    # A can lift 33.33… t of B.
    case = problem([figure_2()[0], load("B", 80, "G2", "9.5")], max_splits=1)
    harvest = HarvestArrays.of(case)
    assert Referee(case).uplift(run_peer(peer, harvest, 1, 60, seed=1).lots) == Fraction("666.60")
    assert Referee(case).uplift(run_peer(peer, harvest, 0, 60, seed=1).lots) == 0
    assert lp_bound(harvest) == pytest.approx(2000 / 3)


def test_the_textbook_program_agrees_with_brute_force():
    for seed in range(40):
        case = tiny_problem(seed, rules=False)
        splits = 99 if case.max_splits == "unlimited" else case.max_splits
        lots = run_peer("CP-SAT", HarvestArrays.of(case), splits, 60, seed=1).lots
        assert Referee(case).uplift(lots) == Referee(case).best_uplift(), f"seed {seed}"


def as_the_paper_writes_it(case, no_deficit_first):
    """Algorithm 1's uplift, with no pruning and the referee as its test of validity."""
    referee, free, lots = Referee(case), dict(case.pool.stocks), {grade: {} for grade in case.bids}

    def ratio(target):
        stock, grade = free[target[0]], target[1]
        limit = grade.limits.get("protein")
        gain, deficit = (
            case.bids[grade.name] - case.bids[stock.grade],
            ((limit and limit.min) or 0) - stock.load.quality["protein"],
        )
        return gain / deficit if deficit > 0 else 10**9 * no_deficit_first, gain

    def best_blend(name, grade):
        others = sorted((other for other in free if other != name), key=lambda other: -profit(other, grade))
        blends = [(name, *chosen) for size in range(4) for chosen in combinations(others, size)]
        worth = {blend: sum(profit(each, grade) for each in blend) for blend in blends}
        for blend in sorted(blends, key=lambda blend: -worth[blend]):
            parts = lots[grade] | {each: free[each].tonnes for each in blend}
            if worth[blend] > 0 and referee.uplift([lot(grade, **parts)]) is not None:
                return grade, blend
        return None

    def profit(name, grade):
        return (case.bids[grade] - case.bids[free[name].grade]) * free[name].tonnes

    while True:
        targets = [
            (name, grade) for name in free for grade in case.standard.grades if profit(name, grade.name) > 0
        ]
        found = (best_blend(name, grade.name) for name, grade in sorted(targets, key=ratio, reverse=True))
        if not (applied := next(filter(None, found), None)):
            return referee.uplift([lot(grade, **parts) for grade, parts in lots.items() if parts])
        lots[applied[0]] |= {name: free.pop(name).tonnes for name in applied[1]}


@pytest.mark.parametrize("name", ["normal-8", "dry-8", "wet-7"])
def test_algorithm_1_loses_nothing_by_its_pruning(name):
    case = find_cases([name], None)[0].problem
    plain = max(as_the_paper_writes_it(case, no_deficit_first) for no_deficit_first in (True, False))
    assert Referee(case).uplift(algorithm_1(HarvestArrays.of(case))) == plain > 0
