"""Bids, contracts, lodged lots and parcels in the service's decisions. The market is that of small_market."""

from itertools import permutations

import pytest

from tests.service.planning.day import new_ledger, opened
from tests.service.small_market import SmallMarket, after, at
from wheatblend.planning.trades import trades_of
from wheatblend_schemas.events.commits import LodgeReleased, LotReleased

BOX = SmallMarket("port", "box")


def sales(day, account=None):
    plan = day.ledger.plan(account or day.account).data.plan
    return {(sale.outlet, sale.grade): sale.tonnes for sale in plan.sales or ()}


def with_a_shared_bid(tonnes=300):
    day = opened()
    day.send(BOX.opening()[2], day.bids(B1={"prices": {"h": 250}, "tonnes": tonnes, "buyer": "Mill"}))
    return day


def test_a_bid_joins_the_plan_and_leaves_it_when_it_expires_or_is_withdrawn():
    day = opened()
    day.send(day.bids(B1={"prices": {"H": 250}, "expires": after(60)}, B2={"prices": {"H": 245}}))
    assert (sales(day), day.plan.plan.uplift) == ({("B1", "H"): 200}, 3000)
    day.note(day.ledger.advance(after(61)))
    assert sales(day) == {("B2", "H"): 200}
    day.minute = 61
    day.send(day.bids(withdrawn=["B2"]))
    assert (day.plan.plan.sales, day.plan.plan.uplift) == (None, 2000)


def test_a_bid_that_has_not_begun_joins_the_plan_when_it_does():
    day = opened()
    assert day.send(day.bids(B1={"prices": {"H": 250}, "starts": after(60)})) == []
    day.note(day.ledger.advance(after(61)))
    assert sales(day) == {("B1", "H"): 200}


def test_bids_and_contracts_end_the_same_in_any_order():
    port = SmallMarket("port")
    dated = [
        at(1, port.bids(B1={"prices": {"H": 250}})),
        at(2, port.bids(withdrawn=["B1"])),
        at(3, port.contracts(C1={"prices": {"H": 260}, "tonnes": 50})),
        at(4, port.contracts(C1={"prices": {"H": 260}, "tonnes": 80})),
    ]
    for order in list(permutations(dated))[::5]:
        ledger = new_ledger()
        for event in (*(at(0, data) for data in port.opening()), *order):
            ledger.apply(event)
        assert ledger.plan(port.account).data.plan.value == 80 * 260 + 120 * 240


def test_a_mistyped_bid_holds_the_market():
    day = opened(price_band={"min": 100, "max": 500})
    day.send(day.bids(B1={"prices": {"H": 2500}}))
    assert (day.status.status, day.status.reason[:35]) == ("held", "in bid 'B1', the price of H, 2500, ")


def test_a_sale_uses_up_a_shared_bid_and_the_others_are_replanned():
    day = with_a_shared_bid()
    assert sales(day) == sales(day, BOX.account) == {("B1", "H"): 200}
    day.send(day.commit("r1", L1=100, L2=100, outlet="B1"))
    sale = day.answer
    assert (sale.price, sale.lot.value, sale.buyer, sale.bid_total.tonnes) == (250, 50_000, "Mill", 200)
    assert sales(day, BOX.account) == {("B1", "H"): 100, (None, "H"): 100}

    (refusal,) = day.send(BOX.commit("r1", L1=100, L2=100, outlet="B1"))
    assert (refusal.code, refusal.reason) == ("outlet_full", "B1 has room for 100.00 t, not 200.00 t")

    day.send(day.release("r2", sale.commit_id))
    assert (type(day.answer), day.answer.bid_total.tonnes) == (LotReleased, 0)
    assert sales(day, BOX.account) == {("B1", "H"): 200}


@pytest.mark.parametrize(("limit", "room"), [(100, "40.00"), (50, "0"), (130, "70.00")])
def test_a_bid_that_is_sent_again_keeps_what_was_sold_to_it(limit, room):
    day = with_a_shared_bid(100)
    day.send(day.parcel("r1", 30, grade="H", outlet="B1"), BOX.parcel("r1", 30, grade="H", outlet="B1"))
    day.send(day.bids(withdrawn=["B1"]), day.bids(B1={"prices": {"H": 251}, "tonnes": limit}))
    assert day.ledger.market("port").book.sold("B1") == 60
    day.send(day.configured(max_splits=2), day.commit("r2", L1=70, L2=70, outlet="B1"))
    assert day.answer.reason.startswith(f"B1 has room for {room}")


def test_the_price_guard_judges_the_outlets_price():
    day = with_a_shared_bid()
    day.send(day.bids(B1={"prices": {"H": 246}}), day.parcel("r1", 10, grade="H", outlet="B1", min_price=250))
    assert (day.answer.code, day.answer.price) == ("price_moved", 246)


def test_a_contract_is_the_growers_own_and_hides_a_bid_of_the_same_id():
    day = with_a_shared_bid()
    day.send(day.contracts(B1={"prices": {"A": 300}, "tonnes": 250, "washout_fee": 10}))
    day.send(day.parcel("r1", 60, grade="A", outlet="B1"))
    (fill,) = day.ledger.plan(day.account).data.plan.contracts
    assert (day.answer.price, day.answer.bid_total) == (300, None)
    assert (fill.delivered, fill.planned, fill.short, fill.washout) == (60, 140, 50, 500)
    assert sales(day, BOX.account) == {("B1", "H"): 200}


def test_a_lodged_lot_is_not_reblended_and_is_sold_in_parcels():
    day = opened()
    day.send(day.lodge("r1", day.plan))
    lodge_id = day.answer.lodge_id
    day.send(day.parcel("r2", "120.5", lodge_id=lodge_id), day.prices(H=200))
    plan, parcel = day.plan.plan, day.answer
    assert (parcel.grade, parcel.price, sum(part.tonnes for part in parcel.parts)) == ("H", 240, 120.5)
    assert (plan.lots, plan.lodged[0].unsold, plan.splits) == ((), 79.5, 0)

    assert day.send(day.parcel("r3", 80, lodge_id=lodge_id))[0].code == "not_enough_tonnes"
    assert day.send(day.commit("r4", L1=100, grade="H"))[0].code == "invalid_lot"
    assert day.send(day.release("r5", lodge_id))[0].code == "has_parcels"
    assert [(trade.tonnes, trade.lodge_id) for trade in trades_of(day.ledger.grower(day.account))] == [
        (120.5, lodge_id)
    ]

    day.send(day.release("r6", parcel.commit_id), day.release("r7", lodge_id), day.prices(H=240))
    assert (type(day.answer), day.plan.plan.lodged, day.plan.plan.uplift) == (LodgeReleased, (), 2000)


def test_no_parcel_takes_a_lodged_load_that_has_since_been_removed():
    day = opened()
    day.send(day.lodge("r1", day.plan))
    lodge_id = day.answer.lodge_id
    day.send(day.removed("L1"), day.parcel("r2", 101, lodge_id=lodge_id))
    assert "has 100.00 t of H to sell" in day.answer.reason


@pytest.mark.parametrize(
    ("asked", "code"),
    [
        ({"tonnes": 10, "grade": "A", "outlet": "B1"}, "not_taken"),
        ({"tonnes": 10, "grade": "H", "outlet": "B9"}, "not_taken"),
        ({"tonnes": "0.005", "grade": "H"}, "invalid_lot"),
        ({"tonnes": 10, "lodge_id": "none"}, "unknown_lot"),
        ({"tonnes": 10, "grade": "H", "site": "North"}, "not_enough_tonnes"),
    ],
)
def test_a_parcel_that_cannot_be_sold_is_refused_with_its_code(asked, code):
    day = with_a_shared_bid()
    assert day.send(day.parcel("r1", **asked))[0].code == code
