"""The pages as HTML. tests/integration/web drives them in a browser."""

import re
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from html import unescape

import pytest

from tests.service.web.site import AWKWARD, load, new_account, token
from wheatblend.store.records import Summary
from wheatblend.web.pages.chart import draw_chart
from wheatblend.web.pages.figures import in_words, money, share_of_best
from wheatblend.web.pages.flow import draw_flow
from wheatblend.web.pages.paging import alphabetical
from wheatblend.web.pages.routes import STATIC
from wheatblend_schemas.plans import Lot, Part


def words(response):
    assert response.status_code == 200, response.text
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", response.text)).split())


def test_the_growers_page_shows_the_plan(site, planned):
    page = words(site.get("/views/grower", planned))
    for wanted in (
        "Blending adds $2,000 AUD $10.00 on every tonne delivered, from 1 lot.",
        "The best possible plan",
        "100 t move up a grade or more 100 t keep their price",
        "Lot 1 : 200.00 t of H1 From 2 loads; adds $2,000",
        "200.00 t of H1 for cash $64,000 at $320.00",
        "H1 Lot 1 +$2,000 200.00 t at $320.00, worth $64,000",
        "Protein 13.25 min 13 Its loads run from 12.5 to 14",
    ):
        assert wanted in page


def test_a_link_is_offered_no_sale(site, planned):
    assert "Sell…" in words(site.get("/views/grower", planned, by=token("grower", planned)))
    assert "Sell…" not in words(site.get("/views/grower", planned, by=token("link", planned)))


def test_the_page_says_where_things_stand_at_each_step(site):
    account = new_account()
    assert "There is no market" in words(site.get("/views/grower", account))

    site.send("loads.delivered", **account._asdict(), loads=[load("L1", "H1", "14")])
    site.wait_for("/v1/status", account)
    assert "Waiting. The market has no standard yet. Your 1 load is in" in words(
        site.get("/views/grower", account)
    )

    site.open_market(account.market)
    site.wait_for_uplift(account, "0.00")
    assert "No blend was found that pays more" in words(site.get("/views/grower", account))

    site.send("loads.delivered", **account._asdict(), loads=[load("L2", "H2", "12.5"), load("L9", "X", "9")])
    site.wait_for_uplift(account, "2000.00")
    page = words(site.get("/views/grower", account))
    assert "Prices $0 Reblending +$2,000" in page
    assert "L9 100.00 t X In no lot. Its grade X is not in the standard." in page

    site.send("market.held", market=account.market, reason="a price is being checked")
    site.wait_for("/v1/status", account, lambda status: status["status"] == "held")
    page = words(site.get("/views/grower", account))
    assert "On hold. An operator holds the market: a price is being checked. The lots below can still" in page
    assert "Nothing can be sold here meanwhile" in page
    assert "Sell…" not in page


def test_a_deadline_that_has_passed_is_given_as_the_cause(site):
    account = site.harvest()
    grades = [{"name": "H1", "limits": {"protein": {"min": "13"}}}, {"name": "H2"}]
    site.send("standard.published", market=account.market, grades=grades, deadline="2020-01-01T00:00:00Z")
    site.wait_for_uplift(account, "0.00")
    page = words(site.get("/views/grower", account))
    assert "The scheme's deadline for blending has passed." in page
    assert "There are no lots now: 2 loads moved." in page


def test_the_lots_gains_are_reconciled_with_the_headline_and_a_made_lot_is_not_held_back(site):
    account = site.harvest()
    contract = {"contract_id": "F1", "tonnes": "150", "prices": {"H1": "350"}}
    site.send("contracts.changed", **account._asdict(), contracts=[contract])
    plan = site.wait_for_uplift(account, "3500.00")
    page = words(site.get("/views/grower", account))
    assert "adds $2,000" in page
    assert "Bids and contracts make a difference of +$1,500" in page
    assert "Hold back" in page

    made = {"request_id": "r", "version": plan["version"], "lot_id": plan["plan"]["lots"][0]["lot_id"]}
    assert site.post("/v1/lodgings", account, json=made).status_code == 201
    site.wait_for_uplift(account, "0.00")
    assert "Hold back" not in words(site.get("/views/grower", account))


def test_a_growers_own_change_stays_however_many_plans_follow(site):
    account = site.harvest()
    site.send("loads.delivered", **account._asdict(), loads=[load("L3", "H2", "12.6")])
    site.wait_for_uplift(account, "4000.00")
    site.send("prices.changed", market=account.market, prices={"H1": "330"})
    site.wait_for_uplift(account, "6000.00")
    wanted = "1 load was sent. Blending added $2,000 before that, and adds $6,000 now. 1 load moved since"
    assert wanted in words(site.get("/views/grower", account))


def test_an_export_is_told_in_plain_words_and_its_sold_tickets_are_not_called_removed(site):
    account = new_account()
    grades = [{"name": "H1", "limits": {"test_weight": {"min": "76"}}}, {"name": "H2"}]
    site.send("standard.published", market=account.market, grades=grades)
    site.send("prices.changed", market=account.market, prices={"H1": "320", "H2": "300"})
    site.send("loads.delivered", **account._asdict(), loads=[load("L1", "H2", "12")])
    site.wait_for_uplift(account, "0.00")
    export = b"ticket,grade,tonnes,TWT,status\nL1,H2,100,70,\nold_bin,H2,90,,\nL3,H2,20,80,Sold\n"
    preview = words(site.post("/views/upload", account, content=export))
    assert "No test weight for row 3" in preview
    assert site.post("/v1/loads", account, content=export).status_code == 202
    site.wait_for("/v1/plan", account, lambda data: data["load_count"] == 2)
    page = words(site.get("/views/grower", account))
    assert "2 loads were sent and 1 load was listed as sold." in page
    assert ("test weight of at least 76" in page, "test_weight" in page, "old_bin" in page) == (
        True,
        False,
        True,
    )


def test_a_message_keeps_the_names_that_it_quotes():
    message = "its grade's test_weight in 'net_wt', of my_file.csv: row 2 (old_bin)"
    assert in_words(message) == message.replace("test_weight", "test weight")


def test_a_preview_words_no_flag_or_parameter_and_sends_nothing(site, planned):
    def preview(content, **query):
        return words(site.post("/views/upload", planned, content=content, query=query))

    page = preview(b"ticket,grade,tonnes,protein\nL1,H1,90,14\nL5,H2,10,12\n")
    assert "1 load added L5 1 load corrected L1 1 load not in the file, and kept L2" in page
    assert "to remove them, give a tick in “Remove what the file lacks”" in page
    assert "“No column” in the list “Protein”" in preview(b"ticket,grade,tonnes\nL1,H1,90\n")
    page = preview(b"grade,price\nH1,321.5\nH2,300.0\n", kind="prices", name="today.csv")
    assert "1 price corrected H1 1 price unchanged H2 Grade Was Will be H1 320 321.5 How" in page
    page = preview(b"grade,protein min,protein load min\nH1,13,11\nH2,,\n", kind="grades")
    assert "H1 Protein min 13 each load min 11. H2 No limits." in page
    assert preview(b"ticket,grade,tonnes,protein\nL1,H1,x,14\n", name="mine.csv").count("mine.csv") == 1
    assert site.get("/v1/plan", planned).json()["data"]["plan"]["uplift"] == "2000.00"


def test_the_loads_that_moved_stay_on_the_page_while_only_prices_change(site):
    def page_at(price, uplift):
        site.send("prices.changed", market=account.market, prices={"H1": price})
        site.wait_for("/v1/plan", account, lambda data: data["prices"]["H1"] == price)
        site.wait_for_uplift(account, uplift)
        return words(site.get("/views/grower", account))

    account = site.harvest()
    assert "The loads that moved" not in page_at("321", "2100.00")
    site.send("loads.delivered", **account._asdict(), loads=[load("L3", "H2", "12.6")])
    plan = site.wait_for_uplift(account, "4200.00")
    assert "The loads that moved then Ticket Was in Now in L3 No lot H1 Uplift" in page_at("322", "4400.00")

    commit = {"request_id": "r1", "version": plan["version"], "lot_id": plan["plan"]["lots"][0]["lot_id"]}
    assert site.post("/v1/commits", account, json=commit).is_success
    site.wait_for_uplift(account, "0.00")
    assert "The loads that moved" not in page_at("323", "0.00")


def test_the_desk_lists_and_filters_growers(site, planned):
    def desk(**query):
        return words(site.get("/views/desk", query={"market": planned.market, **query}))

    assert "H1 200 t H2" in desk()
    assert "ash 200 t $2,000 Up to date" in desk(find="AS")
    assert "No grower matches" in desk(find="box")
    assert "No grower matches" in desk(troubled=True)


def test_names_sort_by_their_numbers_whatever_their_accents():
    names = ["9", "10", "Émile", "Farm 9", "farm 10", "Farm 10b", "Zed"]
    assert sorted(names[3:] + names[2::-1], key=alphabetical) == names


def test_every_kind_of_name_stays_text_in_every_view(site):
    account = site.harvest(new_account(AWKWARD, AWKWARD), best=AWKWARD, second_load=AWKWARD)
    trial = site.post("/views/what-if", account, json={})
    site.send("market.held", market=account.market, reason=AWKWARD)
    site.wait_for("/v1/status", account, lambda status: status["status"] == "held")
    for response in (trial, *(site.get(f"/views/{view}", account) for view in ("grower", "desk", "markets"))):
        assert "<script" not in response.text
        assert '"ä"' not in response.text
        assert AWKWARD in unescape(response.text)


@pytest.mark.parametrize("path", ["/", "/desk", "/g"])
def test_a_page_loads_only_its_own_files_and_sends_no_referer(lone_site, path):
    page = lone_site.get(path, by=None)
    assert page.headers["content-security-policy"].startswith("default-src 'none'; script-src 'self';")
    assert (page.headers["referrer-policy"], page.headers["cache-control"]) == ("no-referrer", "no-store")
    for address in re.findall(r'(?:src|href)="([^"]*)"', page.text):
        assert "//" not in address
        assert lone_site.get(address, by=None).status_code == 200
    assert not [file for file in STATIC.glob("*.*s") if "://" in file.read_text(encoding="utf-8")]


@pytest.mark.parametrize(
    ("uplift", "bound", "share"),
    [("9999.99", "10000", "99.9"), ("500", "500", "100"), ("0", "0", "100"), ("-5", "10", "0")],
)
def test_only_a_proven_plan_is_called_the_best(uplift, bound, share):
    assert str(share_of_best(Decimal(uplift), Decimal(bound))) == share


def test_money_keeps_its_cents_only_where_they_matter():
    written = [money(Decimal(amount), "AUD", signed=True) for amount in ("12345.67", "-0.40", "0.00")]
    assert written == ["+$12,346", "−$0.40", "$0"]


def test_the_flow_keeps_every_tonne_and_no_grade_covers_another():
    def lot(grade, **sources):
        parts = [Part(load_id=name, tonnes=tonnes, from_grade=name) for name, tonnes in sources.items()]
        return Lot.model_construct(grade=grade, parts=parts)

    prices = {"C": Decimal(1), "A": Decimal(3), "B": Decimal(2)}
    flow = draw_flow([lot("B", A=1, B=2, C=900), lot("A", B="0.01")], prices)
    assert [(node.grade, str(node.tonnes)) for node in flow.received] == [
        ("A", "1"),
        ("B", "2.01"),
        ("C", "900"),
    ]
    assert [str(flow.tonnes_going(way)) for way in ("up", "same", "down")] == ["900.01", "2", "1"]
    for nodes in (flow.received, flow.lots):
        edges = [
            0,
            *(edge for node in nodes for edge in (node.top, node.top + node.height)),
            flow.height + 0.1,
        ]
        assert edges == sorted(edges)


def test_the_chart_covers_the_last_day_between_round_amounts():
    now = datetime.now(UTC)
    history = [
        Summary.model_construct(
            time=now - timedelta(hours=hours), uplift=Decimal(uplift), committed_by_grade={}
        )
        for hours, uplift in [(30, 5), (8, 1020), (4, 1390), (0, 1200)]
    ]
    chart = draw_chart(history)
    assert [amount for _, amount in chart.levels] == [1000, 1100, 1200, 1300, 1400]
    assert [(point.x, point.y) for point in chart.points] == [(0, 95), (48, 2.5), (96, 50)]
    assert draw_chart(history[:1]) is None


def test_the_chart_does_not_count_a_sale_as_a_loss():
    now = datetime.now(UTC)
    history = [
        Summary.model_construct(
            time=now + timedelta(hours=hour), uplift=Decimal(uplift), committed_by_grade=sold
        )
        for hour, (uplift, sold) in enumerate([(900, {}), (300, {"H1": 50}), (320, {"H1": 50})])
    ]
    assert draw_chart(history).baseline.plan.uplift == 300
    assert draw_chart(history, [now + timedelta(minutes=90)]).baseline.plan.uplift == 320
