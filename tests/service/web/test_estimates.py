"""Bid ranges and supply, on a harvest that can be worked out by hand.

One lot takes 100 t of H2 up to H1. It pays while H1's bid is above H2's 300, and the least gain is 1.
"""

from tests.service.running import until
from tests.service.web.site import load, new_account, token


def test_a_lots_range_ends_where_no_blend_would_earn_more(site, planned):
    reply = site.get("/v1/bid-ranges", planned, by=token("link", planned)).json()
    (found,) = reply["ranges"]
    assert (reply["estimate"], found["grade"], found["tonnes"], found["above"]) == (
        True,
        "H1",
        "200.00",
        None,
    )
    assert found["below"].pop("bid") in ("299.99", "300.00")  # It is rounded into the range.
    assert found["below"] == {"tonnes": "100.00", "lots": {}}


def test_a_range_ends_no_later_than_where_its_own_lot_stops_paying(site):
    """The H2 lot adds 100 t × (300 − 250). Only below 100 would making no lot at all be better."""
    ash = new_account()
    floors = {"H1": "13", "H2": "11.5", "FEED": "0"}
    grades = [{"name": name, "limits": {"protein": {"min": floor}}} for name, floor in floors.items()]
    site.send("standard.published", market=ash.market, grades=grades, lots_within=["site"])
    site.send("prices.changed", market=ash.market, prices={"H1": "400", "H2": "300", "FEED": "250"})
    loads = [
        {**load(f"{place}{protein}", grade, protein), "tags": {"site": place}}
        for place, grade, protein in [
            ("N", "H1", "16"),
            ("N", "FEED", "10"),
            ("S", "H2", "12"),
            ("S", "FEED", "11"),
        ]
    ]
    site.send("loads.delivered", **ash._asdict(), loads=loads)
    site.wait_for_uplift(ash, "20000.00")
    ranges = until(lambda: site.get("/v1/bid-ranges", ash).json()["ranges"], "the ranges")
    assert {each["grade"]: each["below"] for each in ranges} == {
        "H1": {"bid": "250.00", "tonnes": "100.00", "lots": {"H2": "200.00"}},
        "H2": {"bid": "250.00", "tonnes": "100.00", "lots": {"H1": "200.00"}},
    }


def test_a_lodged_lot_that_is_unsold_moves_no_range(site):
    ash = site.harvest()
    plan = site.wait_for_uplift(ash, "2000.00")
    made = {"request_id": "r1", "version": plan["version"], "lot_id": plan["plan"]["lots"][0]["lot_id"]}
    assert site.post("/v1/lodgings", ash, json=made).status_code == 201
    site.send("loads.delivered", **ash._asdict(), loads=[load("M1", "H1", "14"), load("M2", "H2", "12.5")])
    until(lambda: site.get("/v1/plan", ash).json()["data"]["load_count"] == 4, "the new loads")
    (found,) = site.get("/v1/bid-ranges", ash).json()["ranges"]
    assert (found["tonnes"], found["below"]["bid"], found["above"]) == ("400.00", "300.00", None)


def test_ranges_follow_a_tick_that_changed_the_lots(site):
    ash = site.harvest()
    site.send("prices.changed", market=ash.market, prices={"H1": "290"})
    site.wait_for("/v1/plan", ash, lambda data: data["prices"]["H1"] == "290")
    grades = [lot["grade"] for lot in site.get("/v1/plan", ash).json()["data"]["plan"]["lots"]]
    assert [each["grade"] for each in site.get("/v1/bid-ranges", ash).json()["ranges"]] == grades != ["H1"]


def supply(site, account, **query):
    return site.get("/v1/supply", query={"market": account.market, "grade": "h1", **query})


def test_supply_adds_up_what_growers_would_hold_at_each_bid(site):
    ash = site.harvest()
    site.harvest(ash._replace(grower="box"))
    reply = supply(site, ash, bid=["299", "301", "350"]).json()
    assert (reply["grade"], reply["price"], reply["grower_count"], reply["growers_left_out"]) == (
        "H1",
        "320",
        2,
        0,
    )
    assert [point["tonnes"] for point in reply["points"]][1:] == ["400.00", "400.00"]
    assert float(reply["points"][0]["tonnes"]) <= 200
    points = supply(site, ash, grower="box").json()["points"]
    assert (len(points), points[0], points[-1]["bid"]) == (9, {"bid": "310.00", "tonnes": "200.00"}, "330.00")


def test_a_question_that_has_no_answer_names_its_cause(site):
    ash = site.harvest()
    for query, status, cause in [
        ({"grade": "DURUM"}, 404, "no live bid for 'DURUM'"),
        ({"grower": "elm"}, 404, "no grower 'elm'"),
        ({"market": "nowhere"}, 404, "no market 'nowhere'"),
        ({"bid": "-1"}, 422, "bid"),
        ({"bid": ["300"] * 102}, 422, "101"),
    ]:
        response = supply(site, ash, **query)
        assert (response.status_code, cause in response.json()["detail"]) == (status, True), response.text
    site.send("market.held", market=ash.market)
    until(lambda: supply(site, ash).status_code == 409, "the hold")
    assert site.get("/v1/bid-ranges", ash).status_code == 409
