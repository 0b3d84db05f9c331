import asyncio
import socket

import pytest
from aiokafka import AIOKafkaProducer
from aiokafka.record.default_records import _DefaultRecordBatchBuilderPy
from confluent_kafka import Producer

from tests.service.small_market import SmallMarket, at
from wheatblend.errors import Unavailable
from wheatblend.kafka.reader import Reader
from wheatblend.kafka.sender import Sender
from wheatblend.kafka.topic_configs import dangers
from wheatblend.serving.embedded import embedded_broker
from wheatblend.settings.service import Settings
from wheatblend_schemas.events.envelope import Topic

EVENT = at(1, SmallMarket().prices(H=240))


async def read_prices(address):
    async with Reader(Settings(kafka_brokers=address, topic_prefix="wheatblend"), Topic.PRICES) as reader:
        return [record async for batch in reader.read({}, await reader.ends()) for record in batch]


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
    with embedded_broker() as address:
        for codec in codecs:
            producer = Producer({"bootstrap.servers": address, "compression.type": codec, "log_level": 0})
            producer.list_topics("wheatblend.prices", timeout=30)
            producer.produce("wheatblend.prices", codec * 1000, key="port")
            assert producer.flush(30) == 0
        records = asyncio.run(read_prices(address))
    assert [record.value for record in records] == [codec.encode() * 1000 for codec in codecs]


@pytest.mark.parametrize("codec", [None, "zstd"])
def test_a_header_whose_name_is_not_utf8_does_not_stop_its_partition(codec, monkeypatch):
    class Latin1(str):
        def encode(self, _):
            return super().encode("latin-1")

    async def send(address):
        async with AIOKafkaProducer(bootstrap_servers=address, compression_type=codec) as producer:
            for name in map(Latin1, ("before", "\xff", "after")):
                await producer.send(
                    "wheatblend.prices", name.encode("") * 100, b"port", headers=[(name, b"1")]
                )

    # Only the Python builder lets a name encode itself.
    for module in ("producer", "message_accumulator"):
        builder = f"aiokafka.producer.{module}.DefaultRecordBatchBuilder"
        monkeypatch.setattr(builder, _DefaultRecordBatchBuilderPy)
    with embedded_broker() as address:
        asyncio.run(send(address))
        records = asyncio.run(read_prices(address))
    assert [record.headers[0][0] for record in records] == ["before", "\N{REPLACEMENT CHARACTER}", "after"]
    assert records[1].value == b"\xff" * 100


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
    (danger,) = dangers(Settings(), Topic.LOADS, {**safe, **config})
    assert warning in danger


def test_a_low_size_limit_is_warned_of_only_on_a_topic_of_large_events():
    low, enough = {"max.message.bytes": "1048588"}, {"max.message.bytes": "8388608"}
    (danger,) = dangers(Settings(), Topic.PLANS, low)
    assert danger == "refuses events of more than 1,048,588 bytes; set max.message.bytes=8388608"
    assert [*dangers(Settings(), Topic.LOADS, low), *dangers(Settings(), Topic.PLANS, enough)] == []
