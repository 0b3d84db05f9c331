"""A sender whose clock is 50 minutes fast dates both its event and its record by it."""

import asyncio
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from confluent_kafka import Producer
from confluent_kafka.admin import ConfigResource, NewTopic

from testbed import events
from testbed.processes import PATIENCE, wait_until
from testbed.topics import create_topics
from wheatblend.kafka.sender import Sender
from wheatblend.settings.service import Settings
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.wire import MAX_TIME_AHEAD, decode


def send_early(kafka, topics, event):
    producer = Producer({"bootstrap.servers": kafka.brokers})
    stamp = int(event.time.timestamp() * 1000)
    producer.produce(f"{topics.prefix}.{event.topic}", event.encode(), event.key, timestamp=stamp)
    assert producer.flush(PATIENCE) == 0


def test_its_event_is_a_dead_letter_and_a_correction_stands_also_after_a_restore(
    admin, serve, kafka, topics, redis_node
):
    # The prices topic is from an earlier release, and the operator has chosen for the settings topic.
    prices, kept = f"{topics.prefix}.prices", {"retention.ms": "-1", "segment.ms": "3600000"}
    chosen = NewTopic(f"{topics.prefix}.settings", 1, config=kept | {"message.timestamp.type": "CreateTime"})
    create_topics(admin, [NewTopic(prices, 1, config=kept), chosen])
    service = serve()
    (described,) = admin.describe_configs([ConfigResource("topic", prices)]).values()
    assert {name: described.result(PATIENCE)[name].value for name in kept} == kept
    (warning,) = (line["note"] for line in service.logged("unsafe_topic") if "clock" in line["note"])
    assert chosen.topic in warning

    topics.send(*events.small_harvest())
    ahead = datetime.now(UTC) + timedelta(minutes=50)
    fast = replace(events.prices_changed("port", {"H1": 999}), time=ahead)
    send_early(kafka, topics, fast)
    send_early(
        kafka,
        topics,
        replace(events.Event("settings", "port", "market.held", {"market": "port"}), time=ahead),
    )
    topics.send(events.prices_changed("port", {"H1": 325}))
    topics.wait_for("plans", lambda data: data["prices"]["H1"] == "325")
    wait_until(lambda: len(service.logged("dead_letter")) == 2, "both dead letters")
    assert all("is in the future" in line["cause"] for line in service.logged("dead_letter"))

    redis_node.client().flushall()
    topics.send(events.prices_changed("port", {"H1": 330}))
    topics.wait_for("plans", lambda data: data["prices"]["H1"] == "330")

    async def send_as_a_command_does():
        async with Sender(Settings(kafka_brokers=kafka.brokers, topic_prefix=topics.prefix)) as sender:
            await sender.send(decode(fast.encode()))

    with pytest.raises(InputError, match="Check the sender's clock"):
        asyncio.run(send_as_a_command_does())


def test_by_senders_timestamps_a_restore_does_not_accept_what_was_refused_as_early(
    admin, serve, kafka, topics, redis_node
):
    config = {"message.timestamp.type": "CreateTime"}
    create_topics(admin, [NewTopic(f"{topics.prefix}.prices", 1, config=config)])
    service = serve(checkpoint_seconds=3600)
    topics.send(*events.small_harvest())
    topics.wait_for("plans")
    ahead = datetime.now(UTC) + MAX_TIME_AHEAD + timedelta(seconds=15)
    send_early(kafka, topics, replace(events.prices_changed("port", {"H1": 999}), time=ahead))
    wait_until(lambda: service.logged("dead_letter"), "the dead letter")
    wait_until(lambda: ahead - datetime.now(UTC) < MAX_TIME_AHEAD, "the time to be near enough to pass")
    redis_node.client().flushall()
    assert topics.wait_for("plans", lambda data: data["version"] > 1000)["prices"]["H1"] == "320"
