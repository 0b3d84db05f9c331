"""What the tests of the pages do in a browser, and the markets that they do it in."""

import threading
from contextlib import contextmanager
from itertools import count
from urllib.parse import urlencode

from playwright.sync_api import expect

from tests.integration.conftest import TOOLS
from tests.service.web.site import token
from wheatblend.synthetic import move_prices, synthetic_loads, synthetic_prices, synthetic_standard

PHONE, DESKTOP = {"width": 360, "height": 780}, {"width": 1280, "height": 900}
AXE = TOOLS / "node_modules" / "axe-core" / "axe.min.js"


def grower_page(account, role="grower"):
    return f"g#{token(role, account)}"


def desk_page(market):
    return f"desk?{urlencode({'market': market})}#{token('operator')}"


def button(scope, name):
    return scope.get_by_role("button", name=name)


def upload(page, content, name="mine.csv"):
    page.set_input_files("#file", {"name": name, "mimeType": "text/csv", "buffer": content})


def confirm(page, outcome):
    """In the dialog that asks first."""
    page.locator("#ask-confirm").click()
    expect(page.locator("#ask-result")).to_contain_text(outcome)
    button(page.locator("#ask"), "Close").click()


def tab_to(page, target, key="Tab"):
    """Reach a control by the keyboard alone."""
    handle = target.element_handle()
    for _ in range(150):
        if handle.evaluate("node => node === document.activeElement"):
            return
        page.keyboard.press(key)
    raise AssertionError(f"{key} never reached {target}")


def press(page, target, key="Tab"):
    tab_to(page, target, key)
    page.keyboard.press("Enter")


def check_accessible(page):
    """Nothing serious by axe-core's rules, and nothing wider than the window."""
    assert AXE.exists(), "run .ci/install-tools"
    if not page.evaluate("'axe' in window"):
        page.evaluate(AXE.read_text(encoding="utf-8") + ";0")
    page.evaluate(
        "Element.prototype.animate = () => {}; document.getAnimations().forEach(each => each.finish())"
    )
    found = page.evaluate("axe.run({resultTypes: ['violations'], preload: false})")["violations"]
    serious = [each for each in found if each["impact"] in ("serious", "critical")]
    assert [(each["id"], [node["html"] for node in each["nodes"][:3]]) for each in serious] == []
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]


def open_synthetic_market(site, market, loads_by_grower):
    site.send("standard.published", market=market, **synthetic_standard().model_dump(mode="json"))
    send_prices(site, market, synthetic_prices(1))
    for seed, (grower, loads) in enumerate(loads_by_grower.items()):
        harvest = [load.model_dump(mode="json") for load in synthetic_loads(loads, seed)]
        site.send("loads.delivered", grower=grower, market=market, loads=harvest)


def send_prices(site, market, prices):
    site.send("prices.changed", market=market, prices={grade: str(bid) for grade, bid in prices.bids.items()})


@contextmanager
def prices_moving(site, market, seconds=1.0):
    """Of a synthetic market."""
    stop = threading.Event()

    def feed():
        for tick in count():
            send_prices(site, market, move_prices(synthetic_prices(1), tick))
            if stop.wait(seconds):
                return

    thread = threading.Thread(target=feed)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def wait_for_change(locator):
    expect(locator).not_to_have_text(locator.text_content())
