import re
from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect
from python_calamine import CalamineWorkbook

from tests.integration.web.pages.browsing import (
    DESKTOP,
    button,
    check_accessible,
    confirm,
    grower_page,
    open_synthetic_market,
    press,
    prices_moving,
    tab_to,
    upload,
    wait_for_change,
)
from tests.service.web.site import AWKWARD, load, new_account
from wheatblend.synthetic import synthetic_loads

ROUNDING_PIXELS = 5
"""A browser scrolls by whole pixels, so each update may leave a fraction."""
EXPORT = b"""Ticket #,Grade,Zug,NGR,Status,PRGR
<script>alert(1)</script>,H1,100,20000001,Available,14.00%
5102,H2,100,20000001,Available,12.50%
5103,H2,28,20000001,Sold,12.90%
7001,H2,30,20000002,Available,12.00%
"""


def test_an_upload_is_previewed_put_right_from_lists_confirmed_and_undone(service, site, page):
    account = new_account(AWKWARD, AWKWARD)
    site.open_market(account.market)
    link = service.run("token", "link", account.grower, "--market", account.market).stdout.strip()
    page.goto(link)
    expect(page.get_by_role("heading", name="No loads yet")).to_be_visible()
    preview = page.locator("#upload-preview")

    upload(page, EXPORT)
    expect(preview).to_contain_text("name it with the list “Tonnes”")
    check_accessible(page)
    preview.get_by_label("Tonnes").select_option(label="Zug")
    expect(preview).to_contain_text("choose one with the list “Grower”")
    assert not re.search("--|parameter|load_id", preview.inner_text())
    preview.locator("[name=file_grower]").select_option("20000001")
    expect(preview).to_contain_text("2 loads added")
    expect(preview.get_by_role("row", name="Zug")).to_contain_text("Tonnes")
    assert site.get("/v1/plan", account).status_code == 404

    button(preview, "Confirm").click()
    expect(page.locator("#uplift")).to_have_text("$2,000")
    expect(page.locator("#upload-result")).to_contain_text("Loads: 2 added")
    expect(page.locator("#upload-result")).to_be_in_viewport()
    expect(page.locator("#tickets")).to_contain_text("<script>alert(1)</script>")
    expect(page.locator("#right-to-sell")).to_contain_text("Ask your grain handler")
    expect(button(page, "Sell")).to_have_count(0)
    assert link.partition("#")[2] not in page.url + service.log

    button(page, "See your plan").click()
    expect(page.locator("#uplift")).to_be_in_viewport()
    button(page, "Undo this upload").click()
    expect(page.locator("#headline")).to_contain_text("You have no loads left")


def test_an_upload_whose_answer_is_lost_is_not_said_to_have_failed(site, proxy, page):
    page.goto(grower_page(site.harvest()))
    upload(page, b"ticket,grade,tonnes,protein\nL3,H2,100,12.6\n")
    expect(page.locator("#upload-preview")).to_contain_text("2 loads not in the file, and kept")
    proxy.loses_replies_to = "/v1/loads"
    button(page, "Confirm").click()
    expect(page.locator("#upload-result")).to_contain_text("It is not known whether the file was taken")
    expect(page.locator("#uplift")).to_have_text("$4,000")


def test_a_grower_holds_back_sets_alerts_and_sells_by_keyboard_alone(site, page):
    account = site.harvest()
    page.goto(grower_page(account))
    expect(page.locator("#make")).to_contain_text("Lot 1: 200.00 t of H1")
    expect(page.locator("#make-rows")).to_be_in_viewport(ratio=1)

    press(page, button(page, "Find a ticket"))
    press(page, button(page, "Hold back: L2"))
    expect(page.locator("#uplift")).to_have_text("$0")
    site.send("prices.changed", market=account.market, prices={"H1": "325"})
    site.wait_for("/v1/plan", account, lambda data: data["prices"]["H1"] == "325")
    expect(page.locator("#latest")).to_contain_text("There are still no lots")
    expect(page.locator("#own-change")).to_contain_text(
        "held back were changed. Blending added $2,000 before"
    )
    expect(button(page, "Blend again: L2")).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.locator("#uplift")).to_have_text("$2,500")

    tab_to(page, page.get_by_label("Change my lots only"), "Shift+Tab")
    page.keyboard.type("250")
    page.keyboard.press("Tab")
    page.keyboard.type("900\n")
    expect(page.locator("#toast")).to_contain_text("Your settings are saved")

    with page.expect_download() as download:
        press(page, button(page, "Workbook to hand in"), "Shift+Tab")
    with download.value.path().open("rb") as file:
        assert CalamineWorkbook.from_filelike(file).get_sheet_by_name("Lots").to_python()[1][:2] == [1, "H1"]

    press(page, button(page, "Sell 200.00 t of H1"))
    expect(page.locator("#ask-confirm")).to_be_enabled()
    check_accessible(page)
    press(page, page.locator("#ask-confirm"), "Shift+Tab")
    expect(page.locator("#ask-result")).to_contain_text("200.00 t of H1 at 325.00 AUD")
    page.keyboard.press("Escape")
    expect(page.locator("#committed")).to_contain_text(re.compile(r"\$65,000.*sold \d+ \w+", re.DOTALL))
    expect(page.locator("#headline")).to_contain_text("All your grain is sold")
    expect(page.locator("#tickets")).not_to_contain_text("cannot be blended:")
    settings = site.get("/v1/settings", account).json()["settings"]
    assert (float(settings["min_gain"]), float(settings["alert_threshold"])) == (250, 900)


def test_a_sale_is_refused_if_the_price_that_was_shown_has_fallen(site, page):
    account = site.harvest()
    page.goto(grower_page(account))
    button(page, "Sell 200.00 t of H1").dblclick()
    site.send("prices.changed", market=account.market, prices={"H1": "310"})
    expect(page.locator("#uplift")).to_have_text("$1,000")
    expect(page.locator("#ask-about")).to_contain_text("$320.00")
    confirm(page, "That was not done")
    assert site.get("/v1/trades", account).json()["trades"] == []


def test_a_contract_is_entered_and_filled_from_a_lot_that_is_marked_as_made(site, page):
    account = site.harvest()
    site.send("loads.delivered", **account._asdict(), loads=[load("L9", "X", "9")])
    page.set_viewport_size(DESKTOP)
    page.goto(grower_page(account))
    expect(page.locator("#barred")).to_contain_text("1 load cannot be blended: its grade X is not in")
    button(page, "Remove: L9").click()
    confirm(page, "The ticket is removed")
    expect(page.locator("#barred")).to_have_count(0)

    button(page, "Add a contract").click()
    for label, value in {
        "Contract number": "F1",
        "Buyer": "Mill",
        "Tonnes in all": "150",
        "Price": "350",
    }.items():
        page.locator("#outlet").get_by_label(label).fill(value)
    check_accessible(page)
    button(page.locator("#outlet"), "Save").click()
    expect(page.locator("#sell")).to_contain_text("150.00 t of H1 to Mill")
    expect(page.locator("#sell")).to_contain_text("50.00 t of H1 for cash")

    button(page, "Mark made: lot 1").click()
    confirm(page, "marked as made")
    button(page, "Sell 150.00 t of H1 to Mill").click()
    page.get_by_label("Tonnes to sell").fill("100")
    confirm(page, "100.00 t of H1 at 350.00")
    expect(page.locator("#contracts")).to_contain_text("100.00 t delivered, 50.00 t planned")
    expect(page.locator("#committed")).to_contain_text("$35,000")
    check_accessible(page)


def test_the_page_says_why_there_is_no_blend_and_when_it_is_not_live(site, proxy, page):
    account = site.harvest()
    page.goto(grower_page(account))
    page.get_by_label("H1", exact=True).fill("350")
    page.keyboard.press("Enter")
    claim = page.get_by_text("Blending would add $5,000")
    expect(claim).to_be_visible()

    soon = dict.fromkeys(("H1", "H2"), (datetime.now(UTC) + timedelta(seconds=1)).isoformat())
    site.send("prices.changed", market=account.market, prices={"H1": "320", "H2": "300"}, expires=soon)
    expect(page.locator("#headline")).to_contain_text("All the bids have expired")
    expect(claim).to_be_hidden()
    expect(page.get_by_text("Out of date.")).to_be_visible()
    expect(page.get_by_label("H2", exact=True)).to_be_visible()

    proxy.cut()
    expect(page.locator("#trouble")).to_contain_text("Not live")
    assert page.evaluate("scrollY") > 500
    expect(page.locator("#trouble")).to_be_in_viewport()
    button(page, "Sign out").click(trial=True)
    proxy.mend()
    expect(page.locator("#trouble")).to_be_hidden()


def test_700_loads_can_be_searched_and_read_while_prices_move(site, page):
    account = new_account()
    open_synthetic_market(site, account.market, {account.grower: 700})
    page.goto(grower_page(account))
    expect(page.locator("#make")).to_contain_text("Other lots pay more at a bid")
    check_accessible(page)
    with prices_moving(site, account.market):
        last = synthetic_loads(700, 0)[-1].load_id
        page.get_by_label("Find a ticket").fill(last.lower())
        expect(page.locator("#ticket-rows li")).to_have_count(1)
        expect(page.locator("#ticket-rows")).to_contain_text(re.compile(r"[Ii]n\s+(lot \d+|no lot\.\s+\w+)"))

        field = page.locator("#trial-prices input:visible").first.element_handle()
        field.type("41")
        place = field.bounding_box()["y"]
        for _ in range(2):
            wait_for_change(page.locator("#uplift"))
        page.keyboard.type("2.5")
        assert field.input_value() == "412.5"
        assert abs(field.bounding_box()["y"] - place) < ROUNDING_PIXELS

        largest = page.locator(".lot").first.element_handle()
        largest.evaluate("lot => { document.activeElement.blur(); lot.scrollIntoView(); scrollBy(0, -195) }")
        place = largest.bounding_box()["y"]
        for _ in range(2):
            wait_for_change(page.locator("#uplift"))
        assert abs(largest.bounding_box()["y"] - place) < ROUNDING_PIXELS
