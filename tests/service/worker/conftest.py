import asyncio

import pytest

from tests.service.running import Client
from wheatblend.kafka.topics import ensure_topics
from wheatblend.serving.embedded import embedded_servers
from wheatblend.settings.service import Settings


@pytest.fixture(scope="module")
def servers():
    """The settings of an embedded broker, with its topics, and Redis.

    A small search ends once it is proven best, so the long limit only matters on a loaded machine.
    """
    given = Settings(
        kafka_brokers=None, redis_url=None, session_timeout_seconds=3, quick_seconds=5, refine_seconds=0
    )
    with embedded_servers(given) as settings:
        asyncio.run(ensure_topics(settings))
        yield settings


@pytest.fixture(scope="module")
def client(servers):
    yield (client := Client(servers))
    client.close()
