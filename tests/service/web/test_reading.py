import asyncio
import csv
import io
from email.message import Message

import pytest

from tests.service.running import until
from tests.service.web.site import AWKWARD, load, new_account, token
from wheatblend.settings.web import WebSettings
from wheatblend.web.backend import Backend
from wheatblend_schemas.events.plans import PlanPublished
from wheatblend_schemas.files.plans.reading import read_plan
from wheatblend_schemas.source import Source


def test_the_plan_is_the_event_on_the_topic(site, service, planned):
    got = site.get("/v1/plan", planned, by=token("link", planned)).json()
    version = got["data"]["version"]
    published = service.wait_for(
        PlanPublished, lambda data: (data.account, data.version) == (planned, version)
    )
    assert got == published.model_dump(mode="json")


def test_a_grower_with_no_plan_is_told_why(site):
    account = new_account()
    assert site.get("/v1/status", account).status_code == 404
    site.send("loads.delivered", **account._asdict(), loads=[load("L1", "H2", "12")])
    assert site.wait_for("/v1/status", account)["status"] == "waiting"
    response = site.get("/v1/plan", account)
    assert (response.status_code, response.headers["content-type"]) == (404, "application/problem+json")
    assert response.json()["detail"].endswith("the market has no standard yet")
    assert site.get("/v1/history", account).json() == {"plans": []}


def test_history_is_oldest_first_and_its_limit_keeps_the_newest(site):
    account = site.harvest()
    site.send("prices.changed", market=account.market, prices={"H1": "330"})
    site.wait_for_uplift(account, "3000.00")
    plans = site.get("/v1/history", account, query={"limit": 2}).json()["plans"]
    assert [plan["uplift"] for plan in plans] == ["2000.00", "3000.00"]


@pytest.mark.parametrize("form", ["xlsx", "csv", "json"])
def test_a_download_reads_back_as_the_plan(site, planned, form):
    response = site.get("/v1/plan/file", planned, query={"format": form})
    (lot,) = read_plan(Source(f"plan.{form}", response.content)).lots
    assert (lot.grade, sorted(part.load_id for part in lot.parts)) == ("H1", ["L1", "L2"])


def test_any_name_reaches_its_own_plan_and_stays_out_of_the_headers(site):
    account = site.harvest(new_account(AWKWARD, AWKWARD))
    response = site.get("/v1/plan/file", account, query={"format": "csv"}, by=token("grower", account))
    assert len(list(csv.DictReader(io.StringIO(response.text)))) == 2
    assert "x-added" not in response.headers
    header = Message()
    header["Content-Disposition"] = response.headers["content-disposition"]
    assert header.get_filename().startswith("plan-script-alert-_-script-X-Added-1-100")


def test_a_market_adds_up_the_plans_that_are_still_valid(site):
    ash = site.harvest()
    box, market = ash._replace(grower="box"), {"market": ash.market}
    loads = [load("B1", "H1", "15"), load("B2", "H2", "12"), load("B3", "H2", "12")]
    site.send("loads.delivered", **box._asdict(), loads=loads)
    site.wait_for_uplift(box, "4000.00")

    totals = site.get("/v1/market", query=market).json()
    assert (totals["status"], totals["uplift"], totals["grower_count"]) == ("current", "6000.00", 2)
    assert [tuple(grade.values()) for grade in totals["grades"]] == [
        ("H1", "320", "500.00", "0.00", "0.00"),
        ("H2", "300", "0.00", "0.00", "0.00"),
    ]
    growers = site.get("/v1/growers", query=market).json()["growers"]
    assert [(line["grower"], line["status"]) for line in growers] == [("box", "current"), ("ash", "current")]
    assert ash.market in site.get("/v1/markets").json()["markets"]

    site.send("market.held", **market, reason="checking")
    site.wait_for("/v1/status", box, lambda status: status["status"] == "held")
    site.send("loads.removed", **box._asdict(), load_ids=["B1"])
    site.wait_for("/v1/status", box, lambda status: not status["plan_valid"])
    totals = site.get("/v1/market", query=market).json()
    assert (totals["status"], totals["uplift"]) == ("held", "2000.00")
    assert totals["grades"][0]["planned_tonnes"] == "200.00"
    until(lambda: "no longer valid: do not act" in site.get("/views/grower", box).text, "the warning")


def test_a_market_counts_the_tonnes_in_no_lot_and_the_plans_at_its_latest_prices(site):
    ash = site.harvest()
    market = {"market": ash.market}
    site.send("loads.delivered", **ash._asdict(), loads=[load("L3", "H2", "11.5"), load("L4", "H1", "15")])
    site.send("grower.configured", **ash._asdict(), held_back=["L4"])
    site.wait_for("/v1/plan", ash, lambda data: data["load_count"] == 4 and data["plan"]["left_out"])
    totals = site.get("/v1/market", query=market).json()
    assert [grade["unblended_tonnes"] for grade in totals["grades"]] == ["100.00", "100.00"]
    assert totals["plans_at_latest_prices"] == 1

    site.send("market.held", **market)
    site.wait_for("/v1/status", ash, lambda status: status["status"] == "held")
    site.send("prices.changed", **market, prices={"H2": None})  # The time of the newest bid stays the same.
    until(lambda: site.get("/v1/market", query=market).json()["plans_at_latest_prices"] == 0, "the price")
    assert not site.get("/v1/growers", query=market).json()["growers"][0]["at_latest_prices"]
    site.send("market.released", **market)
    until(lambda: site.get("/v1/market", query=market).json()["plans_at_latest_prices"] == 1, "the round")


def test_an_unknown_market_is_not_found(site):
    assert site.get("/v1/market", query={"market": "nowhere"}).status_code == 404


def test_without_redis_a_read_asks_for_a_retry_and_names_no_server(lone_site):
    response = lone_site.get("/v1/plan", new_account())
    assert (response.status_code, response.headers["retry-after"]) == (503, "2")
    assert "127.0.0.1" not in response.text


def test_more_reads_at_once_than_redis_connections_wait_their_turn(service, planned):
    async def read_at_once():
        backend = Backend(service.settings, WebSettings())
        async with backend.redis:
            store = await backend.store()
            return await asyncio.gather(*(store.status(planned) for _ in range(150)))

    assert {status.data.status for status in asyncio.run(read_at_once())} == {"current"}
