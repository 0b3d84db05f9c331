import json
from datetime import UTC, datetime, timedelta

import pytest
from cloudevents.core.bindings.http import to_binary_event, to_structured_event
from cloudevents.core.v1.event import CloudEvent

from tests.service.running import until
from tests.service.web.site import event, load, new_account, token
from wheatblend_schemas.events.markets import PricesChanged

TICKETS = """Ticket #,Commodity,Grade,Net Tonnes (mt),Status,PRGR
L1,Wheat,H1,100,Available,14.00%
L2,Wheat,H2,100,Sold,12.50%
L3,Wheat,H2,50,Available,12.50%
L4,Barley,BAR1,30,Available,9.60%
"""


@pytest.mark.parametrize("mode", [to_structured_event, to_binary_event])
def test_an_event_from_the_sdk_reaches_its_topic_in_either_mode(site, service, mode):
    market, attributes = new_account().market, {"id": "prix n° 1", "source": "/desk"}
    attributes |= {"type": PricesChanged.event_type, "time": datetime.now(UTC), "specversion": "1.0"}
    message = mode(CloudEvent(attributes, {"market": market, "prices": {"H1": 320.1}}))
    response = site.post("/v1/events", headers=message.headers, content=message.body)
    assert (response.status_code, response.json()["id"]) == (202, "prix n° 1")
    sent = service.wait_for(PricesChanged, lambda data: data.market == market)
    assert (sent.id, sent.source, str(sent.data.prices["H1"])) == ("prix n° 1", "/desk", "320.1")


def test_a_write_that_the_broker_does_not_have_is_not_confirmed(lone_site):
    prices = event("prices.changed", market="port", prices={"H1": "320"})
    assert lone_site.post("/v1/events", json=prices).status_code == 503
    assert lone_site.post("/v1/loads", new_account(), content=TICKETS).status_code == 503


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"{", "not JSON"),
        (b"[" * 100_000, "nested"),
        (event("prices.changed", market="port", prices={"H1": float("nan")}), "data.prices.H1"),
        (event("prices.changed", market="\ud800", prices={"\ud800": 1}), "data.market"),
        (event("loads.delivered", grower="ash", market="port", loads=[load("L1", "H2", "99")]), "impossible"),
        (event("request.refused", grower="a", market="b", request_id="r", reason=""), "only the service"),
        (
            event("market.held", market="port")
            | {"time": (datetime.now(UTC) + timedelta(days=1)).isoformat()},
            "in the future",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_event_is_refused_with_its_cause(lone_site, body, cause):
    response = lone_site.post("/v1/events", content=body if isinstance(body, bytes) else json.dumps(body))
    assert response.status_code == 422
    assert cause in response.json()["detail"]


def test_a_grower_sends_their_own_loads_and_settings(site):
    account = site.harvest()
    for posted, uplift in [
        (event("loads.delivered", **account._asdict(), loads=[load("L3", "H2", "12.5")]), "4000.00"),
        (event("grower.configured", **account._asdict(), held_back=["L2"]), "2000.00"),
    ]:
        assert site.post("/v1/events", json=posted, by=token("grower", account)).status_code == 202
        site.wait_for_uplift(account, uplift)


def test_an_export_adds_its_loads_removes_the_sold_and_lists_what_it_left_out(site):
    account = site.harvest()
    response = site.post("/v1/loads", account, content=TICKETS, by=token("link", account))
    receipt = response.json()
    assert (response.status_code, receipt["load_count"], receipt["tonnes"]) == (202, 2, "150.00")
    assert receipt["removed"] == ["L2"]
    assert [(row["row"], row["load_id"]) for row in receipt["left_out"]] == [(3, "L2"), (5, "L4")]
    assert site.wait_for_uplift(account, "1000.00")["tonnes"] == "150.00"


def test_a_file_too_large_for_one_event_arrives_whole(site):
    account = new_account()
    rows = "".join(f"{number:0>190},10,H2,12\n" for number in range(2500))
    receipt = site.post("/v1/loads", account, content=f"load_id,tonnes,grade,protein\n{rows}").json()
    assert len(receipt["events"]) > 1
    until(lambda: "Your 2,500 loads are in" in site.get("/views/grower", account).text, "all the loads", 90)


def test_a_bad_file_gets_all_its_problems_at_once(lone_site):
    file = "load_id,tonnes,protein\nL1,heavy,11\nL2,30,99\n"
    response = lone_site.post("/v1/loads", new_account(), content=file, query={"name": "mine.csv"})
    assert response.status_code == 422
    assert [problem[:15] for problem in response.json()["problems"]] == ["mine.csv, row 2", "mine.csv, row 3"]


def test_a_form_is_refused_with_the_way_out(lone_site):
    response = lone_site.post("/v1/loads", new_account(), files={"file": TICKETS.encode()})
    assert response.status_code == 415
    assert "--data-binary" in response.json()["detail"]


def test_a_price_list_sets_and_withdraws_bids(site):
    account = site.harvest()
    query = {"market": account.market, "column": "price=Today"}
    response = site.post("/v1/prices", query=query, content="grade,Today\nH1,$335.50\nH2,no bid\n")
    assert response.json()["prices"] == {"H1": "335.50", "H2": None}
    assert list(site.wait_for_uplift(account, "0.00")["prices"]) == ["H1"]


def test_a_lot_is_committed_once_and_can_be_released(site):
    account = site.harvest()
    plan = site.get("/v1/plan", account).json()["data"]
    lot = {"version": plan["version"], "lot_id": plan["plan"]["lots"][0]["lot_id"]}

    def commit(request_id):
        body, grower = {"request_id": request_id, **lot}, token("grower", account)
        return site.post("/v1/commits", account, json=body, query={"wait": 30}, by=grower)

    first = commit("sale-1")
    answer = first.json()["answer"]
    assert (first.status_code, answer["price"], answer["lot"]["tonnes"]) == (201, "320", "200.00")
    assert commit("sale-1").json() == first.json()
    second = commit("sale-2")
    assert second.status_code == 409
    decision = site.get("/v1/commits", account, query={"request_id": "sale-2"}).json()
    assert (decision["outcome"], decision["answer"]["reason"]) == ("refused", second.json()["detail"])

    site.wait_for_uplift(account, "0.00")
    best = site.get("/v1/market", query={"market": account.market}).json()["grades"][0]
    assert (best["planned_tonnes"], best["committed_tonnes"]) == ("0.00", "200.00")
    assert "$64,000" in site.get("/views/grower", account).text

    site.send("release.requested", **account._asdict(), request_id="undo", commit_id=answer["commit_id"])
    site.wait_for_uplift(account, "2000.00")
    assert site.get("/v1/commits", account, query={"request_id": "undo"}).json()["outcome"] == "released"


def test_a_fallen_bid_and_a_reused_id_are_refused_with_their_causes(site):
    account = site.harvest()
    lot = {"grade": "H1", "parts": [{"load_id": "L1", "tonnes": 100}, {"load_id": "L2", "tonnes": 100}]}

    def ask(path, **body):
        return site.post(path, account, json=body, query={"wait": 30})

    site.send("prices.changed", market=account.market, prices={"H1": "290"})
    fallen = ask("/v1/commits", request_id="r1", min_price="320", **lot)
    assert (fallen.status_code, fallen.json()["code"], fallen.json()["price"]) == (409, "price_moved", "290")

    sale = ask("/v1/commits", request_id="r2", min_price="290", **lot).json()
    other = {"request_id": "r2", "grade": "H1", "parts": lot["parts"][:1]}
    posted = site.post("/v1/events", json=event("commit.requested", **account._asdict(), **other))
    undo = {"commit_id": sale["answer"]["commit_id"]}
    for reused in (ask("/v1/commits", **other), ask("/v1/releases", request_id="r2", **undo), posted):
        assert (reused.status_code, reused.json()["code"]) == (409, "request_id_reused")
    assert site.get("/v1/commits", account, query={"request_id": "r2"}).json() == sale

    by_grower = site.post(
        "/v1/releases", account, json={"request_id": "r3", **undo}, by=token("grower", account)
    )
    assert by_grower.status_code == 403
    assert ask("/v1/releases", request_id="r3", **undo).json()["outcome"] == "released"


def test_a_commit_must_name_one_lot(lone_site):
    response = lone_site.post("/v1/commits", new_account(), json={"request_id": "r", "version": 1})
    assert response.status_code == 422
    assert "give either version and lot_id" in response.json()["detail"]


def test_a_write_to_a_retired_market_is_refused_and_a_read_says_why_it_finds_nothing(site):
    account = new_account()
    site.send("market.retired", market=account.market)
    until(lambda: site.get("/v1/market", account).is_success, "the retirement")
    response = site.post("/v1/loads", account, content=TICKETS)
    assert (response.status_code, response.json()["detail"]) == (409, f"market '{account.market}' is retired")
    for path in ("/v1/plan", "/v1/status"):
        response = site.get(path, account)
        assert (response.status_code, response.json()["detail"]) == (
            404,
            f"market '{account.market}' is retired",
        )
