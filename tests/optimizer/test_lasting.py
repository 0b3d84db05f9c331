"""One search through ticks, new loads and restarts. All limits are in generations, not seconds."""

import json
import zlib
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import pytest

from tests.optimizer.brute_force import Referee
from tests.optimizer.cases import contents, load, problem, standard
from tests.optimizer.solving import harvest, planned
from wheatblend.synthetic import move_prices
from wheatblend_optimizer.lasting import LastingSearch
from wheatblend_optimizer.params import Params, Stop
from wheatblend_optimizer.rules.verify import find_faults
from wheatblend_optimizer.value.appraise import appraise, uplift_of
from wheatblend_optimizer.value.plan_table import PlanTable
from wheatblend_schemas.plans import Plan, Proposal
from wheatblend_schemas.standard import Prices, Standard

BRIEF = Stop(None, 3)
FARM = harvest(60, max_splits=1)
STORED = Path(__file__).with_name("stored")

# The one good load can lift either poor one, but not both: B to HARD, or C to SOFT.
RIVALS = problem(
    [
        load("A", 100, "LOW", 12, variety_class="both"),
        load("B", 100, "LOW", 10, variety_class="hard"),
        load("C", 50, "LOW", 10, variety_class="soft"),
    ],
    Standard(
        grades=[
            {"name": "HARD", "classes": ["both", "hard"], "limits": {"protein": {"min": 11}}},
            {"name": "SOFT", "classes": ["both", "soft"], "limits": {"protein": {"min": 11}}},
            {"name": "LOW"},
        ]
    ),
    {"HARD": 230, "SOFT": 230, "LOW": 200},
)


def at(farm, **bids):
    return replace(farm, prices=Prices(bids={**farm.prices.bids, **bids}))


def searching(farm, **params):
    search = LastingSearch(farm, seed=1, params=Params(**params))
    search.search(BRIEF)
    return search


@pytest.fixture
def rivals():
    search = searching(RIVALS)
    search.scout(BRIEF, {"SOFT": 30})
    assert search.answer().plan.uplift == 200 * 30
    return search


def test_a_scouted_plan_answers_the_move_with_no_search(rivals):
    rivals.update(at(RIVALS, SOFT=250))
    assert rivals.gain_in_hand == pytest.approx(150 * 50 - 200 * 30, abs=0.01)
    result = rivals.answer()
    assert (contents(result.plan), result.statistics.stages) == ({("SOFT", "A", 100), ("SOFT", "C", 50)}, {})


@pytest.mark.parametrize(("min_gain", "grade"), [(1500, "SOFT"), ("1500.01", "HARD")])
def test_an_answer_changes_lots_only_for_the_minimum_gain(rivals, min_gain, grade):
    rivals.update(at(RIVALS, SOFT=250))
    assert [lot.grade for lot in rivals.answer(Decimal(min_gain)).plan.lots] == [grade]


def test_the_table_gives_the_bid_at_which_other_lots_take_over(rivals):
    table = PlanTable.from_bytes(rivals.table().to_bytes())
    (hard,) = table.bid_ranges(RIVALS.bids)
    assert (hard.grade, hard.tonnes, hard.above) == ("HARD", 200, None)
    # 200 t × (222.50 − 200) = 150 t × (230 − 200)
    assert (hard.below.bid, hard.below.tonnes, hard.below.lots) == (Decimal("222.50"), 0, {"SOFT": 150})
    assert table.bid_range("HARD", RIVALS.bids, Decimal(201)).below.bid == Decimal("221.50")
    assert table.tonnes_at("SOFT", [239, 241], RIVALS.bids).tolist() == [0, 150]
    assert table.tonnes_at("LOW", [200], RIVALS.bids).tolist() == [50]


def two_farms_in_one(max_splits, poor):
    """The rivals twice over, with classes and grades that keep the two sets apart."""
    loads, grades = [], []
    for side in "12":
        loads += [
            load(f"A{side}", 100, "LOW", 12, variety_class=f"both{side}"),
            load(f"B{side}", poor, "LOW", 10, variety_class=f"hard{side}"),
            load(f"C{side}", 50, "LOW", 10, variety_class=f"soft{side}"),
        ]
        for name in ("hard", "soft"):
            classes, limits = [f"both{side}", name + side], {"protein": {"min": 11}}
            grades.append({"name": name.upper() + side, "classes": classes, "limits": limits})
    prices = {grade["name"]: 230 for grade in grades} | {"LOW": 200}
    return replace(problem(loads, Standard(grades=[*grades, {"name": "LOW"}]), prices), max_splits=max_splits)


@pytest.mark.parametrize(("off", "grades"), [((), ["SOFT1", "HARD2"]), (("crossover",), ["SOFT1", "SOFT2"])])
def test_an_answer_joins_the_best_lots_of_different_cached_plans(off, grades):
    farm = two_farms_in_one(0, poor=100)
    search = searching(farm, off=frozenset({"population", *off}))
    search.stand_on(planned(at(farm, SOFT1=260, SOFT2=260)).lots)
    search.update(at(farm, SOFT1=260))
    assert [lot.grade for lot in search.answer().plan.lots] == grades


def test_joined_lots_keep_to_the_split_limit():
    farm = two_farms_in_one(1, poor=150)
    search = searching(at(farm, HARD1=260))
    search.stand_on(planned(at(farm, HARD2=260)).lots)
    search.update(at(farm, HARD1=260, HARD2=260))
    result = search.answer()
    assert (result.plan.uplift, result.plan.splits) == ((200 + 100) * 60, 1)
    assert result.statistics.refused_lots == 0


def test_the_cache_outlasts_a_restart_and_a_plan_file(rivals):
    moved = at(RIVALS, SOFT=250)
    assert LastingSearch(moved, state=rivals.to_bytes()).answer().plan.uplift == 7500
    both_known = planned(RIVALS, planned(moved))
    assert [lot.grade for lot in both_known.lots] == ["HARD"]
    read_back = Plan.model_validate_json(both_known.model_dump_json())
    assert LastingSearch(moved, read_back).answer().plan.uplift == 7500


def test_scouting_with_no_limit_ends(rivals):
    rivals.scout(Stop(None))
    assert rivals.answer().plan.uplift == 200 * 30


def test_a_plan_of_no_loads_leaves_no_warm_state_to_warn_of(caplog):
    empty = planned(replace(RIVALS, held_back=["A", "B", "C"]))
    assert (empty.warm_state, planned(RIVALS, empty).uplift, caplog.text) == (None, 200 * 30, "")


def test_a_new_load_joins_each_cached_plan_where_it_fits(rivals):
    more = replace(RIVALS, loads=[*RIVALS.loads, load("D", 10, "LOW", 10, variety_class="soft")])
    rivals.update(at(more, SOFT=250))
    assert rivals.answer().plan.uplift == 160 * 50


def test_a_correction_mends_the_cached_plans_that_it_breaks(rivals):
    worse = load("C", 50, "LOW", 5, variety_class="soft")
    rivals.update(at(replace(RIVALS, loads=[*RIVALS.loads[:2], worse]), SOFT=300))
    result = rivals.answer()
    assert (contents(result.plan), result.statistics.refused_lots) == ({("SOFT", "A", 100)}, 0)


def test_a_lot_judged_once_is_judged_again_when_its_load_or_standard_changes():
    farm = problem([load("A", 100, "G1", "11.5"), load("B", 100, "G2", "10.5")])
    lots = planned(farm).lots
    assert find_faults(farm, lots) == []
    corrected = replace(farm, loads=[farm.loads[0], load("B", 100, "G2", "10.4")])
    stricter = replace(farm, standard=standard({"limits": {"protein": {"min": "11.1"}}}))
    for changed in (
        corrected,
        stricter,
        replace(farm, held_back=["A"]),
        replace(farm, prices=Prices(bids={"G2": 1})),
    ):
        changed.follow(farm)
        assert find_faults(changed, lots)


def test_through_a_day_each_answer_is_what_a_fresh_appraisal_gives_and_its_bound_holds():
    farm = replace(FARM, loads=FARM.loads[:45])
    search = searching(farm, cache_size=5)
    lots = search.answer().plan.lots
    for tick in range(1, 13):
        farm = replace(farm, loads=FARM.loads[tick // 9 : 45 + tick], prices=move_prices(farm.prices, tick))
        search.update(farm)
        quick = search.answer().plan
        fresh = replace(farm)
        assert find_faults(fresh, lots) or quick.uplift >= uplift_of(fresh, lots) - Decimal("0.005")
        search.search(Stop(None, 1))
        search.scout(Stop(None, 1))
        result = search.answer()
        lots, unpriced = (
            result.plan.lots,
            {"lots": {"__all__": {"binding"}}, "upper_bound": True, "solve_seconds": True},
        )
        assert result.plan.model_dump(exclude=unpriced) == appraise(replace(farm), lots).model_dump(
            exclude=unpriced
        )
        assert float(Referee(farm).uplift(lots)) == pytest.approx(float(result.plan.uplift), abs=0.006)
        assert quick.upper_bound >= result.plan.uplift >= quick.uplift
        assert (result.statistics.refused_lots, result.statistics.disproved_bounds) == (0, 0)
        assert len(search.table().held) <= 5 + 2 + len(lots)  # With the standing plan, and less lots.


def test_a_move_of_prices_gives_a_search_more_to_gain():
    search = searching(FARM)
    search.search(Stop(None, 10))
    before = search.expected_gain
    search.update(replace(FARM, prices=move_prices(FARM.prices, 1)))
    assert search.expected_gain > before


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_warm_state_still_starts_a_search(version, caplog):
    stored = json.loads((STORED / f"plan-{version}.json").read_text())
    assert stored["warm_state"].startswith(f"{version}:")
    search = LastingSearch(at(RIVALS, SOFT=250), Proposal.model_validate(stored))
    # Only format 2 holds other plans than the standing one.
    assert search.answer().plan.uplift == {1: 6000, 2: 7500}[version]
    assert not caplog.text


def test_a_state_with_any_byte_changed_gives_a_valid_plan(rivals):
    content = zlib.decompress(rivals.to_bytes()[2:])
    for place in range(0, len(content), 3):
        damaged = content[:place] + bytes([content[place] ^ (0x81, 0x05)[place % 2]]) + content[place + 1 :]
        search = LastingSearch(RIVALS, state=b"2:" + zlib.compress(damaged))
        search.search(Stop(None, 1))
        assert search.answer().plan.uplift == 6000
