"""One `wheatblend serve` on real Kafka and Redis, behind a proxy. Each test has a market of its own."""

from urllib.parse import urlsplit

import httpx
import pytest

from testbed.redis_node import RedisNode
from testbed.service import Service
from tests.integration.web.pages.proxy import Proxy
from tests.service.web.site import SECRET, Site
from wheatblend_optimizer.compiling import compile_solver

BRIEF_SEARCHES = {"refine_seconds": 0.2}
"""Longer ones would take a core from the browser, long after the test that asked for them."""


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
        with Service(folder / "serve", servers | web | BRIEF_SEARCHES) as running:
            proxy.upstream_port = urlsplit(running.url).port
            yield running
    assert "Traceback" not in running.log


@pytest.fixture(scope="session")
def site(service):
    with httpx.Client(base_url=service.url, trust_env=False, timeout=120) as client:
        yield Site(client)
