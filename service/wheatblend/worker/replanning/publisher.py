"""Store, publish, and only then finish the requests: in batches, while the next solve runs."""

import asyncio
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

import structlog

from wheatblend.kafka.sender import Outgoing, Sender, TooLarge, outgoing
from wheatblend.planning.state import Attempt, PlanningState, PlanState
from wheatblend.positions import Position
from wheatblend.retrying import OUTAGES, retrying
from wheatblend.store.reading import Snapshot
from wheatblend.store.records import read
from wheatblend.store.writing import PlanUpdate, Store
from wheatblend.worker import metrics
from wheatblend.worker.replanning.backlog import Backlog, Task
from wheatblend_schemas.events.envelope import Account, Event, Topic
from wheatblend_schemas.events.plans import PlanPublished, StatusChanged
from wheatblend_schemas.events.valuations import valuation_of

_MOST_WAITING = 128
_SECONDS_AFTER_A_FAULT = 0.5

log = structlog.get_logger()


class Item(NamedTuple):
    store: Store
    """The one that the update's facts were read from."""
    update: PlanUpdate
    task: Task


class Publisher:
    def __init__(self, sender: Sender, backlog: Backlog) -> None:
        self._sender, self._backlog = sender, backlog
        self._items: asyncio.Queue[Item] = asyncio.Queue(_MOST_WAITING)
        self._busy: set[Account] = set()

    def holds(self, account: Account) -> bool:
        return account in self._busy

    async def put(self, item: Item) -> None:
        self._busy.add(item.task.account)
        await self._items.put(item)

    async def emptied(self) -> None:
        await self._items.join()

    async def resend(self, snapshot: Snapshot, state: PlanningState) -> bool:
        """Send again, as they are, events that were stored but never confirmed. False if one is too large."""
        # A refused plan must not hold back the status that reports the refusal.
        plan = None if state.plan is PlanState.REFUSED else snapshot.plan
        stored = (
            (read(Event[PlanPublished], plan), plan),
            (read(Event[StatusChanged], snapshot.status), snapshot.status),
        )
        try:
            await _send(self._sender, [record_of(event, value, state) for event, value in stored if event])
        except TooLarge as error:
            log.warning("plan_too_large", **snapshot.account._asdict(), error=str(error))
            return False
        return True

    async def run(self) -> None:
        while True:
            items = [await self._items.get()]
            items += [self._items.get_nowait() for _ in range(self._items.qsize())]
            for store in {item.store for item in items}:
                await self._flush(store, [item for item in items if item.store is store])
            for item in items:
                self._busy.discard(item.task.account)
                self._items.task_done()

    async def _flush(self, store: Store, items: list[Item]) -> None:
        """What is not finished goes back to the planner, which reads afresh and sends anything unsent."""
        try:
            saved = await store.save([item.update for item in items])
            won = [item for item, was_saved in zip(items, saved, strict=True) if was_saved]
            sent, positions = await self._publish(won)
            await store.confirm([item.update for item in sent if item.update.outcome.events], positions)
            for _, update, task in sent:
                if update.snapshot.market.retired:
                    await store.purge(task.account, task.partition)
        except OUTAGES as error:
            log.warning("retrying", error=f"{type(error).__name__}: {error}")
            await asyncio.sleep(_SECONDS_AFTER_A_FAULT)
            sent = []
        finished = {item.task.account for item in sent}
        for *_, task in items:
            if task.account in finished:
                self._backlog.finish(task)
            else:
                task.attempt = max(task.attempt, Attempt.NOT_PUBLISHED)
                self._backlog.add(task, first=True)

    async def _publish(self, items: Sequence[Item]) -> tuple[list[Item], list[Position]]:
        records = [
            record_of(*event, item.update.outcome.state) for item in items for event in item.update.encoded
        ]
        try:
            positions = await _send(self._sender, records)
        except TooLarge as error:
            if len(items) == 1:
                log.warning("plan_too_large", **items[0].task.account._asdict(), error=str(error))
                items[0].task.attempt = Attempt.REFUSED
                return [], []
            singly = [await self._publish([item]) for item in items]
            return [i for sent, _ in singly for i in sent], [p for _, places in singly for p in places]
        for item in items:
            _report(item)
        return list(items), positions


def record_of(event: Event[Any], value: bytes | None, state: PlanningState) -> Outgoing:
    """The record for a stored plan or status. `state` says whether the plan goes out as a valuation."""
    if (
        isinstance(event.data, PlanPublished)
        and state.whole_version
        and state.whole_version < event.data.version
    ):
        return outgoing(valuation_of(event, state.whole_version))
    return outgoing(event, value)


async def _send(sender: Sender, records: Sequence[Outgoing]) -> list[Position]:
    """A status speaks of its plan, so it is sent only once the broker has confirmed that."""
    plans = [record for record in records if record.topic is Topic.PLANS]
    statuses = [record for record in records if record.topic is not Topic.PLANS]
    positions = await retrying(lambda: sender.deliver(plans))
    return positions + await retrying(lambda: sender.deliver(statuses))


def _report(item: Item) -> None:
    outcome, request, about = item.update.outcome, item.task.whole_request(), item.task.account._asdict()
    event_id = request.cause.id if request.cause else None
    if outcome.status:
        status = outcome.status.data
        metrics.STATUSES.labels(status.status).inc()
        told = status.model_dump(include={"version", "status", "reason"})
        log.info("status_changed", event_id=event_id, **about, **told)
    if outcome.plan:
        data, plan = outcome.plan.data, outcome.plan.data.plan
        metrics.PLANS.labels(data.change, str(data.warm).lower()).inc()
        metrics.GAP.observe(float(1 - plan.uplift / plan.upper_bound) if plan.upper_bound > 0 else 0)
        if request.since:
            metrics.EVENT_TO_PLAN.observe(max((datetime.now(UTC) - request.since).total_seconds(), 0))
        told = {"version": data.version, "change": data.change, "warm": data.warm, "uplift": plan.uplift}
        log.info("plan_published", event_id=event_id, **about, **told, solve_seconds=plan.solve_seconds)
