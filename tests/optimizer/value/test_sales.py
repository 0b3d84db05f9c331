"""Worked cases with bids and contracts."""

from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

import pytest

from tests.optimizer.cases import NOON, contents, figure_1, load, lot, problem, sold, standard
from tests.optimizer.solving import planned
from wheatblend_optimizer.rules.verify import find_faults
from wheatblend_optimizer.value.appraise import appraise
from wheatblend_optimizer.value.changes import compare, reprice
from wheatblend_optimizer.value.parcels import cut_parcel, price_of_sale
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.outlets import Bid, Contract
from wheatblend_schemas.plans import Plan
from wheatblend_schemas.standard import Prices, Standard

NORTH, SOUTH = {"site": "North"}, {"site": "South"}


def contract(name="C1", tonnes=100, fee=0, site=None, **prices):
    return Contract(contract_id=name, tonnes=tonnes, washout_fee=fee, site=site, prices=prices)


def sales(plan):
    return [(sale.outlet, sale.grade, sale.tonnes, sale.price) for sale in plan.sales]


def test_the_published_two_contract_example_gives_385_a_tonne():
    """Farm Weekly, 20 December 2023. Giving the H2 to the contract that pays most for it makes only 370."""
    grades = [
        {"name": name, "limits": {"protein": {"min": least}}}
        for name, least in (("H2", "11.5"), ("APW1", "10.5"), ("ASW1", 0))
    ]
    case = problem(
        [load("T1", 250, "H2", "11.5", tags=NORTH), load("T2", 250, "ASW1", "8.0", tags=NORTH)],
        Standard(grades=grades),
        {"H2": 340, "APW1": 330, "ASW1": 310},
        outlets=[
            contract("C1", 250, APW1=400, H2=420, ASW1=380),
            contract("C2", 250, APW1=350, H2=390, ASW1=320),
        ],
    )
    plan = planned(case)
    assert sales(plan) == [("C1", "ASW1", 250, 380), ("C2", "H2", 250, 390)]
    assert (plan.value / 500, plan.value_unblended, plan.uplift, plan.upper_bound >= 0) == (
        385,
        192_500,
        0,
        True,
    )


def test_what_a_contract_needs_is_not_blended_away():
    plan = planned(problem(figure_1(), outlets=[contract(G2=235, fee=10)]))
    assert (plan.lots, plan.uplift, plan.contracts[0].short) == ((), 0, 0)
    assert [(note.code, note.load_ids) for note in plan.left_alone][-1] == ("nominated", ("B",))


def test_a_contract_is_washed_out_when_blending_pays_more_than_that_costs():
    plan = planned(problem(figure_1(), outlets=[contract(G2=212, fee=3)]))
    (fill,) = plan.contracts
    assert (fill.planned, fill.short, fill.washout) == (0, 100, 1100)
    assert (plan.value, plan.value_unblended, plan.uplift) == (46_900, 45_200, 1700)


def test_of_two_equal_plans_the_one_that_fills_more_of_a_contract_wins():
    plan = planned(problem(figure_1(), bids={"G1": 240, "G2": 240}, outlets=[contract(tonnes=200, G1=230)]))
    assert (plan.uplift, sales(plan)) == (0, [("C1", "G1", 200, 230)])


def test_a_bid_for_one_site_takes_only_that_sites_share_of_a_lot():
    loads = [load("A", 100, "G1", "11.5", tags=NORTH), load("B", 100, "G2", "10.5", tags=SOUTH)]
    plan = planned(problem(loads, outlets=[Bid(bid_id="B1", prices={"G1": 250}, site="south", tonnes=150)]))
    assert (sales(plan), plan.splits) == ([("B1", "G1", 100, 250), (None, "G1", 100, 240)], 0)
    assert [(each.load_id, each.lot) for each in plan.sales[0].tickets] == [("B", plan.lots[0].lot_id)]


@pytest.mark.parametrize("times", [{"expires": NOON}, {"starts": NOON + timedelta(hours=1)}])
def test_a_plan_with_no_live_outlet_is_written_as_it_always_was(times):
    plan = planned(problem(figure_1(), outlets=[Bid(bid_id="B1", prices={"G2": 900}, **times)]))
    assert plan.uplift == 2000
    assert (
        not {"sales", "value", "value_unblended", "contracts", "lodged", "parcels"} & plan.model_dump().keys()
    )


def test_loads_that_cannot_be_blended_still_fill_a_contract():
    plan = planned(problem(figure_1(), held_back=["B"], outlets=[contract(G2=235)]))
    assert sales(plan)[0] == ("C1", "G2", 100, 235)


def test_a_lot_is_made_for_a_contract_though_its_grade_has_no_cash_price():
    loads = [load("A", 100, "G2", "11.0"), load("B", 50, "G2", "10.0")]
    case = problem(loads, bids={"G2": 220}, outlets=[contract(G1=250)])
    plan = planned(case)
    assert (plan.uplift, contents(plan)) == (3000, {("G1", "A", 100)})
    with pytest.raises(InputError, match="G1 has no price"):
        price_of_sale(case, plan.lots[0], None)


def test_a_sale_uses_up_its_outlet():
    earlier = sold("G1", A=70).model_copy(update={"outlet": "C1"})
    case = problem(figure_1(), committed=[earlier], outlets=[contract(G1=250)])
    (fill,) = appraise(case, []).contracts
    assert (fill.delivered, fill.planned, fill.short) == (70, 30, 0)
    with pytest.raises(InputError, match=r"C1 has room for 30\.00 t, not 31 t"):
        price_of_sale(case, lot("G1", A=30, B=1), "C1")


def test_a_parcel_comes_from_the_sites_that_its_outlet_takes():
    loads = [load("A", 30, "G2", 10, tags=NORTH), load("B", 30, "G2", 10, tags=SOUTH)]
    case = problem(loads, outlets=[contract(site="South", G2=230)])
    parcel = cut_parcel(case, "G2", Decimal(20), commit_id="p", outlet="C1")
    assert ([(part.load_id, part.tonnes) for part in parcel.parts], parcel.price) == ([("B", 20)], 230)
    with pytest.raises(InputError, match=r"30\.00 t of G2 to sell where C1 takes it, not 31 t"):
        cut_parcel(case, "G2", Decimal(31), commit_id="p", outlet="C1")
    with pytest.raises(InputError, match="C1 does not take G2 at North"):
        cut_parcel(case, "G2", Decimal(5), commit_id="p", outlet="C1", site="north")


def test_a_new_contract_is_a_cause_of_change_of_its_own():
    case = problem(figure_1())
    bound = replace(case, outlets=[contract(G2=235, fee=10)])
    changes = compare(planned(case), planned(bound), bound)
    assert (changes.total, changes.from_prices, changes.from_outlets, changes.from_reblending) == (
        -2000,
        0,
        -2500,
        500,
    )
    assert [(each.outlet, each.before, each.after) for each in changes.sales] == [("C1", 0, 100)]


def test_a_plan_with_sales_is_not_carried_over_when_all_cash_prices_move_alike():
    case = problem(figure_1(), outlets=[contract(G2=235)])
    assert reprice(planned(case), case.bids, {grade: bid + 30 for grade, bid in case.bids.items()}) is None


def test_a_bid_and_a_contract_cannot_share_an_id():
    with pytest.raises(InputError, match="2 bids or contracts have the id 'C1'"):
        problem([], outlets=[contract(G1=1), Bid(bid_id="C1", prices={"G1": 1})])


def test_a_load_whose_grade_has_no_bid_is_blended_up_only_at_a_stated_value():
    lapsed = problem(figure_1(), bids={"G1": 240})
    (note,) = planned(lapsed).left_out
    assert (note.code, note.reason) == ("own_grade_unpriced", "its grade G2 has no price")
    assert "unpriced_value" in note.advised

    stated = replace(lapsed, standard=standard(unpriced_value=200))
    plan = planned(stated)
    assert (plan.uplift, plan.left_out, plan.assumed[0].code) == (4000, (), "value_stated")
    assert [fault.code for fault in find_faults(stated, [lot("G2", B=100)])] == ["grade_unpriced"]
    assert reprice(plan, {"G1": Decimal(240)}, {"G1": Decimal(250)}) is None
    dearer = replace(stated, prices=Prices(bids={"G1": 250}))
    assert compare(plan, planned(dearer, plan), dearer).from_prices == 1000


@pytest.mark.parametrize("known_by", ["a commit", "the export"])
def test_a_part_sold_load_is_barred_only_by_its_rule(known_by):
    a, b = figure_1()
    case = problem([a, b], committed=[sold("G2", B=10)])
    if known_by == "the export":
        case = problem([a, b.model_copy(update={"tonnes": Decimal(90), "sold_tonnes": Decimal(10)})])
    assert planned(case).uplift == 1800
    plan = planned(replace(case, standard=standard(bar_part_sold=True)))
    assert (plan.uplift, plan.left_out[0].code) == (0, "part_sold")
    assert all(not each.flags for each in plan.committed)


def test_an_inferred_grade_is_known_from_a_plan_stored_before_notes_had_codes():
    stored = appraise(problem([load("A", 10, None, "11.5")]), []).model_dump()
    stored["assumed"] = [{name: note[name] for name in ("reason", "load_ids")} for note in stored["assumed"]]
    (note,) = Plan.model_validate(stored).assumed
    assert (note.code, note.grade) == ("grade_inferred", "G1")


def test_a_price_move_beside_a_contract_is_not_put_down_to_reblending():
    case = problem(figure_1())
    lots, bound = planned(case).lots, replace(case, outlets=[contract(G2=235, fee=10)])
    prices = Prices(bids={**case.bids, "G1": case.bids["G1"] + 5})
    before, moved = appraise(bound, lots), replace(bound, prices=prices)
    at_cash = appraise(replace(case, prices=prices), lots).uplift - appraise(case, lots).uplift
    assert before.uplift_from_outlets == -2500 and at_cash > 0
    changes = compare(before, appraise(moved, lots), moved)
    assert (changes.from_prices, changes.from_outlets, changes.from_reblending) == (at_cash, 0, 0)
