import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.service.planning.day import Day, new_ledger, opened
from tests.service.small_market import after, at, load
from wheatblend_optimizer.lasting import LastingSearch
from wheatblend_optimizer.value.changes import compare
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.markets import MarketHeld, MarketReleased, MarketRetired
from wheatblend_schemas.events.wire import decode, encode


def test_a_grower_waits_for_the_standard_and_prices_and_is_then_planned():
    day = Day()
    standard, prices, loads = day.opening()
    day.send(loads)
    assert (day.status.status, day.status.reason) == ("waiting", "the market has no standard yet")
    day.send(standard)
    assert (day.status.reason, day.status.plan_valid) == ("the market has no prices yet", False)
    day.send(prices)
    assert (day.status.status, day.status.version, day.status.plan_version) == ("current", 3, 1)
    assert (day.plan.change, day.plan.warm, day.plan.plan.uplift) == ("first", False, 2000)


def test_a_plan_event_stands_alone():
    day = opened(currency="USD")
    cause = at(9, day.prices(H=250, FEED=100))
    (event,) = day.ledger.apply(cause)
    data = json.loads(encode(event))["data"]
    assert data["prices"] == {"A": "220", "FEED": "100", "H": "250"}
    assert (data["currency"], data["load_count"], data["tonnes"]) == ("USD", 2, "200.00")
    assert (data["prices_time"], data["cause"]["id"]) == ("2025-11-04T12:09:00Z", cause.id)
    assert (data["version"], data["previous_version"], data["change"], data["warm"]) == (
        2,
        1,
        "repriced",
        True,
    )
    assert (data["changes"]["from_prices"], data["changes"]["from_reblending"]) == ("1000.00", "0.00")
    assert data["plan"]["lots"][0]["lot_id"] == day.plan.plan.lots[0].lot_id


def test_prices_that_move_alike_need_no_search(monkeypatch):
    day = opened()
    before = day.plan.plan
    monkeypatch.delattr(LastingSearch, "answer")
    day.send(day.prices(H=245, A=225))
    assert day.plan.changes == compare(before, day.plan.plan, day.plan.prices)
    assert (day.plan.change, day.plan.plan.uplift, day.plan.plan.lots[0].value) == ("repriced", 2000, 49_000)


def test_facts_that_change_nothing_publish_nothing():
    day = opened()
    assert day.send(day.loads(load("L1", 11.5))) == []
    assert day.send(day.configured(alert_threshold=50, max_splits=0)) == []
    assert day.ledger.apply(at(-5, day.prices(H=999))) == []


def _shuffled_days():
    day = Day()
    events = [
        *(at(1, data) for data in day.opening()),
        at(2, day.prices(H=300), source="a", id="2"),
        at(2, day.prices(H=260), source="b", id="1"),
        at(3, day.loads(load("L3", 12), load("L4", 10), load("L5", 9))),
        at(4, day.removed("L5", "L4")),
        at(5, day.loads(load("L4", 10, tonnes=130))),
        at(6, day.configured(max_splits=0, min_gain=0)),
        at(7, day.configured(max_splits=1)),
    ]
    return st.lists(st.sampled_from(events), max_size=4).flatmap(
        lambda again: st.permutations(events + again)
    )


@settings(derandomize=True, max_examples=15, deadline=None)
@given(_shuffled_days(), _shuffled_days())
def test_repeats_and_any_order_end_in_the_same_plan(one_order, another):
    ends = []
    for events in (one_order, another):
        ledger = new_ledger()
        for event in events:
            ledger.apply(event, now=after(10))
        ends.append(ledger.plan(Day().account).data)
    # L3 lends its spare point to 100 t of L4, which takes the one split; with L2 that is 200 t x 40.
    assert {(end.prices["H"], end.load_count, end.plan.uplift) for end in ends} == {(260, 4, 8000)}
    assert ends[0].facts == ends[1].facts


@pytest.mark.parametrize(
    "change",
    [
        lambda day: day.prices(H=None),
        lambda day: day.removed("L1"),
        lambda day: day.loads(load("L1", 11.4)),
        lambda day: day.configured(held_back=["L2"]),
        lambda day: day.standard(min_lot_tonnes=201),
        lambda day: day.standard(attributes={"protein": {"margin": "0.1"}}),
    ],
)
def test_a_lot_that_is_no_longer_valid_is_dissolved_whatever_the_minimum_gain(change):
    day = opened()
    day.send(day.configured(min_gain=10**6), change(day))
    assert (day.plan.change, day.plan.plan.lots, day.plan.previous_valid) == ("reblended", (), False)


def test_lots_change_only_for_the_minimum_gain():
    day = opened()
    day.send(day.configured(min_gain=201), day.loads(load("L3", 12, tonnes=10), load("L4", 10, tonnes=10)))
    assert (day.plan.change, day.plan.plan.uplift, day.plan.load_count) == ("repriced", 2000, 4)
    day.send(day.configured(min_gain=200))
    assert (day.plan.change, day.plan.plan.uplift, day.plan.previous_valid) == ("reblended", 2200, True)


def test_held_back_loads_can_be_freed():
    day = opened()
    day.send(day.configured(held_back=["L2"]), day.configured(max_splits=1))
    assert day.plan.plan.uplift == 0
    day.send(day.configured(held_back=[]))
    assert day.plan.plan.uplift == 2000


def test_a_bid_that_expires_brings_a_replan_with_no_event():
    day = opened()
    day.send(day.prices(H=250, expires={"H": after(30)}))
    assert (day.ledger.next_due(), day.ledger.advance(after(29))) == (after(30), [])
    day.note(day.ledger.advance(after(30)))
    assert (day.plan.prices, day.plan.plan.lots, day.plan.cause) == ({"A": 220}, (), None)
    assert (day.plan.prices_time, day.ledger.next_due()) == (after(2), None)


def test_the_deadline_brings_a_plan_with_no_lots():
    day = opened(deadline=after(30))
    assert day.plan.plan.uplift == 2000
    day.note(day.ledger.advance(after(45)))
    assert (day.plan.plan.lots, day.plan.plan.left_out[0].reason) == ((), "the scheme's deadline has passed")


def test_a_load_of_an_unknown_grade_is_named_and_blocks_nothing():
    day = opened()
    day.send(day.loads(load("L3", 14, grade="DURUM")))
    assert (day.plan.plan.uplift, day.plan.plan.left_out[0].load_ids) == (2000, ("L3",))


def test_names_are_matched_to_the_standards_spelling():
    day = opened()
    day.send(day.loads(load("L2", 10.5, grade="a"), load("L0", 9, grade="a")), day.prices(h=250))
    assert (day.plan.prices, day.plan.plan.uplift, day.plan.plan.left_out) == ({"A": 220, "H": 250}, 3000, ())


def test_a_price_outside_its_band_holds_the_market_until_it_is_corrected():
    day = opened(price_band={"min": 100, "max": 600})
    (status,) = day.send(day.prices(H=2400))
    assert (status.status, status.plan_valid) == ("held", True)
    assert status.reason == "the price of H, 2400, is above its band, which ends at 600"
    (status,) = day.send(day.removed("L1"))
    assert (status.status, status.plan_valid) == ("held", False)
    day.send(day.prices(H=241))
    assert (day.status.status, day.plan.version, day.plan.load_count) == ("current", 2, 1)


def test_an_operator_holds_releases_and_retires_a_market():
    day = opened()
    day.send(MarketHeld(market="port", reason="audit"))
    assert (day.status.reason, day.send(day.prices(H=250))) == ("an operator holds the market: audit", [])
    day.send(MarketReleased(market="port"))
    assert (day.status.status, day.plan.plan.uplift) == ("current", 3000)
    day.send(MarketRetired(market="port"))
    assert (day.status.reason, day.send(day.prices(H=260))) == ("the market is retired", [])


def test_an_unusable_standard_holds_its_market_until_a_later_usable_one():
    day = opened()
    with pytest.raises(InputError) as refusal:
        decode(encode(at(20, day.standard())).replace(b'"min"', b'"minimum"'))
    day.note(day.ledger.refuse(refusal.value, after(20)))
    assert day.status.status == "held"
    assert "limits.protein.minimum: no such field" in day.status.reason
    assert day.ledger.apply(at(19, day.standard())) == []
    (status,) = day.ledger.apply(at(21, day.standard()))
    assert status.data.status == "current"


def test_a_failed_solve_is_a_status_and_is_tried_again(monkeypatch):
    day = opened()
    with monkeypatch.context() as broken:
        broken.setattr(LastingSearch, "answer", lambda *_, **__: 1 / 0)
        (status,) = day.send(day.prices(H=250))
    assert (status.status, status.plan_valid) == ("failed", True)
    assert status.reason == "ZeroDivisionError: division by zero"
    day.note(day.ledger.advance(after(60)))
    assert (day.status.status, day.plan.plan.uplift) == ("current", 3000)
