"""What the broker says of itself and of the service's topics."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from typing import NamedTuple

from aiokafka import AIOKafkaClient, TopicPartition
from aiokafka.errors import for_code
from aiokafka.protocol.metadata import MetadataRequest

from wheatblend.errors import Misconfigured, Unavailable
from wheatblend.kafka.connection import PASSING_FAULTS, REQUEST_SECONDS, client_options
from wheatblend.kafka.faults import diagnose, explain
from wheatblend.settings.service import Settings
from wheatblend_schemas.events.envelope import Topic


class Cluster(NamedTuple):
    id: str
    brokers: int
    partitions: dict[Topic, list[TopicPartition]]
    missing: dict[Topic, str]
    """The broker's reason for each topic that it does not have."""


@asynccontextmanager
async def asking(settings: Settings, seconds: float = REQUEST_SECONDS + 5) -> AsyncIterator[None]:
    """Put a deadline on calls to Kafka, and turn their faults into Unavailable."""
    try:
        async with asyncio.timeout(seconds):
            yield
    except Unavailable:
        raise
    except PASSING_FAULTS as error:
        raise explain(settings, error) from error


@asynccontextmanager
async def connected(settings: Settings) -> AsyncIterator[AIOKafkaClient]:
    """A client for a few short requests. If it cannot connect, the error says why."""
    client = AIOKafkaClient(**client_options(settings))
    try:
        async with asking(settings, min(settings.connect_seconds, REQUEST_SECONDS)):
            await client.bootstrap()
            yield client
    except Unavailable as fault:
        # The addresses that the brokers advertise can fail where those in the settings work.
        places = [(broker.host, broker.port) for broker in client.cluster.brokers()] or client.hosts
        causes = await asyncio.gather(*(diagnose(settings, host, port) for host, port, *_ in places))
        lasting = (cause for cause in causes if isinstance(cause, Misconfigured))
        raise next(lasting, None) or next(filter(None, causes), fault) from None
    finally:
        await client.close()


async def describe(settings: Settings, topics: Iterable[Topic], *, create: bool = False) -> Cluster:
    """Ask for metadata, which is no admin request. With `create`, a broker may make topics on first use."""
    names = {settings.topic(topic): topic for topic in topics}
    async with connected(settings) as client:
        answer = await client.send(client.get_random_node(), MetadataRequest(list(names), create))
    cluster = Cluster(getattr(answer, "cluster_id", None) or "", len(answer.brokers), {}, {})
    for code, name, *_, partitions in answer.topics:
        if code or not partitions:
            cluster.missing[names[name]] = for_code(code).__name__
        else:
            cluster.partitions[names[name]] = sorted(TopicPartition(name, row[1]) for row in partitions)
    return cluster
