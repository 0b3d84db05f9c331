"""Making the attempts that are due, backing off after a failure, and recording a final one."""

import asyncio
import random
from collections import defaultdict
from collections.abc import Awaitable, Callable, Collection, Iterable, Sequence
from datetime import UTC, datetime, timedelta

import structlog
from prometheus_client import Counter
from redis.exceptions import RedisError

from wheatblend.alerts.delivery.addresses import AddressGuard
from wheatblend.alerts.delivery.attempt import Gone, Undelivered
from wheatblend.alerts.delivery.destinations import Destination
from wheatblend.alerts.delivery.messaging import notify
from wheatblend.alerts.delivery.queues import Delivery, DeliveryQueues, Route
from wheatblend.alerts.delivery.webhook import Webhooks
from wheatblend.alerts.policy import Policy
from wheatblend.kafka.dead_letters import dead_letter
from wheatblend.kafka.sender import Sender, outgoing
from wheatblend.positions import Position
from wheatblend.settings.alerts import AlertSettings
from wheatblend_schemas.events.envelope import Account
from wheatblend_schemas.events.growers import GrowerSettings

_DELIVERIES = Counter("wheatblend_alert_deliveries_total", "Attempts to deliver an alert.", ["outcome"])
_DELIVERED, _RETRIED, _FAILED = map(_DELIVERIES.labels, ("delivered", "retried", "failed"))

_LANE_WIDTH = 8
"""Attempts at once on one endpoint: enough to reach a market in good time, too few to flood a receiver."""
_LONGEST_WAIT_SECONDS = 3600
_LONGEST_QUIET_UNCHECKED = timedelta(minutes=15)
"""The grower may shorten their quiet hours meanwhile."""
_AFTER_A_FAULT_SECONDS = 5
_CLOSE_SECONDS = 5

log = structlog.get_logger()


def backoff(first_seconds: float, attempts: int, asked_seconds: float = 0) -> timedelta:
    """Doubles with each failure, spread so that a receiver that recovers is not met by all at once."""
    seconds = first_seconds * 2 ** min(attempts - 1, 30) * random.uniform(1, 1.25)
    return timedelta(seconds=min(max(seconds, asked_seconds), _LONGEST_WAIT_SECONDS))


class Dispatcher:
    """Each route is served by a task of its own, which waits only for others in its destination's lane."""

    def __init__(
        self,
        queues: DeliveryQueues,
        sender: Sender,
        webhooks: Webhooks,
        destinations: Sequence[Destination],
        *,
        settings: AlertSettings,
        topic_name: str,
        owned: Callable[[], Collection[int]],
        settings_of: Callable[[Account], Awaitable[GrowerSettings]],
    ) -> None:
        self._queues, self._sender, self._webhooks = queues, sender, webhooks
        self._destinations = {destination.name: destination for destination in destinations}
        self._settings, self._topic_name, self._owned = settings, topic_name, owned
        self._policy, self._settings_of = Policy().overlaid(settings.defaults), settings_of
        self._lanes = defaultdict[str, asyncio.Semaphore](lambda: asyncio.Semaphore(_LANE_WIDTH))
        self._under_way: dict[Route, asyncio.Task[None]] = {}
        self._gone: dict[str, str] = {}
        self._closing = False

    async def accept(self, delivery: Delivery) -> None:
        await self._add(delivery, self._destinations.values())

    async def accept_again(self, deliveries: Sequence[Delivery]) -> None:
        """One grower's alerts, oldest first, any of which may have arrived without that being known.

        A webhook's receiver can skip a repeat by its id. A person cannot, and needs only the last.
        """
        for delivery in deliveries[:-1]:
            await self._add(delivery, (to for to in self._destinations.values() if to.webhook))
        await self.accept(deliveries[-1])

    async def dispatch(self) -> None:
        """Start what is due, and wait for none of it."""
        for route in await self._queues.due(self._owned(), datetime.now(UTC)):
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

    async def _add(self, delivery: Delivery, destinations: Iterable[Destination]) -> None:
        account = delivery.alert.data.account
        await self._queues.add(delivery, [to.name for to in destinations if to.takes(account)])

    async def _serve(self, route: Route) -> None:
        destination = self._destinations.get(route.destination)
        try:
            async with self._lanes[destination.lane if destination else route.destination]:
                if not self._closing and route.partition in self._owned():
                    await self._attempt(route)
        except Exception as error:  # The delivery is still in the queues.
            passing = isinstance(error, RedisError | OSError)
            log.warning("alert_delivery_interrupted", destination=route.destination, exc_info=not passing)
            await asyncio.sleep(_AFTER_A_FAULT_SECONDS)
        finally:
            del self._under_way[route]

    async def _attempt(self, route: Route) -> None:
        if (found := await self._queues.first(route, datetime.now(UTC))) is None:
            return
        if later := await self._quiet_until(route.account):
            await self._queues.postpone(route, found[1], later)
            return
        delivery, attempts = found[0], found[1] + 1
        about = log.bind(
            id=delivery.alert.id, destination=route.destination, attempts=attempts, **route.account._asdict()
        )
        try:
            await self._deliver(route.destination, delivery)
        except Undelivered as failure:
            now, last_chance = (
                datetime.now(UTC),
                delivery.queued + timedelta(seconds=self._settings.give_up_seconds),
            )
            if isinstance(failure, Gone) or now >= last_chance:
                await self._give_up(route, delivery, f"after attempt {attempts}: {failure}")
                about.error("alert_undelivered", cause=str(failure))
                return
            wait = backoff(self._settings.retry_seconds, attempts, failure.wait_seconds)
            await self._queues.postpone(route, attempts, min(now + wait, last_chance))
            _RETRIED.inc()
            about.warning("alert_delivery_failed", cause=str(failure))
        else:
            await self._queues.remove(route, delivery, datetime.now(UTC), delivered=True)
            _DELIVERED.inc()
            about.info("alert_delivered")

    async def _quiet_until(self, account: Account) -> datetime | None:
        """No alert is raised in quiet hours, but a retry, a resend or a backlog can run into them."""
        policy, now = self._policy.overlaid(await self._settings_of(account)), datetime.now(UTC)
        end = policy.after_quiet_hours(now)
        return min(end, now + _LONGEST_QUIET_UNCHECKED) if end > now else None

    async def _deliver(self, name: str, delivery: Delivery) -> None:
        if name in self._gone:
            raise Gone(self._gone[name])
        # Not final: while hosts are restarted one by one, they may have different files.
        if (to := self._destinations.get(name)) is None or not to.takes(delivery.alert.data.account):
            raise Undelivered("the destinations file no longer sends this grower's alerts there")
        alert = delivery.alert
        if not to.link:
            alert = alert.model_copy(update={"data": alert.data.model_copy(update={"link": None})})
        try:
            if to.webhook:
                secrets = [secret.get_secret_value() for secret in (to.secret, to.old_secret) if secret]
                await self._webhooks.post(to.webhook.get_secret_value(), secrets, alert)
            elif to.apprise:
                guard, seconds = AddressGuard(self._settings.private_networks), self._settings.timeout_seconds
                await notify(to.apprise.get_secret_value(), alert.data, guard, seconds)
        except Undelivered as failure:
            if isinstance(failure, Gone):
                self._gone[name] = str(failure)
            raise
        except Exception as error:  # Whatever a client raises, the delivery must back off and come to an end.
            raise Undelivered(f"the attempt broke down ({type(error).__name__})") from None

    async def _give_up(self, route: Route, delivery: Delivery, cause: str) -> None:
        record = outgoing(delivery.alert)
        origin = Position(self._topic_name, delivery.partition, delivery.offset)
        cause = f"the alert was not delivered to {route.destination} {cause}"
        letter = dead_letter(origin, record.key, record.value, record.headers, [cause])
        await self._sender.deliver([letter])
        await self._queues.remove(route, delivery, datetime.now(UTC), delivered=False)
        _FAILED.inc()
