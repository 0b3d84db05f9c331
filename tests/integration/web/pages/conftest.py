"""Chromium, in front of a proxy, in front of one `wheatblend serve` on real Kafka and Redis."""

from urllib.parse import urlsplit

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from testbed.processes import program
from testbed.redis_node import RedisNode
from testbed.service import Service
from tests.integration.web.pages.browsing import PHONE
from tests.integration.web.pages.proxy import Proxy
from tests.service.web.site import SECRET, Site
from wheatblend_optimizer.compiling import compile_solver

PATIENCE_MS = 60_000


@pytest.fixture(scope="session")
def proxy():
    with Proxy() as running:
        yield running
        running.shutdown()


@pytest.fixture(scope="session")
def service(tmp_path_factory, kafka, proxy):
    compile_solver()
    folder = tmp_path_factory.mktemp("pages")
    with RedisNode(folder / "redis") as redis:
        servers = {"kafka_brokers": kafka.brokers, "redis_url": redis.url, "topic_prefix": "pages"}
        web = {"http_secret": SECRET, "http_host": "127.0.0.1", "public_url": proxy.url}
        with Service(folder / "serve", servers | web) as running:
            proxy.upstream_port = urlsplit(running.url).port
            yield running
    assert "Traceback" not in running.log


@pytest.fixture(scope="session")
def site(service):
    with httpx.Client(base_url=service.url, trust_env=False, timeout=120) as client:
        yield Site(client)


@pytest.fixture(scope="module")
def browser():
    """Not for the session, since Playwright's event loop would be in the way of other tests' own."""
    expect.set_options(timeout=PATIENCE_MS)
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program("chromium", "chromium"), args=quiet)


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
