from decimal import Decimal

import pytest

from tests.optimizer.cases import BIDS, figure_1, figure_2, load, lot, problem, sold, standard
from wheatblend_optimizer.value.appraise import appraise
from wheatblend_optimizer.value.changes import compare, reprice
from wheatblend_schemas.changes import Move

BOTH = [lot("G1", A=100, B=100)]
BEFORE = appraise(problem(figure_1()), BOTH)
WIDER = {"G1": 245, "G2": 220}


def changes_to(case, lots, before=BEFORE):
    return compare(before, appraise(case, lots), case.bids)


def dollars(changes):
    assert changes.total == changes.from_prices + changes.from_reblending + changes.from_commits
    return changes.from_prices, changes.from_reblending, changes.from_commits


def test_the_same_lots_at_new_prices_are_all_price_and_move_nothing():
    changes = changes_to(problem(figure_1(), bids=WIDER), BOTH)
    assert (dollars(changes), changes.moved) == ((500, 0, 0), ())


def test_a_new_load_in_a_lot_is_reblending_at_the_new_prices():
    case = problem([*figure_1(), load("C", 10, "G2", 11), load("D", 10, "G2", 10)], bids=WIDER)
    changes = changes_to(case, [lot("G1", A=100, B=100, C=10)])
    assert dollars(changes) == (500, 250, 0)
    assert changes.moved == (Move(load_id="C", before={}, after={"G1": 10}),)
    assert (changes.added, changes.removed) == (("C", "D"), ())


def test_a_removed_load_is_named_and_its_loss_is_not_blamed_on_prices():
    changes = changes_to(problem(figure_1()[:1]), [])
    assert (dollars(changes), changes.removed) == ((0, -2000, 0), ("B",))


def test_a_corrected_grade_is_not_blamed_on_prices():
    loads = [figure_1()[0], load("B", 100, "G1", "10.5")]
    assert dollars(changes_to(problem(loads), BOTH)) == (0, -2000, 0)


def test_a_withdrawn_bid_is_a_loss_to_prices_with_no_fee_left_to_pay():
    rules = standard(fees={"per_tonne_moved": 1})
    before = appraise(problem(figure_1(), rules), BOTH)
    assert dollars(changes_to(problem(figure_1(), rules, {"G2": 220}), [], before)) == (-1900, 0, 0)


def test_a_load_whose_own_bid_is_withdrawn_takes_its_uplift_with_it():
    assert dollars(changes_to(problem(figure_1(), bids={"G1": 240}), [])) == (-2000, 0, 0)


def test_a_correction_that_changes_an_inferred_grade_is_not_blamed_on_prices():
    before = appraise(problem([figure_1()[0], load("B", 100, None, "10.5")]), BOTH)
    corrected = problem([figure_1()[0], load("B", 100, None, "11.5")])
    assert dollars(changes_to(corrected, [], before)) == (0, -2000, 0)


def test_a_grade_that_was_inferred_follows_the_prices():
    loads, lots = [load("A", 100, None, 11), load("B", 100, "G2", 11)], [lot("G1", A=100, B=100)]
    before = appraise(problem(loads), lots)
    assert dollars(changes_to(problem(loads, bids={"G1": 240, "G2": 250}), lots, before)) == (-4000, 0, 0)


def test_a_sale_and_its_release_are_neither_prices_nor_reblending():
    case = problem(figure_1(), committed=[sold("G1", A=100, B=100)])
    sale = changes_to(case, [])
    assert (dollars(sale), sale.moved, sale.removed) == ((0, 0, -2000), (), ())
    assert dollars(compare(appraise(case, []), BEFORE, case.bids)) == (0, 0, 2000)


@pytest.mark.parametrize(("lots", "reblending"), [([], 0), ([lot("G1", C=10)], 190)])
def test_a_lots_fees_go_with_its_sale_and_are_no_gain_from_reblending(lots, reblending):
    loads, rules = [*figure_1(), load("C", 10, "G2", 11)], standard(fees={"per_tonne_moved": 1})
    before = appraise(problem(loads, rules), BOTH)
    case = problem(loads, rules, committed=[sold("G1", A=100, B=100)])
    assert dollars(changes_to(case, lots, before)) == (0, reblending, -1900)
    assert dollars(compare(appraise(case, lots), before, case.bids)) == (0, -reblending, 1900)


def test_fees_that_round_to_the_cent_invent_no_change():
    for fee in ("0.005", "0.015", "1.505", "0.333"):
        case = problem(
            figure_2(), standard(fees={"per_tonne_moved": fee}), {"G1": "240.01", "G2": 220}, max_splits=1
        )
        lots = [lot("G1", A=100, B="30.5")]
        assert dollars(changes_to(case, lots, appraise(case, lots))) == (0, 0, 0)


def test_bids_that_move_alike_revalue_the_plan_as_a_fresh_appraisal_would():
    moved = problem(figure_1(), bids={"G1": "243.25", "G2": "223.25"})
    assert reprice(BEFORE, problem(figure_1()).bids, moved.bids) == appraise(moved, BOTH)


@pytest.mark.parametrize("bids", [WIDER, {"G1": 240}, BIDS | {"G3": 200}])
def test_any_other_change_of_bids_needs_a_search(bids):
    new = {grade: Decimal(bid) for grade, bid in bids.items()}
    assert reprice(BEFORE, problem(figure_1()).bids, new) is None
