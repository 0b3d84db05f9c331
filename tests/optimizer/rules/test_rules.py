"""The paper's examples, and for each rule of a scheme a case in which it changes the answer."""

from datetime import timedelta

import pytest

from tests.optimizer.cases import NOON, contents, figure_1, figure_2, load, problem, sold, standard
from tests.optimizer.solving import planned
from wheatblend_schemas.standard import Standard


def uplift(loads, rules=None, **settings):
    return planned(problem(loads, rules, **settings)).uplift


def test_the_papers_first_example_earns_2000():
    plan = planned(problem(figure_1()))
    assert (plan.uplift, plan.upper_bound, plan.splits) == (2000, 2000, 0)
    assert contents(plan) == {("G1", "A", 100), ("G1", "B", 100)}


def test_the_papers_second_example_earns_1000_with_one_split():
    plan = planned(problem(figure_2(), max_splits=1))
    assert (plan.uplift, plan.upper_bound, plan.splits) == (1000, 1000, 1)
    assert contents(plan) == {("G1", "A", 100), ("G1", "B", 50)}


def test_the_papers_second_example_earns_nothing_without_a_split():
    plan = planned(problem(figure_2()))
    assert (plan.uplift, plan.upper_bound, plan.lots) == (0, 0, ())


def test_a_binding_limit_is_worth_its_shadow_price():
    # At 11.0, each tenth of a point frees 15 tonne-points, and each of those lifts a tonne by $20.
    (binding,) = planned(problem(figure_2(), max_splits=1)).lots[0].binding
    assert (binding.attribute, binding.side, binding.worth) == ("protein", "min", pytest.approx(300, abs=1))


def test_a_load_joins_a_cheaper_grade_to_lend_its_quality():
    rules = Standard(grades=[*standard(g1={"classes": ["AH"]}).grades, {"name": "G3"}])
    loads = [load("A", 10, "G1", 12, variety_class="AH"), load("B", 100, "G3", "9.8")]
    assert uplift(loads, rules, bids={"G1": 240, "G2": 220, "G3": 200}) == 2000 - 200


def test_a_class_keeps_a_load_out_of_a_grade():
    assert uplift(figure_1(variety_class="AH"), standard(g1={"classes": ["AH"]})) == 2000
    assert uplift(figure_1(variety_class="ASW"), standard(g1={"classes": ["AH"]})) == 0


@pytest.mark.parametrize(("floor", "earned"), [("10.5", 2000), ("10.6", 0)])
def test_a_limit_for_each_load_is_not_met_by_the_average(floor, earned):
    assert uplift(figure_1(), standard(limits={"protein": {"min": 11, "load_min": floor}})) == earned


@pytest.mark.parametrize(
    ("blend", "max_splits", "earned"), [("mean", 0, 2000), ("liquefaction", 0, 0), ("liquefaction", 1, 1214)]
)
def test_equal_parts_of_falling_numbers_400_and_220_do_not_make_300(blend, max_splits, earned):
    # By liquefaction number, 100 t at 400 carries 100 × (24 − 120/7) / (600/17 − 24) = 60.71 t at 220.
    loads = [load("A", 100, "G1", 12, fall=400), load("B", 100, "G2", 11, fall=220)]
    rules = standard(limits={"fall": {"min": 300}}, attributes={"fall": {"blend": blend}})
    assert int(uplift(loads, rules, max_splits=max_splits)) == earned


@pytest.mark.parametrize(("untested", "earned"), [("meets_received_grade", 2000), ("stays_out", 0)])
def test_an_untested_load_stays_out_or_just_meets_its_received_grade(untested, earned):
    loads = [load("A", 100, "G1", "11.5", fall=None), load("B", 100, "G2", "10.5", fall=300)]
    rules = standard(limits={"fall": {"min": 300}}, attributes={"fall": {"untested": untested}})
    assert uplift(loads, rules) == earned


def test_only_loads_that_meet_the_entry_rule_take_part():
    loads = [*figure_1(moisture=13), load("C", 10, "G2", 11, moisture="13.1")]
    assert uplift(loads) == 2200
    assert uplift(loads, standard(entry={"moisture": {"max": 13}})) == 2000


def test_a_load_rises_no_higher_than_its_highest_grade():
    assert uplift([*figure_1(), load("C", 10, "G2", 11, highest_grade="G1")]) == 2200
    assert uplift([*figure_1(), load("C", 10, "G2", 11, highest_grade="G2")]) == 2000


def test_loads_may_leave_a_closed_grade_but_not_enter_it():
    assert uplift(figure_1(), standard(g2={"closed": True})) == 2000
    assert uplift(figure_1(), standard(g1={"closed": True})) == 0


def test_lots_kept_within_a_site_give_each_site_its_own():
    north, south = {"site": "North"}, {"site": "South"}
    loads = [
        load("A", 100, "G1", 12, tags=north),
        load("B", 50, "G2", 10, tags=north),
        load("C", 50, "G2", 10, tags=south),
        load("D", 10, "G2", 11, tags=south),
    ]
    plan = planned(problem(loads, standard(lots_within=["site"])))
    assert (uplift(loads), plan.uplift) == (2200, 1200)
    assert sorted(lot.within["site"] for lot in plan.lots) == ["North", "South"]


def test_a_lot_below_the_minimum_is_filled_up_or_not_made():
    loads = [*figure_1(), load("C", 30, "G1", 11)]
    assert ("G1", "C", 30) in contents(planned(problem(loads, standard(min_lot_tonnes=230))))
    assert uplift(loads, standard(min_lot_tonnes="230.01")) == 0


def test_a_margin_keeps_the_average_inside_its_limit():
    assert uplift(figure_2(), standard(attributes={"protein": {"margin": "0.25"}}), max_splits=1) == 400


@pytest.mark.parametrize(("fee", "earned", "splits"), [(300, 700, 1), (1001, 0, 0)])
def test_a_split_is_made_only_if_it_pays_its_fee(fee, earned, splits):
    plan = planned(problem(figure_2(), standard(fees={"per_split": fee}), max_splits=1))
    assert (plan.uplift, plan.splits) == (earned, splits)


@pytest.mark.parametrize(("fee", "earned"), [(5, 1500), (21, 0)])
def test_a_tonne_is_moved_only_if_it_pays_its_fee(fee, earned):
    plan = planned(problem(figure_1(), standard(fees={"per_tonne_moved": fee})))
    assert (plan.uplift, plan.upper_bound) == (earned, earned)


def test_a_cap_limits_the_tonnes_of_a_grade():
    assert uplift(figure_1(), standard(g1={"cap_tonnes": 150}), max_splits=2) == 1500
    assert uplift(figure_1(), standard(g1={"cap_tonnes": 150})) == 0


def test_committed_tonnes_count_against_a_cap():
    loads, rules = [*figure_1(), load("C", 50, "G1", 11)], standard(g1={"cap_tonnes": 200})
    assert uplift(loads, rules, max_splits=2, committed=[sold("G1", C=50)]) == 1500


@pytest.mark.parametrize(("ends", "earned"), [(NOON + timedelta(seconds=1), 2000), (NOON, 0)])
def test_no_lot_is_made_once_its_bid_has_expired_or_the_deadline_has_come(ends, earned):
    assert uplift([load("B", 100, "G2", 11)], expires={"G1": ends}) == earned
    assert uplift(figure_1(), standard(deadline=ends)) == earned


def test_a_load_that_is_held_back_lends_nothing():
    assert uplift(figure_1(), held_back=["A"]) == 0


@pytest.mark.parametrize(("max_splits", "earned", "splits"), [(1, 0, 1), (2, 600, 2)])
def test_a_committed_part_leaves_the_pool_and_uses_up_a_split(max_splits, earned, splits):
    plan = planned(problem(figure_2(), max_splits=max_splits, committed=[sold("G1", A=40)]))
    assert (plan.uplift, plan.splits) == (earned, splits)
