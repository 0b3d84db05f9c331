"""The routes that change one thing, as the pages use them. test_guard.py has who may call them."""

from datetime import UTC, datetime, timedelta

from tests.service.running import until
from tests.service.web.site import load, new_account
from wheatblend_schemas.events.envelope import Account


def refusal(response):
    return response.status_code, response.json()["detail"]


def test_an_edit_never_starts_a_market(site):
    account = new_account()
    for path, body in {
        "market/prices": {"prices": {"H1": 1}},
        "market/hold": {},
        "growers": {},
        "links": {},
    }.items():
        assert refusal(site.post(f"/v1/{path}", account, json=body))[0] == 404
    assert account.market not in site.get("/v1/markets").json()["markets"]


def test_a_slip_in_a_bid_is_refused_and_holds_no_market(site):
    account = new_account()
    standard = b'price_band = {min = 100, max = 900}\n[[grades]]\nname = "H1"\n'
    receipt = site.post("/v1/standard", account, query={"name": "s.toml"}, content=standard)
    assert receipt.json()["grades"] == ["H1"]

    def set_prices(**body):
        return site.post("/v1/market/prices", account, json=body)

    assert refusal(set_prices(prices={"h1": 3850})) == (
        422,
        "the price of H1, 3850, is above its band, which ends at 900",
    )
    assert refusal(set_prices(prices={"HI": 385})) == (422, "grade 'HI' is not in the market's standard")
    past = (datetime.now(UTC) - timedelta(hours=1)).isoformat()
    assert "has passed" in refusal(set_prices(prices={"H1": 385}, expires={"H1": past}))[1]
    bids = {"bids": [{"bid_id": "B1", "prices": {"H1": 38}}]}
    assert "below its band" in refusal(site.post("/v1/market/bids", account, json=bids))[1]
    assert set_prices(prices={"H1": 385}).status_code == 202


def test_a_contract_outside_the_band_is_kept_with_a_notice_however_it_came(site):
    account = new_account()
    site.send("standard.published", market=account.market, grades=[{"name": "H1"}], price_band={"max": 900})
    site.send("prices.changed", market=account.market, prices={"H1": 380})
    site.send("loads.delivered", **account._asdict(), loads=[load("L1", "H1", "14")])
    contracts = [{"contract_id": f"C{each}", "tonnes": 10, "prices": {"h1": each}} for each in (385, 3850)]
    site.send("contracts.changed", **account._asdict(), contracts=contracts)
    site.wait_for("/v1/plan", account, lambda data: data["plan"].get("contracts"))

    notice = "the price of H1, 3850, is above its band, which ends at 900; it is used as given, so check it"
    lines = site.get("/v1/contracts", account).json()["contracts"]
    assert {line["contract"]["contract_id"]: line["notice"] for line in lines} == {
        "C385": None,
        "C3850": notice,
    }
    assert site.get("/views/grower", account).text.count(notice) == 1


def test_holding_back_one_load_leaves_the_others_held(site):
    account = site.harvest()

    def hold(load_id, held, then):
        assert site.post("/v1/loads/hold", account, json={"load_ids": [load_id], "held": held}).is_success
        until(lambda: site.get("/v1/settings", account).json()["settings"]["held_back"] == then, "it", 60)

    hold("L1", True, then=["L1"])
    hold("L2", True, then=["L1", "L2"])
    hold("L1", False, then=["L2"])
    for path in ("/v1/loads/hold", "/v1/loads/remove"):
        assert refusal(site.post(path, account, json={"load_ids": ["L7"]})) == (
            404,
            "the grower has no load 'L7'",
        )


def test_a_removed_load_comes_back_with_an_export_unasked(site):
    account = site.harvest()
    assert site.post("/v1/loads/remove", account, json={"load_ids": ["L2"]}).status_code == 202
    site.wait_for_uplift(account, "0.00")
    assert site.post(
        "/v1/loads", account, content=b"ticket,grade,tonnes,protein\nL2,H2,100,12.5\n"
    ).is_success
    site.wait_for_uplift(account, "2000.00")


def test_a_link_can_sell_only_if_that_was_asked_for(site, planned):
    for wanted, role in (({}, "link"), ({"may_sell": True}, "grower")):
        url = site.post("/v1/links", planned, json=wanted).json()["url"]
        access = site.get("/v1/access", by=url.partition("/g#")[2]).json()
        assert (access["role"], Account(access["grower"], access["market"])) == (role, planned)
