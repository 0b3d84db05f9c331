"""Each workaround for Faust, on a real consumer group. Joining one is slow, so the tests share it."""

import asyncio
import time

import pytest
from aiokafka import TopicPartition
from aiokafka.consumer.group_coordinator import CoordinatorGroupRebalance
from aiokafka.errors import KafkaConnectionError

from wheatblend.kafka.reader import Reader
from wheatblend.kafka.sender import Outgoing, Sender
from wheatblend.worker.agents import add_agent
from wheatblend.worker.consuming.consumer import App
from wheatblend.worker.consuming.offsets import OffsetTracker
from wheatblend_schemas.events.envelope import Topic


async def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        await asyncio.sleep(0.02)


class Member:
    """A Faust app whose agent only collects what it is given."""

    def __init__(self, settings, directory):
        self.settings, self.tracker, self.got = settings, OffsetTracker(), []
        self.app = App(settings, self.tracker, str(directory))
        add_agent(self.app, Topic.PRICES, self.got.append)
        self.starting = asyncio.create_task(self.app.start())
        self.consumer = self.app.consumer

    async def send(self, key, *values):
        async with Sender(self.settings) as sender:
            return await sender.deliver([Outgoing(Topic.PRICES, key, value) for value in values])

    async def receive(self, key, *values):
        positions = await self.send(key, *values)
        await eventually(lambda: set(positions) <= {delivery.position for delivery in self.got})
        return positions

    async def committed(self, position):
        await self.consumer.commit()
        async with Reader(self.settings, Topic.PRICES, group=self.settings.group) as reader:
            return (await reader.committed())[TopicPartition(position.topic, position.partition)]

    async def stop(self):
        self.consumer.draining = True
        await self.consumer.leave()
        await self.app.stop()


@pytest.fixture(scope="module")
def run():
    with asyncio.Runner() as runner:
        yield runner.run


@pytest.fixture(scope="module")
def member(servers, run, tmp_path_factory):
    async def join():
        member = Member(servers, tmp_path_factory.mktemp("faust"))
        await eventually(lambda: member.consumer.in_group)
        return member

    yield (joined := run(join()))
    run(joined.stop())


def test_records_dropped_from_a_partition_with_no_commit_are_fetched_again(member, run, monkeypatch):
    kafka, dropped = member.consumer._kafka, []
    fetch = kafka.getmany

    async def drop_the_first(*partitions, **options):
        records = await fetch(*partitions, **options)
        if records and not dropped:
            dropped.append(records)
            member.app.rebalancing_count += 1  # As when a rebalance comes between a fetch and its delivery.
        return records

    monkeypatch.setattr(kafka, "getmany", drop_the_first)
    run(asyncio.sleep(0.3))  # The poll that was under way has ended.
    member.tracker.finish(run(member.receive(b"dropped", b"1")))
    assert dropped


def test_only_finished_records_are_committed_though_the_agent_has_moved_on(member, run):
    first, second, third = run(member.receive(b"order", b"1", b"2", b"3"))
    member.tracker.finish([first, third])
    assert run(member.committed(first)) == second.offset
    member.tracker.finish([second])
    assert run(member.committed(first)) == third.offset + 1


def test_bytes_that_are_not_json_and_tombstones_reach_the_agent(member, run):
    member.tracker.finish(run(member.receive(b"raw", b"\xff{", None)))
    assert [delivery.value for delivery in member.got if delivery.key == b"raw"] == [b"\xff{", None]


def test_faust_keeps_nothing_of_the_records_that_have_passed(member, run):
    member.tracker.finish(run(member.receive(b"many", *[b"1"] * 20)))
    consumer = member.consumer
    assert not any([*consumer._acked.values(), *consumer._acked_index.values(), *consumer._gap.values()])
    assert not consumer.unacked


def test_a_commit_that_fails_is_tried_again_and_stops_nothing(member, run, monkeypatch):
    async def refuse(_):
        raise KafkaConnectionError

    (position,) = run(member.receive(b"outage", b"1"))
    with monkeypatch.context() as outage:
        outage.setattr(member.consumer._kafka, "commit", refuse)
        member.tracker.finish([position])
        assert run(member.committed(position)) <= position.offset
    assert run(member.committed(position)) == position.offset + 1
    assert not member.app.crashed


def test_a_fetch_does_not_wait_as_long_as_faust_would_have_it(member):
    assert member.consumer._kafka._fetcher._fetch_max_wait_ms <= 100


def test_a_slow_second_member_gets_its_share_and_unfinished_records_come_again(
    member, run, tmp_path, monkeypatch
):
    sync = CoordinatorGroupRebalance._on_join_follower

    async def sync_late(rebalance):
        await asyncio.sleep(0.05)
        return await sync(rebalance)

    monkeypatch.setattr(CoordinatorGroupRebalance, "_on_join_follower", sync_late)

    async def join():
        (position,) = await member.receive(b"unfinished", b"1")
        member.got.clear()
        other = Member(member.settings, tmp_path)
        try:
            await eventually(lambda: position in [each.position for each in member.got + other.got])
            await eventually(lambda: member.consumer.in_group and other.consumer.in_group)
            return [each.consumer.owned(position.topic) for each in (member, other)]
        finally:
            await other.stop()

    assert sorted(map(sorted, run(join()))) == [[0, 2], [1, 3]]
