"""From records of the alerts topic to the queues of their destinations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import structlog
from aiokafka import ConsumerRecord

from wheatblend.alerts.delivery.directory import Directory
from wheatblend.alerts.delivery.queues import DeliveryQueues, QueuedAlert, Route
from wheatblend.alerts.delivery.receipts import Receipts
from wheatblend_schemas.events.envelope import Account, Event
from wheatblend_schemas.events.plans import AlertRaised

log = structlog.get_logger()


def delivery_of(record: ConsumerRecord) -> QueuedAlert | None:
    """None for a record on the alerts topic that is no alert."""
    try:
        alert = Event[AlertRaised].model_validate_json(record.value or b"")
    except ValueError:
        log.warning("alert_unreadable", topic=record.topic, partition=record.partition, offset=record.offset)
        return None
    return QueuedAlert(
        alert=alert, partition=record.partition, offset=record.offset, queued=datetime.now(UTC)
    )


@dataclass
class Router:
    queues: DeliveryQueues
    directory: Directory
    receipts: Receipts

    async def queue(self, records: Sequence[ConsumerRecord]) -> None:
        """An alert that has no destination is not even parsed."""
        await self.directory.refresh()
        routed = []
        for record in records:
            account = Account.from_key((record.key or b"").decode(errors="replace"))
            if self.directory.of_account(account) and (delivery := delivery_of(record)):
                routed += [(route, delivery) for route in self._routes(delivery)]
        await self.queues.add(routed)

    async def queue_again(self, recent: Mapping[Account, Sequence[QueuedAlert]]) -> None:
        """After Redis has lost writes: each account's recent alerts, oldest first, less those with a receipt.

        A person needs only the last, which replaces the others. A destination gets none from before its time.
        """
        await self.directory.refresh()
        delivered = await self.receipts.read()
        for account, deliveries in recent.items():
            last, routed, marks = deliveries[-1], [], {}
            for to in self.directory.of_account(account):
                route = Route(last.partition, to.name, account)
                if 0 < (sequence := delivered.get(route.name, 0)) <= last.alert.data.sequence:
                    marks[route] = sequence
                wanted = deliveries if to.kind == "webhook" else [last]
                routed += [
                    (route._replace(partition=each.partition), each)
                    for each in wanted
                    if to.added is None or each.alert.time >= to.added
                ]
            await self.queues.mark_delivered(marks)
            await self.queues.add(routed)

    def _routes(self, delivery: QueuedAlert) -> list[Route]:
        account = delivery.alert.data.account
        return [Route(delivery.partition, to.name, account) for to in self.directory.of_account(account)]
