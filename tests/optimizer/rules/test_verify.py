from datetime import timedelta
from decimal import Decimal, localcontext
from random import Random

import pytest

from tests.optimizer.brute_force import Referee
from tests.optimizer.cases import NOON, figure_1, figure_2, load, lot, problem, sold, standard
from tests.optimizer.tiny import GRADES, tiny_problem
from wheatblend_optimizer.rules.verify import find_faults
from wheatblend_optimizer.value.appraise import uplift_of
from wheatblend_schemas.plans import Blend

BOTH = [lot("G1", A=100, B=100)]
FALLING = {"falling_number": {"min": 300}}
LIQUEFYING = standard(limits=FALLING, attributes={"falling_number": {"blend": "liquefaction"}})


def falling_numbers(first, second):
    return [load("A", 100, "G1", 12, falling_number=first), load("B", 100, "G2", 11, falling_number=second)]


def test_no_lots_are_a_valid_plan():
    assert find_faults(problem(figure_1()), []) == []


def test_an_average_exactly_on_its_limit_is_valid():
    assert find_faults(problem(figure_1()), BOTH) == []
    assert find_faults(problem(figure_2(), max_splits=1), [lot("G1", A=100, B=50)]) == []


def test_a_miss_too_small_for_floats_or_the_callers_precision_is_a_fault():
    loads = [load("A", 100, "G1", "11.5"), load("B", 100, "G2", "10.4" + "9" * 28)]
    with localcontext(prec=8):
        faults = find_faults(problem(loads), BOTH)
    assert faults == ["lot 1 (G1): protein averages 10.999, below the minimum of 11.0"]


def test_liquefaction_is_exact_where_no_decimal_could_be():
    # 1/150 + 1/750 is exactly 2/250, though neither has a finite decimal form.
    assert find_faults(problem(falling_numbers(800, 200), LIQUEFYING), BOTH) == []
    assert find_faults(problem(falling_numbers("799." + "9" * 25, 200), LIQUEFYING), BOTH) != []


def test_several_lots_may_share_a_grade():
    assert find_faults(problem(figure_1(), max_splits=2), [lot("G1", A=50, B=50)] * 2) == []


def test_a_load_may_stay_in_its_own_grade_though_it_is_closed_or_above_its_highest():
    loads = [load("A", 100, "G1", 12, highest_grade="G2")]
    assert find_faults(problem(loads, standard(g1={"closed": True})), [lot("G1", A=100)]) == []


def test_commits_past_a_lowered_split_limit_or_cap_spoil_no_other_lot():
    case = problem(figure_1(), standard(g1={"cap_tonnes": 10}), committed=[sold("G1", A=40)])
    assert find_faults(case, [lot("G2", A=60, B=100)]) == []


FAULTS = {
    "the standard has no grade G9": (problem(figure_1()), [lot("G9", A=100)]),
    "G1 has no price": (problem([load("A", 100, "G2", 11)], bids={"G2": 220}), [lot("G1", A=100)]),
    "the bid for G1 expired at 2026-12-01T12:00:00+00:00": (
        problem([load("A", 100, "G2", 11)], expires={"G1": NOON}),
        [lot("G1", A=100)],
    ),
    "it holds no loads": (problem(figure_1()), [lot("G1")]),
    "load A is listed 2 times; give its tonnes once": (
        problem(figure_1(), max_splits=1),
        [Blend(grade="G1", parts=lot("G1", A=50).parts * 2)],
    ),
    "there is no load Z": (problem(figure_1()), [lot("G1", B=100, Z=100)]),
    "load B cannot take part: it is held back": (problem(figure_1(), held_back=["B"]), BOTH),
    "load A cannot take part: all of it is committed": (
        problem(figure_1(), committed=[sold("G1", A=100)]),
        BOTH,
    ),
    "load A cannot take part: the scheme's deadline has passed": (
        problem(figure_1(), standard(deadline=NOON - timedelta(seconds=1))),
        [lot("G1", A=100)],
    ),
    "load B cannot take part: taking part needs protein of at least 11": (
        problem(figure_1(), standard(entry={"protein": {"min": 11}})),
        BOTH,
    ),
    "load B gives 0.005 t, which is not a positive multiple of 0.01 t": (
        problem(figure_1(), max_splits=1),
        [lot("G1", A=100, B="0.005")],
    ),
    "load B gives 0 t, which is not a positive multiple of 0.01 t": (
        problem(figure_1()),
        [lot("G1", A=100, B=0)],
    ),
    "load B gives -5 t, which is not a positive multiple of 0.01 t": (
        problem(figure_1()),
        [lot("G1", A=100, B=-5)],
    ),
    "load A is of class ASW, and G1 takes only AH, APW": (
        problem(figure_1(variety_class="ASW"), standard(g1={"classes": ["AH", "APW"]})),
        [lot("G1", A=100)],
    ),
    "load A has no class, and G1 takes only AH": (
        problem(figure_1(), standard(g1={"classes": ["AH"]})),
        [lot("G1", A=100)],
    ),
    "load B is G2, and G1 is closed to entry": (problem(figure_1(), standard(g1={"closed": True})), BOTH),
    "load B may go no higher than G2": (problem(figure_1(highest_grade="G2")), BOTH),
    "load B has protein 10.5, below the minimum of 10.6 for each load": (
        problem(figure_1(), standard(limits={"protein": {"load_min": "10.6"}})),
        BOTH,
    ),
    "load A has protein 11.5, above the maximum of 11 for each load": (
        problem(figure_1(), standard(limits={"protein": {"load_max": 11}})),
        BOTH,
    ),
    "load B has no result for falling_number, which G1 limits": (
        problem(
            falling_numbers(400, None), standard(limits={"falling_number": {"min": 300, "load_min": 200}})
        ),
        BOTH,
    ),
    "load B has falling_number 50; 50 or less does not blend": (
        problem(falling_numbers(900, 50), LIQUEFYING),
        BOTH,
    ),
    "falling_number averages 278.846, below the minimum of 300": (
        problem(falling_numbers(400, 220), LIQUEFYING),
        BOTH,
    ),
    "a lot is kept within one site, but this one mixes North (load A), South (load B)": (
        problem(
            [
                load("A", 100, "G1", 12, tags={"site": "North"}),
                load("B", 100, "G2", 11, tags={"site": "South"}),
            ],
            standard(lots_within=["site"]),
        ),
        BOTH,
    ),
    "protein averages 10.999, below the minimum of 11.0": (
        problem(figure_2(), max_splits=1),
        [lot("G1", A=100, B="50.01")],
    ),
    "protein averages 12.750, above the maximum of 12.5": (
        problem([load("A", 100, "G1", 15), load("B", 100, "G2", "10.5")]),
        BOTH,
    ),
    "protein averages 11.000, below the minimum of 11.1, which includes a margin of 0.1": (
        problem(figure_1(), standard(attributes={"protein": {"margin": "0.1"}})),
        BOTH,
    ),
    "it weighs 200 t, and the smallest lot allowed is 200.01 t": (
        problem(figure_1(), standard(min_lot_tonnes="200.01")),
        BOTH,
    ),
}
PLAN_FAULTS = {
    "load A is overdrawn: lots take 100.01 t of the 100.00 t": (
        problem(figure_1(), max_splits=1),
        [lot("G1", A=100), lot("G1", A="0.01")],
    ),
    "load A is overdrawn: lots take 100 t of the 60.00 t that is not committed": (
        problem(figure_1(), committed=[sold("G1", A=40)]),
        BOTH,
    ),
    "loads are split 1 time, and the limit is 0": (problem(figure_2()), [lot("G1", A=100, B=50)]),
    "loads are split 2 times, 1 of them in committed lots, and the limit is 1": (
        problem(figure_2(), max_splits=1, committed=[sold("G1", A=40)]),
        [lot("G1", A=60, B=30)],
    ),
    "lots of G1 hold 200 t, and the cap is 199 t": (
        problem(figure_1(), standard(g1={"cap_tonnes": 199})),
        BOTH,
    ),
    "lots of G1 hold 160 t, 40 t of it committed, and the cap is 150 t": (
        problem(figure_1(), standard(g1={"cap_tonnes": 150}), max_splits=2, committed=[sold("G1", A=40)]),
        [lot("G1", A=60, B=60)],
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_lots_fault_names_the_lot_and_the_cause(fault):
    case, lots = FAULTS[fault]
    assert find_faults(case, lots) == [f"lot 1 ({lots[0].grade}): {fault}"]


@pytest.mark.parametrize("fault", PLAN_FAULTS)
def test_a_fault_across_lots_names_the_amount_and_the_limit(fault):
    assert find_faults(*PLAN_FAULTS[fault]) == [fault]


def test_all_faults_are_reported_at_once():
    faults = find_faults(problem(figure_2()), [lot("G1", A=100, B=60), lot("G2", Z=1)])
    assert [fault.split(":")[0] for fault in faults] == [
        "lot 1 (G1)",
        "lot 2 (G2)",
        "loads are split 1 time, and the limit is 0",
    ]


def random_lots(case, random):
    lots = []
    for _ in range(random.randint(1, 2)):
        chosen = random.sample(case.loads, random.randint(1, min(3, len(case.loads))))
        tonnes = {each.load_id: random.choice([each.tonnes] * 3 + [Decimal("0.01")]) for each in chosen}
        lots.append(lot(random.choice(GRADES), **tonnes))
    return lots


def test_the_verifier_agrees_with_the_referee_on_random_plans():
    verdicts = []
    for seed in range(400):
        case, random = tiny_problem(seed, rules=True), Random(seed)
        referee = Referee(case)
        for _ in range(20 if case.loads else 0):
            lots = random_lots(case, random)
            valid = not find_faults(case, lots)
            assert (uplift_of(case, lots) if valid else None) == referee.uplift(lots), (seed, lots)
            verdicts.append(valid)
    assert min(verdicts.count(True), verdicts.count(False)) > 500
