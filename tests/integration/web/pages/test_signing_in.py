from datetime import timedelta

from playwright.sync_api import expect

from tests.integration.web.pages.browsing import button, check_accessible, desk_page, grower_page
from tests.service.web.site import token


def test_a_new_tab_is_signed_in_a_link_weakens_nothing_and_signing_out_ends_every_tab(site, context, page):
    account = site.harvest()
    page.goto("./")
    expect(page.locator("#sign-in")).to_be_visible()
    check_accessible(page)
    page.get_by_label("paste a token").fill(token("operator"))
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Markets")).to_be_visible()

    second = context.new_page()
    second.goto(grower_page(account, "link"))
    expect(button(second, "Sell 200.00 t")).to_be_visible()
    second.goto(desk_page(account.market).partition("#")[0])
    expect(second.get_by_label("H1 bid")).to_have_value("320")

    button(page, "Sign out").click()
    expect(second.locator("#sign-in")).to_be_visible()
    expect(second.get_by_label("H1 bid")).to_have_count(0)


def test_each_link_opens_its_own_grower_and_a_token_outranks_it(site, page):
    ash, box = site.harvest(), site.harvest()
    for account, role, sells in ((ash, "grower", 1), (box, "link", 0), (ash, "link", 1)):
        page.goto(grower_page(account, role))
        expect(page.locator("#title")).to_contain_text(account.market)
        expect(button(page, "Sell 200.00 t")).to_have_count(sells)

    page.goto(f"g#{token('link', ash, timedelta(seconds=-1))}")
    expect(page.locator("#sign-in")).to_contain_text("This link expired")
    page.get_by_role("link", name="the page that you are signed in to").click()
    expect(page.locator("#uplift")).to_have_text("$2,000")


def test_only_a_remembered_token_outlasts_the_browser(site, context, page):
    account = site.harvest()
    page.goto(grower_page(account))
    expect(page.locator("#uplift")).to_be_visible()
    context.clear_cookies()  # As closing the browser does.
    page.reload()
    expect(page.locator("#sign-in")).to_be_visible()

    # Where the first release kept one.
    page.evaluate("token => localStorage.setItem('wheatblend-token', token)", token("grower", account))
    for _ in range(2):
        context.clear_cookies()
        page.reload()
        expect(page.locator("#uplift")).to_be_visible()
