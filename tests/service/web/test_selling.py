"""Selling through the API: outlets, parcels, the list of trades, and downloads of a stale plan."""

import csv
import io
from datetime import UTC, datetime, timedelta
from itertools import count
from urllib.parse import unquote
from zipfile import ZipFile

import pytest

from tests.service.running import until
from tests.service.web.site import load, new_account, token
from wheatblend_schemas.events.envelope import Account
from wheatblend_schemas.files.plans.reading import read_plan
from wheatblend_schemas.source import Source

LOT = {"grade": "H1", "parts": [{"load_id": "L1", "tonnes": 100}, {"load_id": "L2", "tonnes": 100}]}


def ask(site, path, account, request_id, by=..., **body):
    json = {"request_id": request_id, **body}
    response = site.post(f"/v1/{path}", account, json=json, query={"wait": 30}, by=by)
    assert response.status_code == 201, response.text
    return response.json()["answer"]


def trades(site, market, **query):
    return site.get("/v1/trades", query={"market": market, **query})


def test_a_lodged_lot_is_sold_to_a_contract_and_a_shared_bid(site):
    ash = site.harvest()
    box, own = site.harvest(Account("box", ash.market)), token("grower", ash)
    bid = {"bid_id": "B1", "buyer": "Mill", "prices": {"H1": 330}, "tonnes": 250}
    site.send("bids.changed", market=ash.market, bids=[bid])
    contract = {"contract_id": "C1", "prices": {"H1": 340}, "tonnes": 50}
    site.send("contracts.changed", **ash._asdict(), contracts=[contract])

    lodge_id = ask(site, "lodgings", ash, "r1", own, **LOT)["lodge_id"]
    assert ask(site, "parcels", ash, "r2", own, lodge_id=lodge_id, tonnes=30, outlet="C1")["price"] == "340"
    ask(site, "parcels", ash, "r3", own, lodge_id=lodge_id, tonnes=100, outlet="B1")
    (line,) = site.get("/v1/contracts", ash, by=own).json()["contracts"]
    assert (line["delivered_tonnes"], line["left_tonnes"]) == ("30.00", "20.00")
    (line,) = site.get("/v1/bids", box, by=token("link", box)).json()["bids"]
    assert (line["sold_tonnes"], line["left_tonnes"]) == ("100.00", "150.00")

    def replanned():
        """Ash has 50 t for the bid once the contract is filled, and Box takes all that is left of it."""
        (total,) = site.get("/v1/market", query={"market": ash.market}).json()["bids"]
        return (total["planned_tonnes"], total["left_tonnes"]) == ("200.00", "150.00")

    until(replanned, "the market's totals", 90)
    listed = trades(site, ash.market).json()["trades"]
    assert [(t["buyer"], t["outlet"], t["value"]) for t in listed] == [
        (None, "C1", "10200.00"),
        ("Mill", "B1", "33000.00"),
    ]


def test_trades_are_listed_by_grower_and_date_in_pages_and_as_csv(site):
    market = new_account().market
    box, ash = (site.harvest(Account(name, market)) for name in ("box", "=ash"))
    for account, name in ((box, "r1"), (ash, "r2"), (box, "r3")):
        last = ask(site, "parcels", account, name, grade="H1", tonnes=10, buyer="Mill")
    site.send("market.held", market=market)
    ask(site, "releases", box, "r4", commit_id=last["commit_id"])

    first = trades(site, market, limit=2).json()
    second = trades(site, market, limit=2, after=first["next"]).json()
    listed = [(trade["request_id"], trade["state"]) for trade in (*first["trades"], *second["trades"])]
    assert (listed, second["next"]) == ([("r2", "committed"), ("r1", "committed"), ("r3", "released")], None)

    rows = list(csv.DictReader(io.StringIO(trades(site, market, format="csv", limit=1).text)))
    shown = [rows[0][name] for name in ("grower", "buyer", "grade", "tonnes", "price")]
    assert (len(rows), shown) == (3, ["'=ash", "Mill", "H1", "10.00", "320"])

    own = site.get("/v1/trades", ash, by=token("grower", ash)).json()["trades"]
    assert [trade["request_id"] for trade in own] == ["r2"]
    day = datetime.fromisoformat(own[0]["time"]).astimezone(UTC).date()
    days = [{"since": day, "until": day}, {"since": day + timedelta(1)}, {"until": day - timedelta(1)}]
    assert [len(trades(site, market, grower="=ash", **each).json()["trades"]) for each in days] == [1, 0, 0]
    assert site.get("/v1/trades", query={"market": market}, by=token("grower", ash)).status_code == 403
    assert [trades(site, market, after="x").status_code, trades(site, "nowhere").status_code] == [422, 404]


def test_a_list_of_trades_is_not_given_if_redis_was_lost_while_it_was_read(site, planned, monkeypatch):
    epochs = count()

    async def epoch():
        return f"epoch {next(epochs)}"

    monkeypatch.setattr(site.app.state.backend._store, "epoch", epoch)
    assert trades(site, planned.market, format="csv").status_code == 503


def test_an_uploaded_export_settles_a_trade(site):
    account = site.harvest()
    site.send("grower.configured", **account._asdict(), max_splits=2)
    ask(site, "commits", account, "r1", grade="H1", parts=[LOT["parts"][0], {"load_id": "L2", "tonnes": 40}])
    export = (
        "load_id,tonnes,grade,protein,status\nL1,100,H1,14,Sold\nL2,40,H2,12.5,Sold\nL2,60,H2,12.5,Available"
    )
    assert site.post("/v1/loads", account, content=export).status_code == 202
    plan = site.wait_for("/v1/plan", account, lambda data: data["tonnes"] == "60.00")
    assert plan["plan"]["committed"][0]["flags"] == []
    assert trades(site, account.market).json()["trades"][0]["state"] == "settled"
    assert ask(site, "parcels", account, "r2", grade="H2", tonnes=60)["tonnes"] == "60.00"


@pytest.mark.parametrize("form", ["csv", "json", "xlsx"])
def test_a_download_shows_no_later_fact_and_says_when_it_is_no_longer_valid(site, form):
    account = site.harvest()
    fresh = site.get("/v1/plan/file", account, query={"format": form})
    assert (fresh.headers["wheatblend-plan-valid"], "wheatblend-warning" in fresh.headers) == ("true", False)

    site.send("market.held", market=account.market)
    site.wait_for("/v1/status", account, lambda data: data["status"] == "held")
    site.send(
        "loads.delivered", **account._asdict(), loads=[load("L2", "H2", "11.625"), load("L9", "H2", "12")]
    )
    site.wait_for("/v1/status", account, lambda data: not data["plan_valid"])
    stale = site.get("/v1/plan/file", account, query={"format": form})
    warning = unquote(stale.headers["wheatblend-warning"])
    assert stale.headers["wheatblend-plan-valid"] == "false"
    assert "NO-LONGER-VALID" in stale.headers["content-disposition"]
    assert warning.startswith("This plan is no longer valid: lot 1 (H1): protein averages 12.812,")
    text = (
        ZipFile(io.BytesIO(stale.content)).read("xl/sharedStrings.xml").decode()
        if form == "xlsx"
        else stale.text
    )
    assert ("This plan is no longer valid" in text, "11.625" in text, "L9" in text) == (True, False, False)
    assert read_plan(Source("stale", stale.content)).lots == read_plan(Source("fresh", fresh.content)).lots
