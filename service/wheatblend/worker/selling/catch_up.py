"""Bringing the store up to every fact that the broker has confirmed, before a request is decided."""

from wheatblend.kafka.journal import Journal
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


class JournalFollower:
    """Under `serve --data`, a burst can push confirmed facts out of the broker before they are recorded.

    The journal keeps each until it is, so a sale takes them from there.
    """

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._epoch, self._applied = "", b"0"

    async def catch_up(self, store: Store) -> None:
        """Apply the facts up to where the journal ends now."""
        after = self._applied if self._epoch == store.epoch_name else b"0"
        async for id_, entry in self._journal.read(after, await self._journal.last_id()):
            if entry.topic in FACT_TOPICS:
                position = Position(entry.topic, entry.partition, entry.offset)
                delivery = Delivery(entry.topic, position, entry.key, entry.value, entry.headers, None)
                if facts := read(delivery).facts:
                    await store.record([facts])
            self._epoch, self._applied = store.epoch_name, id_
