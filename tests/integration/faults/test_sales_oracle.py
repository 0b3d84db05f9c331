"""Each promise about sales is shown to be breakable."""

import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from testbed import events
from testbed.events import Event
from tests.integration.faults import sales_oracle as oracle
from tests.integration.faults.history import Entry

ASH = {"grower": "ash", "market": "port"}
LOT = {"grade": "H1", "parts": [{"load_id": "L1", "tonnes": "100"}, {"load_id": "L2", "tonnes": "100"}]}
OPENING, ASKED, ANSWERED = 0, 10, 20


def when(second):
    return datetime(2026, 1, 1, tzinfo=UTC) + timedelta(seconds=second)


def at(second, event):
    return Entry(event.topic, event.key, replace(event, time=when(second), id="id").encode(), 0, {})


def answer(kind, request_id, second=ANSWERED, **data):
    return at(second, Event("commits", "", kind, ASH | {"request_id": request_id} | data))


def sale(request_id="r1", second=ANSWERED, **more):
    return answer("lot.committed", request_id, second, commit_id=request_id, lot=LOT, price="320", **more)


def broken(*entries, heard=(), standing=("r1",)):
    plan = ASH | {"version": 1, "plan": {"committed": [{"commit_id": each} for each in standing]}}
    opening = [
        at(OPENING, event) for event in (*events.small_harvest(), Event("plans", "", "plan.published", plan))
    ]
    key = oracle.RequestKey("ash", "port", "r1")
    notes = oracle.Notes({key: when(ASKED)}, [(key, each) for each in heard])
    return {breach.promise for breach in oracle.SalesOracle([*opening, *entries], notes).breaches()}


def test_a_repeated_answer_and_a_sale_after_a_release_break_no_promise():
    release = answer("lot.released", "r2", 21, commit_id="r1", lot=LOT)
    heard = [json.loads(sale().value)["data"]]
    assert broken(sale(), release, sale("r3", 22), sale(), heard=heard, standing=["r3"]) == set()


@pytest.mark.parametrize(
    "fact",
    [
        events.prices_changed("port", {"H1": "310"}),
        events.prices_changed("port", {"H1": None}),
        events.loads_removed("ash", "port", ["L2"]),
        Event("settings", "port", "market.held", {"market": "port"}),
    ],
    ids=["new price", "withdrawal", "removal", "hold"],
)
def test_a_sale_may_ignore_only_a_fact_that_came_after_its_request(fact):
    assert broken(at(ASKED - 1, fact), sale()) == {oracle.FRESH}
    assert broken(at(ASKED + 1, fact), sale()) == set()


def test_a_sale_at_an_expired_bid_is_found():
    data = {"market": "port", "prices": {"H1": "320"}, "expires": {"H1": when(ANSWERED - 1).isoformat()}}
    assert broken(at(1, Event("prices", "port", "prices.changed", data)), sale()) == {oracle.FRESH}


def test_each_other_promise_can_be_broken():
    request = Event("commit-requests", "", "commit.requested", ASH | {"request_id": "r1", "min_price": "321"})
    assert broken() == broken(sale(), standing=[]) == {oracle.ANSWERED}
    assert broken(sale(), answer("request.refused", "r1", reason="no")) == {oracle.ONE_ANSWER}
    assert broken(sale(), heard=[{"reason": "no"}]) == {oracle.KEPT}
    assert broken(sale(), sale("r2", 21), standing=["r1", "r2"]) == {oracle.SOLD_ONCE}
    assert broken(at(ASKED, request), sale()) == {oracle.GUARDED}


@pytest.mark.parametrize(("second", "promises"), [("20", set()), ("21", {oracle.NOT_OVERSOLD})])
def test_an_oversold_bid_is_found(second, promises):
    bids = {"market": "port", "bids": [{"bid_id": "B1", "tonnes": 50}]}
    parcels = [
        answer("parcel.sold", name, commit_id=name, outlet="B1", tonnes=tonnes)
        for name, tonnes in (("r1", "30"), ("r2", second))
    ]
    assert (
        broken(at(1, Event("prices", "port", "bids.changed", bids)), *parcels, standing=["r1", "r2"])
        == promises
    )
