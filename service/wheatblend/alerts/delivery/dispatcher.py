"""Making the attempts that are due, backing off after a failure, and recording a final one."""

import asyncio
from collections.abc import Awaitable, Callable, Collection
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

import structlog
from prometheus_client import Counter

from wheatblend.alerts.delivery.attempt import Gone, Undelivered
from wheatblend.alerts.delivery.channels import Channels
from wheatblend.alerts.delivery.destinations import Destination
from wheatblend.alerts.delivery.directory import Directory
from wheatblend.alerts.delivery.pacing import Pacer, backoff
from wheatblend.alerts.delivery.queues import DeliveryQueues, QueuedAlert, Route
from wheatblend.alerts.delivery.receipts import Receipts
from wheatblend.alerts.links import AlertLinks
from wheatblend.alerts.policy import Policy
from wheatblend.kafka.dead_letters import dead_letter
from wheatblend.kafka.sender import Sender, outgoing
from wheatblend.positions import Position
from wheatblend.retrying import OUTAGES, retrying
from wheatblend.settings.alerts import AlertSettings
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.envelope import Account

_DELIVERIES = Counter("wheatblend_alert_deliveries_total", "Attempts to deliver an alert.", ["outcome"])
_DELIVERED, _RETRIED, _FAILED = map(_DELIVERIES.labels, ("delivered", "retried", "failed"))

_LONGEST_UNCHECKED = timedelta(minutes=15)
"""During a longer wait, the grower may change their quiet hours, or the operator the destination."""
_LEASE_MARGIN = timedelta(seconds=5)
_AFTER_A_FAULT_SECONDS = 5
_CLOSE_SECONDS = 5

log = structlog.get_logger()


@dataclass
class Dispatcher:
    """Each route that is due gets a task, which waits only for other calls to the same receiver."""

    queues: DeliveryQueues
    directory: Directory
    channels: Channels
    pacer: Pacer
    receipts: Receipts
    sender: Sender
    settings: AlertSettings
    topic_name: str
    owned: Callable[[], Collection[int]]
    policy_of: Callable[[Account], Awaitable[Policy]]
    links: AlertLinks
    _under_way: dict[Route, asyncio.Task[None]] = field(default_factory=dict)
    _closing: bool = False

    async def dispatch(self) -> None:
        """Start what is due, and wait for none of it."""
        routes = await self.queues.due(self.owned(), datetime.now(UTC))
        await self.directory.refresh()
        for route in routes:
            if route not in self._under_way:
                self._under_way[route] = asyncio.create_task(self._serve(route))

    async def close(self) -> None:
        """Let attempts in flight be recorded, so that a restart does not repeat them."""
        self._closing = True
        if tasks := list(self._under_way.values()):
            await asyncio.wait(tasks, timeout=_CLOSE_SECONDS)
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)

    async def _serve(self, route: Route) -> None:
        try:
            try:
                to = self.directory.get(route.destination)
            except InputError as error:
                # Not final: while hosts are restarted one by one, their files and keys may differ.
                await self._attempt(route, Undelivered(str(error)))
            else:
                async with self.pacer.turn(to):
                    # The destination may have been replaced or removed during the wait.
                    if self.directory.is_current(to):
                        await self._attempt(route, to)
        except Exception as error:  # The delivery is still in its queue.
            about = {"cause": str(error)} if isinstance(error, OUTAGES) else {"exc_info": True}
            log.warning("alert_delivery_interrupted", destination=route.destination, **about)
            await asyncio.sleep(_AFTER_A_FAULT_SECONDS)
        finally:
            del self._under_way[route]

    async def _attempt(self, route: Route, to: Destination | Undelivered) -> None:
        if self._closing or route.partition not in self.owned():
            return
        policy, now = await self.policy_of(route.account), datetime.now(UTC)
        paused_until = await self.pacer.paused_until(to) if isinstance(to, Destination) else None
        lease_end = now + timedelta(seconds=self.settings.timeout_seconds) + _LEASE_MARGIN
        if (taken := await self.queues.take(route, now, lease_end)) is None:
            return
        delivery, failures = taken
        last_chance = delivery.queued + timedelta(seconds=self.settings.give_up_seconds)
        about = log.bind(id=delivery.alert.id, destination=route.destination, **route.account._asdict())
        if self.directory.was_removed(route.destination):
            await self.queues.remove(route, delivery.alert.data.sequence, now, delivered=False)
            about.info("alert_dropped", cause="its destination was removed")
            return
        # No alert is raised in quiet hours, but a retry, a resend or a backlog can run into them.
        start = policy.after_quiet_hours(min(paused_until or now, max(now, last_chance)))
        if start > now:
            await self.queues.postpone(route, failures, min(start, now + _LONGEST_UNCHECKED))
            return
        if isinstance(to, Undelivered):
            failure: Undelivered | None = to
        elif paused_until:
            failure = Undelivered(
                f"the endpoint is not to be called before {paused_until:%Y-%m-%d %H:%M} UTC"
            )
        else:
            failure = await self._call(to, delivery)
        # The call has been made. Were its outcome not recorded, it would be made again.
        await retrying(lambda: self._record(route, delivery, failures + 1, failure, last_chance))

    async def _call(self, to: Destination, delivery: QueuedAlert) -> Undelivered | None:
        if self.directory.is_switched_off(to):
            return Gone("it answered 410 Gone before, and is switched off until it passes a test")
        if not to.takes(delivery.alert.data.account):
            return Undelivered("the destination no longer takes this grower's alerts")
        failure = None
        try:
            await self.channels.send(to, self.links.to_deliver(delivery.alert))
        except Undelivered as error:
            failure = error
        if isinstance(failure, Gone):
            await retrying(lambda: self.directory.switch_off(to))
        await retrying(lambda: self.pacer.record(to, failure))
        return failure

    async def _record(
        self,
        route: Route,
        delivery: QueuedAlert,
        attempts: int,
        failure: Undelivered | None,
        last_chance: datetime,
    ) -> None:
        now, sequence = datetime.now(UTC), delivery.alert.data.sequence
        about = log.bind(
            id=delivery.alert.id, destination=route.destination, attempts=attempts, **route.account._asdict()
        )
        if failure is None:
            self.receipts.add(route.name, sequence)
            await self.queues.remove(route, sequence, now, delivered=True)
            _DELIVERED.inc()
            about.info("alert_delivered")
        elif isinstance(failure, Gone) or now >= last_chance:
            record = outgoing(delivery.alert)
            origin = Position(self.topic_name, delivery.partition, delivery.offset)
            cause = f"the alert was not delivered to {route.destination} after attempt {attempts}: {failure}"
            await self.sender.deliver(
                [dead_letter(origin, record.key, record.value, record.headers, [cause])]
            )
            await self.queues.remove(route, sequence, now, delivered=False)
            _FAILED.inc()
            about.error("alert_undelivered", cause=str(failure))
        else:
            wait = backoff(self.settings.retry_seconds, attempts)
            await self.queues.postpone(route, attempts, min(now + wait, last_chance))
            _RETRIED.inc()
            about.warning("alert_delivery_failed", cause=str(failure))
