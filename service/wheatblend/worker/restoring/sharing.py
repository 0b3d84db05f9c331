"""Dividing a restore between the workers that are doing it."""

from collections.abc import AsyncIterator
from typing import NamedTuple

from aiokafka import ConsumerRecord, TopicPartition

from wheatblend.kafka.reader import Offsets, Reader
from wheatblend.positions import Position
from wheatblend.store.writing import Store

_LEASE_SECONDS = 600


class Stretch(NamedTuple):
    """The records of one partition that the store lacks."""

    reader: Reader
    partition: TopicPartition
    start: int
    end: int

    def batches(self) -> AsyncIterator[list[ConsumerRecord]]:
        until = dict.fromkeys(self.reader.partitions, 0) | {self.partition: self.end}
        return self.reader.read({self.partition: self.start}, until)


async def stretches(store: Store, reader: Reader, ends: Offsets) -> AsyncIterator[Stretch]:
    """Each is marked as applied when the caller asks for the next.

    First come those that no other worker has begun, and then any that are still unfinished: every step of a
    restore may be done twice, so no worker has to wait for one that may have died.
    """
    for only_unclaimed in (True, False):
        for partition, end in ends.items():
            start = (await store.offsets(reader.cluster_id)).get(partition, 0)
            name = f"{store.epoch_name}:{partition.topic}:{partition.partition}"
            if start < end and (not only_unclaimed or await store.lease(name, _LEASE_SECONDS)):
                yield Stretch(reader, partition, start, end)
                await store.record([], [Position(partition.topic, partition.partition, end - 1)])
