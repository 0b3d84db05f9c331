"""An outside party on one deployment's topics, through librdkafka rather than the service's own client."""

import json
import time
import uuid
from collections.abc import Callable, Iterator
from typing import Self

from confluent_kafka import (
    OFFSET_BEGINNING,
    Consumer,
    KafkaError,
    KafkaException,
    Message,
    Producer,
    TopicPartition,
)
from confluent_kafka.admin import AdminClient
from confluent_kafka.cimpl import NewTopic

from testbed.events import Event, Json
from testbed.processes import PATIENCE, wait_until

_NOT_LED_YET = (
    KafkaError.NOT_LEADER_FOR_PARTITION,
    KafkaError.LEADER_NOT_AVAILABLE,
    KafkaError.UNKNOWN_TOPIC_OR_PART,
)
"""A broker lists a new partition, or names a new leader, before it has opened the partition's log."""


class Topics:
    """Topics are named without the prefix, and must exist: the service makes them when it starts."""

    def __init__(self, brokers: str, prefix: str) -> None:
        self.prefix = prefix
        self._client = {
            "bootstrap.servers": brokers,
            "reconnect.backoff.max.ms": 500,
            "socket.nagle.disable": True,
            "log_level": 2,  # Else it reports every try to reach a broker that a test has stopped.
        }
        self._producer = Producer({**self._client, "enable.idempotence": True, "linger.ms": 0})
        self._failures: list[object] = []
        self._readers: dict[str, Reader] = {}

    def send(self, *events: Event) -> None:
        """Returns when the broker has them all."""
        for event in events:
            self.produce(event.topic, event.key, event.encode())
        self.flush()

    def produce(self, topic: str, key: str, value: bytes | None) -> None:
        """Returns at once; `flush` waits for the broker."""
        self._producer.produce(f"{self.prefix}.{topic}", value, key.encode(), on_delivery=self._confirm)
        self._producer.poll(0)

    def flush(self) -> None:
        unsent = self._producer.flush(PATIENCE)
        if unsent or self._failures:
            raise ConnectionError(f"{unsent} records were not confirmed; refusals: {self._failures[:3]}")

    def reader(self, topic: str) -> "Reader":
        if topic not in self._readers:
            self._readers[topic] = Reader(self._client, f"{self.prefix}.{topic}")
        return self._readers[topic]

    def wait_for(
        self, topic: str, wanted: Callable[[Json], object] = bool, seconds: float = PATIENCE
    ) -> Json:
        """The data of the first event on the topic, from its beginning, that is `wanted`."""
        reader = self.reader(topic)
        seen = 0
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            for record in reader.records[seen:]:
                if wanted(data := data_of(record)):
                    return data
            seen = len(reader.records)
            reader.records.extend(reader.poll())
        last = reader.records[-1].value() if reader.records else None
        raise TimeoutError(
            f"no such event among {seen} on {topic} in {seconds:g} s; the last: {last!r:.2000}"
        )

    def read_all(self, topic: str) -> list[Message]:
        """Every record that the topic holds now."""
        return self.reader(topic).catch_up()

    def _confirm(self, error: object, _: Message) -> None:
        if error:
            self._failures.append(error)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._producer.purge()
        for reader in self._readers.values():
            reader.close()


class Reader:
    """Reads all of a topic's partitions from their beginning, in no group."""

    def __init__(self, client: Json, topic: str) -> None:
        self.records: list[Message] = []
        """What `catch_up` and `wait_for` have read. `poll` keeps nothing."""
        self._consumer = Consumer(
            {**client, "group.id": uuid.uuid4().hex, "enable.auto.commit": False, "fetch.wait.max.ms": 100}
        )
        numbers = wait_until(
            lambda: self._consumer.list_topics(topic, PATIENCE).topics[topic].partitions, f"topic {topic}"
        )
        self._partitions = [TopicPartition(topic, number, OFFSET_BEGINNING) for number in numbers]
        self._next = dict.fromkeys(numbers, 0)
        self._consumer.assign(self._partitions)

    def poll(self, seconds: float = 0.1) -> Iterator[Message]:
        """The records that have come, waiting for the first no longer than `seconds`."""
        record = self._consumer.poll(seconds)
        while record is not None:
            if not record.error():
                self._next[record.partition() or 0] = (record.offset() or 0) + 1
                yield record
            record = self._consumer.poll(0)

    def length(self) -> int:
        """How many records have ever been written to the topic."""
        return sum(wait_until(self._ends, "every partition to have a leader").values())

    def catch_up(self) -> list[Message]:
        ends = wait_until(self._ends, "every partition to have a leader")

        def at_the_end() -> bool:
            self.records.extend(self.poll(0))
            return all(self._next[number] >= end for number, end in ends.items())

        wait_until(at_the_end, "the end of the topic")
        return self.records

    def close(self) -> None:
        self._consumer.close()

    def _ends(self) -> dict[int, int] | None:
        try:
            return {
                each.partition: self._consumer.get_watermark_offsets(each, PATIENCE)[1]
                for each in self._partitions
            }
        except KafkaException as error:
            if error.args[0].code() in _NOT_LED_YET:
                return None
            raise


def create_topics(admin: AdminClient, topics: list[NewTopic]) -> None:
    """Returns when the broker lists them, which is some time after the controller has answered."""
    for made in admin.create_topics(topics).values():
        made.result(PATIENCE)
    names = {topic.topic for topic in topics}
    wait_until(lambda: names <= admin.list_topics(timeout=PATIENCE).topics.keys(), "the new topics")


def data_of(record: Message) -> Json:
    data: Json = json.loads(record.value() or b"")["data"]
    return data
