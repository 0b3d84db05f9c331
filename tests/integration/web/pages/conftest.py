"""Chromium, in front of the proxy."""

import pytest
from playwright.sync_api import expect, sync_playwright

from testbed.processes import program
from tests.integration.web.pages.browsing import PHONE

PATIENCE_MS = 60_000


@pytest.fixture(scope="module")
def browser():
    """Not for the session, since Playwright's event loop would be in the way of other tests' own."""
    expect.set_options(timeout=PATIENCE_MS)
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    shell = program("chromium-headless-shell", "chromium-headless-shell")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shell, args=[*quiet, "--disable-gpu"])


@pytest.fixture
def context(browser, service, proxy):
    """A phone's. A script's error, a breach of the security policy or an alert box fails the test."""
    faults = []
    context = browser.new_context(
        base_url=f"{proxy.url}/", viewport=PHONE, timezone_id="Australia/Perth", locale="en-AU"
    )
    context.set_default_timeout(PATIENCE_MS)
    context.on("weberror", lambda error: faults.append(error.error))
    context.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    context.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
    context.on(
        "request", lambda sent: sent.url.startswith((proxy.url, "blob:", "data:")) or faults.append(sent.url)
    )
    yield context
    context.close()
    proxy.mend()
    assert faults == []


@pytest.fixture
def page(context):
    return context.new_page()
