"""Restoring Redis from Kafka, on the embedded servers."""

import asyncio
import os
import subprocess
import sys

from confluent_kafka import Consumer, TopicPartition

from tests.service.small_market import SmallMarket, load
from tests.service.store.steps import in_a_loop
from tests.service.worker.stages import running
from wheatblend.kafka.sender import outgoing
from wheatblend_schemas.events.envelope import new_event


@in_a_loop
async def test_an_emptied_store_comes_back_with_its_commits_and_higher_versions(servers):
    port = SmallMarket()
    async with running(servers) as stages:
        await stages.record(*port.opening())
        first = (await stages.plan(port)).data
        await stages.record(port.loads(load("L3", 12), load("L4", 10)), port.prices(H=250))
        await stages.plan(port)
        answer = await stages.seller.answer(port.commit("r1", L3=100, L4=100))
        before = (await stages.plan(port)).data

        await stages.redis.flushall()
        restored = (await stages.plan(port)).data
        assert restored.version > before.version + 1000
        assert (restored.facts, restored.change, restored.warm) == (before.facts, "repriced", True)
        assert restored.plan.committed == before.plan.committed != ()
        assert await stages.seller.answer(port.commit("r1", L3=100, L4=100)) == answer
        assert (await stages.seller.answer(port.commit("r2", first))).data.lot.lot_id == first.plan.lots[
            0
        ].lot_id


@in_a_loop
async def test_a_new_worker_notices_that_redis_lacks_an_event_whose_offset_was_committed(servers):
    port = SmallMarket()
    async with running(servers) as stages:
        await stages.record(*port.opening())
        (lost,) = await stages.sender.deliver([outgoing(new_event(port.prices(H=250)))])
    group = Consumer({"bootstrap.servers": servers.kafka_brokers, "group.id": servers.group})
    group.commit(offsets=[TopicPartition(lost.topic, lost.partition, lost.offset + 1)], asynchronous=False)
    group.close()
    async with running(servers) as stages:
        assert (await stages.plan(port)).data.prices["H"] == 250


@in_a_loop
async def test_rebuild_brings_back_a_key_that_was_lost_unnoticed(servers):
    port = SmallMarket()
    async with running(servers) as stages:
        await stages.record(*port.opening())
        assert await stages.redis.delete(f"{servers.topic_prefix}:account:{port.account.key}:loads")
    command = [sys.executable, "-m", "wheatblend", "rebuild"]
    env = {**os.environ, **servers.environment()}
    assert b"Restored" in await asyncio.to_thread(subprocess.check_output, command, env=env)
    async with running(servers) as stages:
        assert (await stages.plan(port)).data.plan.uplift == 2000
