"""Bringing the store up to every fact that the broker has confirmed, before a request is decided."""

from wheatblend.kafka.partitions import Partitions
from wheatblend.positions import Position
from wheatblend.store.writing import Store
from wheatblend.worker.consuming.intake import Delivery, read
from wheatblend.worker.restoring.restore import FACT_TOPICS


async def catch_up(store: Store, partitions: Partitions) -> None:
    """Apply the facts up to where their topics end now. A feed that goes on does not move that goal.

    What the recorders have not yet applied is read here, so that a sale waits for no other worker, which
    may be dead. Recording twice does no harm, and the recorders still send the replans and dead letters.
    """
    topics = {partition: topic for topic in FACT_TOPICS for partition in partitions.of(topic)}
    ends = await partitions.ends(topics)
    applied = await store.offsets(partitions.cluster_id)
    for partition, topic in topics.items():
        offset = applied.get(partition, 0)
        while offset < ends[partition]:
            records, offset = await partitions.fetch(partition, offset)
            facts = [facts for record in records if (facts := read(Delivery.of(topic, record)).facts)]
            await store.record(facts, [Position(partition.topic, partition.partition, offset - 1)])
