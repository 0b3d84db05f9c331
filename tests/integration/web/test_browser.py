"""The pages in Chromium, served by `wheatblend serve` on real Kafka and Redis."""

from datetime import timedelta
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from testbed.processes import program
from tests.service.web.site import AWKWARD, new_account, token
from wheatblend_schemas.files.plans.reading import read_plan
from wheatblend_schemas.source import Source

PATIENCE_MS = 90_000
TICKETS = b"""Ticket #,Commodity,Grade,Net Tonnes (mt),Received Date,NGR,Status,PRGR
<script>alert(1)</script>,Wheat,H1,100,4-Nov-25,20000001,Available,14.00%
5102,Wheat,H2,100,4-Nov-25,20000001,Available,12.50%
5103,Wheat,H2,28,5-Nov-25,20000001,Sold,12.90%
"""


@pytest.fixture
def page():
    """A phone's. An error in a script, a breach of the security policy or an alert box fails the test."""
    faults = []
    expect.set_options(timeout=PATIENCE_MS)
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium", "chromium"), args=quiet)
        page = browser.new_page(viewport={"width": 360, "height": 780})
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        yield page
        browser.close()
    assert faults == []


def upload(page, content):
    page.set_input_files("#file", {"name": "mine.csv", "mimeType": "text/csv", "buffer": content})


def test_a_grower_uploads_tickets_and_sees_the_plan_follow_the_price(service, site, page):
    account = new_account(AWKWARD, AWKWARD)
    site.open_market(account.market)
    link = service.run("token", "link", account.grower, "--market", account.market).stdout.strip()
    requests = []
    page.on("request", lambda request: requests.append(request))

    page.goto(link)
    expect(page.get_by_role("heading", name="No loads yet")).to_be_visible()
    assert page.locator("h1:visible").text_content() == AWKWARD.replace("\r\n", "\n")
    upload(page, TICKETS.replace(b"12.50%", b"125%"))
    expect(page.locator("#upload-result")).to_contain_text("mine.csv, row 3")
    upload(page, TICKETS)
    expect(page.locator("#uplift")).to_have_text("$2,000")
    expect(page.locator("#upload-result")).to_contain_text("Received 2 loads, 200 t.")

    page.locator(".lot summary", has_text="2 loads").click()
    page.get_by_label("H1", exact=True).fill("350")
    site.send("prices.changed", market=account.market, prices={"H1": "335"})
    expect(page.locator("#uplift")).to_have_text("$3,500")
    expect(page.locator("#changes")).to_contain_text("+$1,500")
    expect(page.locator("#chart path")).to_have_count(1)
    # What the grower had opened and typed is as they left it.
    expect(page.get_by_role("cell", name="<script>alert(1)</script>")).to_be_visible()
    expect(page.get_by_label("H1", exact=True)).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.locator("#what-if-result")).to_contain_text("Blending would add $5,000")

    with page.expect_download() as download:
        page.get_by_role("button", name="Excel", exact=True).click()
    (lot,) = read_plan(Source("plan.xlsx", Path(download.value.path()).read_bytes())).lots
    assert (lot.grade, len(lot.parts)) == ("H1", 2)

    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert sum(request.resource_type == "document" for request in requests) == 1
    secret = link.partition("#")[2]
    assert secret not in page.url + service.log
    for request in requests:
        assert request.url.startswith(service.url)
        assert secret not in request.url.partition("#")[0] + request.headers.get("referer", "")

    page.goto(f"{service.url}/g#{token('link', account, timedelta(seconds=-1))}")
    expect(page.locator("#sign-in")).to_contain_text("This link expired")
    expect(page.locator("#uplift")).to_have_count(0)


def test_a_desk_signs_in_moves_prices_and_commits_a_lot_across_a_restart(service, site, page):
    account = site.harvest(new_account(AWKWARD))
    page.goto(service.url)
    page.get_by_label("paste a token").fill(token("operator"))
    page.get_by_role("button", name="Sign in").click()
    page.get_by_role("link", name=account.market).click()
    expect(page.locator("#connection")).to_have_text("Live")

    assert service.stop() == 0
    expect(page.locator("#connection")).to_contain_text("Reconnecting")
    service.start()
    upload(page, b"grade,price\nH1,340\n")
    expect(page.locator("#uplift")).to_have_text("$4,000")

    page.get_by_label("Find a grower").fill("nobody")
    expect(page.locator("#growers")).to_contain_text("No grower matches")
    page.get_by_label("Find a grower").fill("<script>")
    page.get_by_role("link", name="<script>").click()
    page.get_by_role("button", name="Commit this lot").click()
    page.get_by_role("button", name="Commit lot").click()
    expect(page.locator("#commit-result")).to_contain_text("200.00 t of H1 at 340")
    expect(page.locator("#committed")).to_contain_text("$68,000")

    page.get_by_role("button", name="Close").click()
    page.get_by_role("button", name="Sign out").click()
    expect(page.locator("#sign-in")).to_be_visible()
