import re
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from playwright.sync_api import expect

from tests.integration.web.pages.browsing import (
    DESKTOP,
    button,
    check_accessible,
    confirm,
    desk_page,
    press,
    tab_to,
    upload,
)
from tests.service.web.site import new_account, token


def test_a_desk_starts_a_market_sets_bids_adds_a_grower_and_hands_them_a_link(site, proxy, context, page):
    account = new_account("Zoë")
    context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.goto(f"./#{token('operator')}")
    page.get_by_label("The market's name").fill(account.market)
    upload(page, b"grade,protein min\nH1,13\nH2,11.5\n", "grades.csv")
    expect(page.locator("#upload-preview")).to_contain_text("2 grades, priced in AUD: H1, H2")
    check_accessible(page)
    button(page, "Confirm").click()
    expect(page.locator("#status")).to_contain_text("The market has no prices yet")

    tab_to(page, page.get_by_label("H1 bid"))
    page.keyboard.type("320")
    tab_to(page, page.get_by_label("H2 bid"))
    page.keyboard.type("300\n")
    expect(page.locator("#toast")).to_contain_text("Saved the bids for H1, H2")
    tab_to(page, page.get_by_label("A new grower's name"))
    page.keyboard.type("Zoë\n")
    expect(page.locator("#link-url")).to_have_value(re.compile(f"^{proxy.url}/g#l"))
    page.keyboard.press("Space")
    expect(page.locator("#link-note")).to_contain_text("can sell")
    press(page, button(page, "Copy"))
    expect(page.locator("#link-result")).to_contain_text("Copied")
    link = page.evaluate("navigator.clipboard.readText()")
    opened = site.get("/v1/access", by=link.partition("#")[2]).json()
    assert (opened["role"], opened["grower"], opened["market"]) == ("grower", *account)
    page.keyboard.press("Escape")
    expect(page.locator("#growers")).to_contain_text("Zoë")

    upload_kind = page.get_by_label("The file holds")
    upload_kind.select_option("loads")
    upload(
        page,
        "grower,ticket,grade,tonnes,protein\nZoë,1,H1,100,14\nZoë,2,H2,100,12.5\nbox,3,H2,9,12\n".encode(),
    )
    expect(page.locator("#upload-preview")).to_contain_text("3 loads added")
    button(page, "Confirm").click()
    expect(page.locator("#uplift")).to_have_text("$2,000")
    expect(page.locator("#progress")).to_contain_text("2 of 2")
    check_accessible(page)


def test_a_desk_edits_bids_holds_the_market_and_releases_a_trade(site, page):
    account = site.harvest()
    page.set_viewport_size(DESKTOP)
    page.goto(desk_page(account.market))
    expiry = (datetime.now(ZoneInfo("Australia/Perth")) + timedelta(days=1)).replace(second=0, microsecond=0)
    page.get_by_label("H1 expiry").fill(f"{expiry:%Y-%m-%dT%H:%M}")
    page.get_by_label("H1 bid").fill("340")
    site.send("prices.changed", market=account.market, prices={"H1": "321", "H2": "301"})
    expect(page.get_by_label("H2 bid")).to_have_value("301")
    with page.expect_request("**/v1/market/prices?*") as sent:
        button(page, "Save bids").click()
    body = sent.value.post_data_json
    assert (body["prices"], datetime.fromisoformat(body["expires"]["H1"])) == ({"H1": "340"}, expiry)
    expect(page.locator("#uplift")).to_have_text("$3,900")
    expect(page.locator("#supply .live")).to_contain_text("$340.00 now 200 t")

    button(page, "Hold the market").click()
    page.get_by_label("The reason").fill("checking H1")
    page.keyboard.press("Enter")
    expect(page.locator("#status")).to_contain_text("checking H1")
    button(page, "Release the hold").click()
    expect(page.locator("#status")).to_have_count(0)

    button(page, "Add a bid").click()
    for label, value in {"Bid number": "B1", "Buyer": "Mill", "Most tonnes": "50", "Price": "360"}.items():
        page.locator("#outlet").get_by_label(label).fill(value)
    button(page.locator("#outlet"), "Save").click()
    expect(page.locator("#outlets")).to_contain_text("50 t planned, 50 t left")

    sale = {"request_id": "r", "grade": "H1", "tonnes": "50", "outlet": "B1"}
    assert site.post("/v1/parcels", account, json=sale).status_code == 201
    expect(page.locator("#trades")).to_contain_text("50.00 t sold, for $18,000")
    check_accessible(page)
    button(page, "Release ash's sale").click()
    confirm(page, "The sale is released")
    expect(page.locator("#trades .badge")).to_have_text("Released")


def test_a_mistyped_or_retired_market_is_not_shown_as_live(site, page):
    account = site.harvest()
    page.goto(desk_page(account.market[:-1]))
    expect(page.get_by_role("heading", name="There is no market")).to_be_visible()
    expect(page.locator("#file")).to_have_count(0)
    expect(page.locator("#connection")).to_be_hidden()
    page.get_by_role("link", name=account.market).click()
    expect(page.locator("#connection")).to_be_visible()
    site.send("market.retired", market=account.market)
    expect(page.get_by_role("heading", name="is retired")).to_be_visible()


def test_200_growers_are_paged_sorted_and_found_and_a_stalled_worker_shows(service, site, page):
    market, names = new_account().market, ["Müller", "Sørensen", *(f"farm {n:03}" for n in range(198))]
    site.open_market(market)
    rows = (f"{name},L1,H1,100,20\n{name},L2,H2,{300 - number},12.9" for number, name in enumerate(names))
    export = "\n".join(["grower,ticket,grade,tonnes,protein", *rows])
    assert site.post("/v1/market/loads", query={"market": market}, content=export).status_code == 202
    page.set_viewport_size(DESKTOP)
    page.goto(desk_page(market))
    progress, links = page.locator("#progress"), page.locator("#grower-rows a")
    expect(progress).to_contain_text("200 of 200")

    for typed, found in (("muller", "Müller"), ("SOREN", "Sørensen")):
        page.get_by_label("Find a grower").fill(typed)
        expect(links).to_have_text([found])
    page.get_by_label("Find a grower").fill("")
    page.get_by_label("Sort growers").select_option("name")
    expect(links.first).to_have_text("farm 000")
    press(page, button(page.locator("#growers"), "Next"))
    expect(page.locator("#growers-pager")).to_contain_text("21–40 of 200")
    expect(links.first).to_have_text("farm 020")

    # The grower under the focused link stays there, though they fall from first to last.
    page.get_by_label("Sort growers").select_option("uplift")
    expect(links.first).to_have_text("Müller")
    links.first.focus()
    site.send("loads.removed", grower="Müller", market=market, load_ids=["L2"])
    expect(page.locator("#grower-rows tbody tr").first).to_contain_text("$0")
    expect(links.first).to_be_focused()
    expect(links.first).to_have_text("Müller")

    (worker,) = service.workers()
    worker.suspend()
    try:
        moved = datetime.now(UTC)
        site.send("prices.changed", market=market, prices={"H1": "330"})
        expect(page.locator("#lag")).to_contain_text("Planning is behind")
        expect(progress).to_contain_text("Not known")
    finally:
        worker.resume()
    expect(progress).to_contain_text("200 of 200")
    plans = [line["plan"] for line in site.get("/v1/growers", query={"market": market}).json()["growers"]]
    assert all(datetime.fromisoformat(plan["time"]) > moved for plan in plans)
