import socket

import pytest

from tests.service.web.site import Site
from wheatblend.settings.service import Settings


@pytest.fixture(scope="session")
def site(service):
    """Beside the shared service, on its broker and Redis."""
    with Site.start(service.settings) as running:
        yield running


@pytest.fixture(scope="session")
def planned(site):
    """An account with a plan, for tests that change nothing."""
    return site.harvest()


@pytest.fixture(scope="session")
def no_servers():
    """Settings whose Kafka and Redis are at a port that is held, but refuses connections."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{held.getsockname()[1]}"
        yield Settings(kafka_brokers=address, redis_url=f"redis://{address}")


@pytest.fixture(scope="session")
def lone_site(no_servers):
    with Site.cut_off(no_servers) as running:
        yield running
