import asyncio
import socket

import pytest
from confluent_kafka import Producer

from tests.service.small_market import SmallMarket, at
from wheatblend.errors import Unavailable
from wheatblend.kafka.reader import Reader
from wheatblend.kafka.sender import Sender
from wheatblend.kafka.topics import dangers
from wheatblend.serving.embedded import embedded_broker
from wheatblend.settings import Settings
from wheatblend_schemas.events.envelope import Topic

EVENT = at(1, SmallMarket().prices(H=240))


def test_a_send_to_a_broker_that_never_answers_ends_at_its_deadline():
    async def send(address):
        async with Sender(Settings(kafka_brokers=address), seconds=0.2) as sender:
            await sender.send(EVENT)

    with (
        socket.create_server(("127.0.0.1", 0)) as silent,
        pytest.raises(Unavailable, match="no answer in time"),
    ):
        asyncio.run(send(f"127.0.0.1:{silent.getsockname()[1]}"))


def test_a_producer_that_has_broken_is_replaced():
    async def send(address):
        async with Sender(Settings(kafka_brokers=address)) as sender:
            await sender.send(EVENT)
            await sender._producer.stop()
            with pytest.raises(Unavailable):
                await sender.send(EVENT)
            await sender.send(EVENT)

    with embedded_broker() as address:
        asyncio.run(send(address))


def test_records_are_read_whatever_their_producer_compressed_them_with():
    codecs = ["gzip", "lz4", "snappy", "zstd"]

    async def read(settings):
        async with Reader(settings, Topic.PRICES) as reader:
            return [record.value async for batch in reader.read({}, await reader.ends()) for record in batch]

    with embedded_broker() as address:
        for codec in codecs:
            producer = Producer({"bootstrap.servers": address, "compression.type": codec, "log_level": 0})
            producer.list_topics("wheatblend.prices", timeout=30)
            producer.produce("wheatblend.prices", codec * 1000, key="port")
            assert producer.flush(30) == 0
        values = asyncio.run(read(Settings(kafka_brokers=address, topic_prefix="wheatblend")))
    assert values == [codec.encode() * 1000 for codec in codecs]


@pytest.mark.parametrize(
    ("config", "warning"),
    [
        ({"cleanup.policy": "compact,delete"}, "is compacted"),
        ({"retention.ms": "604800000"}, "keeps events for 7 days, not the 400 needed"),
        ({"retention.bytes": "1000000"}, "drops its oldest events"),
        ({"unclean.leader.election.enable": "true"}, "can lose confirmed events"),
    ],
)
def test_a_topic_that_would_lose_events_is_warned_of(config, warning):
    safe = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
    (danger,) = dangers({**safe, **config}, days=400)
    assert warning in danger
