from decimal import Decimal

import pytest

from tests.optimizer.cases import NOON, figure_1, figure_2, load, lot, problem, sold, standard
from wheatblend_optimizer.value.appraise import appraise, uplift_of
from wheatblend_schemas.plans import Plan
from wheatblend_schemas.standard import Standard

BOTH = [lot("G1", A=100, B=100)]


def reasons(notes):
    return {note.load_ids: note.reason for note in notes}


def test_a_lot_is_written_with_its_weight_value_and_averages():
    plan = appraise(problem(figure_2(), max_splits=1), [lot("G1", A=100, B=50)], upper_bound=Decimal(1000))
    written = plan.model_dump(mode="json")
    assert (written["uplift"], written["upper_bound"], written["splits"]) == ("1000.00", "1000.00", 1)
    (only,) = written["lots"]
    assert (only["tonnes"], only["value"], only["uplift"]) == ("150.00", "36000.00", "1000.00")
    assert only["quality"] == {"protein": "11.000"}
    assert only["parts"] == [
        {"load_id": "A", "tonnes": "100.00", "from_grade": "G1"},
        {"load_id": "B", "tonnes": "50.00", "from_grade": "G2"},
    ]
    assert Plan.model_validate_json(plan.model_dump_json()) == plan


def test_a_lots_id_follows_its_parts_but_not_their_order_or_the_price():
    def lot_id(blend, **more):
        return appraise(problem(figure_1(), max_splits=1, **more), [blend]).lots[0].lot_id

    assert lot_id(BOTH[0]) == lot_id(lot("G1", B="100.0", A=100), bids={"G1": 250, "G2": 200})
    assert lot_id(BOTH[0]) != lot_id(lot("G1", A=100, B=99))


def test_uplift_is_net_of_fees_on_added_splits_and_moved_tonnes():
    rules = standard(fees={"per_split": 25, "per_tonne_moved": "1.505"})
    case = problem(figure_2(), rules, max_splits=2, committed=[sold("G1", A=38)])
    lots = [lot("G1", A=62, B=31)]
    plan = appraise(case, lots)
    assert uplift_of(case, lots) == Decimal("548.345")
    assert (plan.lots[0].uplift, plan.fees, plan.uplift) == (620, Decimal("71.66"), Decimal("548.34"))
    assert plan.splits == 2


@pytest.mark.parametrize(
    ("given", "written"), [("2000.001", "2000.01"), ("1999", "2000.00"), (None, "2000.00")]
)
def test_the_bound_is_rounded_up_and_never_below_the_uplift(given, written):
    assert (
        str(appraise(problem(figure_1()), BOTH, upper_bound=given and Decimal(given)).upper_bound) == written
    )


def test_a_falling_number_is_converted_back_from_its_liquefaction_number():
    rules = standard(limits={"fall": {"min": 250}}, attributes={"fall": {"blend": "liquefaction"}})
    loads = [load("A", 100, "G1", 12, fall=400), load("B", 100, "G2", 11, fall=220)]
    assert appraise(problem(loads, rules), BOTH).lots[0].quality["fall"] == Decimal("278.846")


def test_rounding_never_shows_a_valid_lot_outside_a_limit():
    rules = standard(limits={"protein": {"min": "11.0004"}, "sand": {"max": "0.0006"}})
    loads = [load("A", 100, "G2", "11.0004", sand="0.0006")]
    quality = appraise(problem(loads, rules), [lot("G1", A=100)]).lots[0].quality
    assert quality == {"protein": Decimal("11.0004"), "sand": Decimal("0.0006")}


def test_a_lot_names_its_site_and_the_limits_that_are_worth_money():
    rules = standard(lots_within=["site"], limits={"sand": {"max": 5}})
    worth = {(0, "protein", "min"): 12.344, (0, "protein", "max"): 1e-9, (0, "sand", "max"): 80.0}
    (only,) = appraise(problem(figure_1(tags={"site": "North"}, sand=5), rules), BOTH, worth=worth).lots
    assert only.within == {"site": "North"}
    assert [(each.attribute, each.side, each.limit, each.worth) for each in only.binding] == [
        ("sand", "max", 5, 80),
        ("protein", "min", 11, Decimal("12.34")),
    ]


def test_every_load_is_in_a_lot_left_alone_or_left_out():
    loads = [
        *figure_1(),
        load("C", 9, "G2", 10),
        load("D", 9, "G2", 10),
        load("E", 9, "G1", 11),
        load("F", 9, "X"),
    ]
    plan = appraise(problem(loads), BOTH)
    assert reasons(plan.left_out) == {("F",): "its grade X is not in the standard"}
    assert list(reasons(plan.left_alone)) == [("C", "D"), ("E",)]


LIQUEFYING = standard(limits={"fall": {"min": 300}}, attributes={"fall": {"blend": "liquefaction"}})
WHY_ALONE = {
    "no grade pays more than its own, G1": (load("A", 9, "G1", 11), standard()),
    "G1, the next grade up, needs protein of at least 11.0": (load("A", 9, "G2", 10), standard()),
    "G1, the next grade up, needs protein of at most 12.5": (load("A", 9, "G2", 13), standard()),
    "takes a load of class ASW": (
        load("A", 9, "G2", 11, variety_class="ASW"),
        standard(g1={"classes": ["AH"]}),
    ),
    "it may go no higher than G2": (load("A", 9, "G2", 11, highest_grade="G2"), standard()),
    "closed to entry": (load("A", 9, "G2", 11), standard(g1={"closed": True})),
    "the fee of 20 for each tonne": (load("A", 9, "G2", 11), standard(fees={"per_tonne_moved": 20})),
    "G1 takes only loads with sand of at most 2": (
        load("A", 9, "G2", 10, sand=3),
        standard(limits={"sand": {"load_max": 2}}),
    ),
    "it has no result for fall, which G1 limits": (load("A", 9, "G2", 10), LIQUEFYING),
    "its fall is too low to blend into G1": (load("A", 9, "G2", 10, fall=50), LIQUEFYING),
    "capped at 5 t": (load("A", 9, "G2", 11), standard(g1={"cap_tonnes": 5})),
    "a lot needs at least 10 t": (load("A", 9, "G2", 11), standard(min_lot_tonnes=10)),
}


@pytest.mark.parametrize("why", WHY_ALONE)
def test_a_load_left_alone_is_told_what_stands_in_its_way(why):
    only, rules = WHY_ALONE[why]
    (note,) = appraise(problem([only], rules), []).left_alone
    assert why in note.reason


def test_the_next_grade_up_is_the_nearest_that_could_take_the_load():
    limits = {
        "H1": {"protein": {"min": 13}},
        "H2": {"protein": {"min": 12}},
        "APW": {"fall": {"min": 300}},
        "ASW": {},
    }
    rules = Standard(grades=[{"name": name, "limits": limit} for name, limit in limits.items()])
    case = problem([load("A", 9, "ASW", 10)], rules, bids={"H1": 400, "H2": 380, "APW": 350, "ASW": 330})
    assert appraise(case, []).left_alone[0].reason.startswith("H2, the next grade up")


def test_the_plan_says_which_results_and_grades_it_assumed():
    rules = standard(attributes={"protein": {"untested": "meets_received_grade"}})
    loads = [load("A", 9, "G1"), load("B", 9, None, "10.5"), load("C", 9, "G1", 12)]
    assert reasons(appraise(problem(loads, rules), []).assumed) == {
        ("A",): "its protein was not tested, and counts as just meeting G1: at least 11.0 and at most 12.5",
        ("B",): "it has no received grade, so it counts as the best-priced one that it meets alone, G2",
    }


SALE = sold("G1", A=100, B=100)


def test_a_committed_lot_is_listed_apart_and_outlives_its_bid_and_the_deadline():
    plan = appraise(problem(figure_1(), standard(deadline=NOON), bids={"G2": 1}, committed=[SALE]), [])
    assert (plan.committed, plan.uplift, plan.lots) == ((SALE,), 0, ())


@pytest.mark.parametrize(
    ("second", "flag"),
    [
        ([], "load B has been removed"),
        ([load("B", 90, "G2", "10.5")], "load B now weighs 90.00 t, but 100 t of it is committed"),
        ([load("B", 100, "G2", "10.3")], "protein averages 10.900, below the minimum of 11.0"),
        (
            [load("B", 100, "X", "10.5")],
            "load B could no longer take part: its grade X is not in the standard",
        ),
    ],
)
def test_a_correction_to_a_sold_load_is_flagged_once_and_undoes_nothing(second, flag):
    loads = [figure_1()[0], *second]
    (flagged,) = appraise(
        problem(loads, committed=[SALE.model_copy(update={"flags": ("old",)})]), []
    ).committed
    assert (flagged.flags, flagged.parts) == (("old", flag), SALE.parts)
    assert appraise(problem(loads, committed=[flagged]), []).committed == (flagged,)


def test_a_committed_lot_of_a_grade_that_has_gone_is_flagged():
    (flagged,) = appraise(problem(figure_1(), committed=[sold("G0", A=100)]), []).committed
    assert flagged.flags == ("the standard no longer has a grade G0",)
