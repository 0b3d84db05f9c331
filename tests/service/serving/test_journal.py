"""The journal of `serve --data`, on the embedded broker with no worker."""

import asyncio
import os
from contextlib import aclosing
from pathlib import Path

import pytest
from aiokafka import AIOKafkaConsumer
from pydantic import SecretStr

from tests.service.small_market import SmallMarket
from wheatblend.errors import Unavailable
from wheatblend.kafka.connection import consumer_options
from wheatblend.kafka.journal import Journal, JournalEntry
from wheatblend.kafka.reader import Reader
from wheatblend.kafka.requests import ask
from wheatblend.kafka.sender import Outgoing, Sender, outgoing
from wheatblend.kafka.topics import ensure_topics
from wheatblend.serving.embedded import embedded_broker, embedded_redis
from wheatblend.serving.journal_replay import JournalReplay, record_of
from wheatblend.settings.service import Settings
from wheatblend_schemas.events.commits import RequestRefused
from wheatblend_schemas.events.envelope import Topic, new_event

LARGE = 600_000


class Start:
    """One start of the service: a new broker, and a journal that may hold something."""

    def __init__(self, settings, journal):
        self.settings, self.journal = settings, journal
        self.replay = JournalReplay(settings, journal, consumed=[Topic.LOADS])

    async def send(self, *records):
        async with Sender(self.settings) as sender:
            for record in records:
                await sender.deliver([record])

    async def on_broker(self, topic, *, finish=False):
        """With `finish`, as the workers would: from their last commit, and committing afterwards."""
        async with Reader(self.settings, topic, group=self.settings.group) as reader:
            start, ends = await reader.committed(), await reader.ends()
            found = [record async for batch in reader.read(start, ends) for record in batch]
        if finish:
            async with AIOKafkaConsumer(
                **consumer_options(self.settings), group_id=self.settings.group
            ) as group:
                group.assign(list(ends))
                await group.commit(ends)
        return [Outgoing(topic, record.key, record.value, list(record.headers)) for record in found]

    async def journalled(self):
        await self.replay.trim()
        return [entry.value async for _, entry in self.journal.read()]


@pytest.fixture(scope="module")
def redis_url():
    with embedded_redis() as url:
        yield url


@pytest.fixture
def start(redis_url):
    prefix = os.urandom(4).hex()

    def run(scenario):
        async def started(brokers):
            settings = Settings(
                kafka_brokers=brokers, journal_url=redis_url, topic_prefix=prefix, create_topics=False
            )
            await ensure_topics(settings)
            async with aclosing(Journal(redis_url, prefix)) as journal:
                this = Start(settings, journal)
                await this.replay.replay()
                return await scenario(this)

        with embedded_broker() as brokers:
            return asyncio.run(started(brokers))

    return run


def test_a_record_comes_again_as_it_was_until_the_workers_have_finished_it(start):
    record = Outgoing(Topic.LOADS, b"ash", b"\xff\x00", [("trace", b"\xfe"), ("empty", None)])
    start(lambda this: this.send(record, Outgoing(Topic.PLANS, b"ash", b"made again from the store")))

    async def finish(this):
        assert await this.journalled() == [record.value]
        assert await this.on_broker(Topic.LOADS, finish=True) == [record]
        assert await this.journalled() == []

    start(finish)


def test_other_topics_keep_their_newest_records_and_the_last_of_each_key(start):
    only = Outgoing(Topic.DEAD_LETTERS, b"rare", b"once", [])
    many = [Outgoing(Topic.DEAD_LETTERS, b"busy", os.urandom(LARGE // 2), []) for _ in range(6)]

    async def write(this):
        await this.send(only, *many)
        await this.replay.trim()

    start(write)
    kept = start(lambda this: this.on_broker(Topic.DEAD_LETTERS))
    assert sorted(kept, key=lambda record: record.key) == [*many[-3:], only]


def test_a_burst_that_overflows_the_broker_still_reaches_the_workers(start):
    burst = [Outgoing(Topic.LOADS, b"ash", os.urandom(LARGE), []) for _ in range(12)]

    async def overflow(this):
        await this.send(*burst)
        read = await this.on_broker(Topic.LOADS, finish=True)
        assert burst[0] not in read
        while await this.journalled():
            read += await this.on_broker(Topic.LOADS, finish=True)
        assert {record.value for record in read} == {record.value for record in burst}

    start(overflow)


def test_a_record_that_cannot_be_kept_is_not_confirmed(start, tmp_path):
    async def send(this):
        this.settings = this.settings.model_copy(update={"journal_url": SecretStr(f"unix://{tmp_path}/gone")})
        await this.send(Outgoing(Topic.LOADS, b"ash", b"{}"))

    with pytest.raises(Unavailable, match="the data folder did not confirm"):
        start(send)


def test_an_answer_is_kept_before_it_is_given_even_if_its_worker_dies_first(start):
    request = new_event(SmallMarket("port").release("r1", "c1"))
    answer = new_event(RequestRefused(grower="ash", market="port", request_id="r1", reason="no such sale"))

    async def answered(this):
        asking = asyncio.create_task(ask(this.settings, request, seconds=60))
        while not await this.on_broker(Topic.COMMIT_REQUESTS):
            pass
        async with Sender(this.settings.model_copy(update={"journal_url": None})) as dying_worker:
            await dying_worker.send(answer)
        return await asking

    assert start(answered) == answer.data
    assert start(lambda this: this.on_broker(Topic.COMMITS)) == [outgoing(answer)]


def test_an_entry_of_format_1_opens():
    entry = JournalEntry.model_validate_json((Path(__file__).parent / "stored/journal-1.json").read_bytes())
    assert record_of(entry) == Outgoing(Topic.LOADS, b"ash/port", b"{}", [("trace", b"7")])
