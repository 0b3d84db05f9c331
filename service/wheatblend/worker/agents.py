"""The Faust agents, and the one place where a worker's parts are wired together."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import faust

from wheatblend.kafka.sender import Sender
from wheatblend.positions import Position
from wheatblend.settings.service import Settings
from wheatblend.store.connection import connect
from wheatblend.store.records import read
from wheatblend.worker.consuming.consumer import App, Consumer
from wheatblend.worker.consuming.intake import Delivery, Inbox
from wheatblend.worker.consuming.offsets import OffsetTracker
from wheatblend.worker.health import HealthMonitor
from wheatblend.worker.recording.recorder import Recorder
from wheatblend.worker.replan_requests import ReplanRequest
from wheatblend.worker.replanning.planner import Planner
from wheatblend.worker.restoring.checkpointer import Checkpointer
from wheatblend.worker.restoring.recovery import StoreRecovery
from wheatblend.worker.restoring.restore import CONSUMED_TOPICS, FACT_TOPICS
from wheatblend.worker.selling.seller import Seller
from wheatblend_schemas.events.envelope import Account, Topic

_FINISH_SECONDS, _LEAVE_SECONDS = 8, 5


def add_agent(app: App, topic: Topic, hand_on: Callable[[Delivery], None]) -> None:
    """An agent only hands records to their stage, so that stages can batch and nothing can raise in Faust."""

    async def agent(stream: faust.StreamT[Any]) -> None:
        async for event in stream.events():
            message = event.message
            position = Position(message.topic, message.partition, message.offset)
            if not app.tracker.awaits(position):
                continue  # From before a rebalance. It will come again, after those before it.
            sent_ms = message.timestamp and message.timestamp * 1000
            headers: Any = message.headers or ()
            hand_on(Delivery(topic, position, message.key, message.value, headers, sent_ms))

    app.agent(app.topic(app.settings.topic(topic), acks=False), name=f"{topic}-agent")(agent)


def _receive(planner: Planner, delivery: Delivery) -> None:
    """The key is all that a request needs, so one whose value is unreadable still counts."""
    account = Account.from_key((delivery.key or b"").decode(errors="replace"))
    planner.receive(account, read(ReplanRequest, delivery.value) or ReplanRequest(), delivery.position)


async def work(settings: Settings, stop: asyncio.Event, heartbeat_file: Path) -> None:
    """Work until `stop` is set. An unforeseen error ends the process, and its events come again."""
    tracker, sender = OffsetTracker(), Sender(settings)
    app = App(settings, tracker, str(heartbeat_file.with_suffix(".faust")))
    consumer = app.consumer
    assert isinstance(consumer, Consumer)

    recovery = StoreRecovery(settings, connect(settings), sender)
    recorder = Recorder(recovery, sender, tracker)
    planner = Planner(
        settings, recovery, sender, tracker, lambda: consumer.owned(settings.topic(Topic.REPLANS))
    )
    inboxes = {topic: Inbox() for topic in CONSUMED_TOPICS}
    health = HealthMonitor(settings, [*inboxes, Topic.REPLANS], consumer, recovery, tracker, planner.backlog)

    for topic, inbox in inboxes.items():
        add_agent(app, topic, inbox.put_nowait)
    add_agent(app, Topic.REPLANS, partial(_receive, planner))

    def drop_waiting_work() -> None:
        """It was not committed, so it comes again, to whichever worker then owns its partition."""
        planner.rebalanced()
        for inbox in inboxes.values():
            inbox.clear()

    tracker.on_forget = drop_waiting_work
    stages = [
        _consume(app),
        *(recorder.run(inboxes[topic]) for topic in FACT_TOPICS),
        Seller(settings, recovery, sender, tracker).run(inboxes[Topic.COMMIT_REQUESTS], planner.right_of_way),
        planner.run(),
        planner.publisher.run(),
        Checkpointer(settings, recovery, sender, lambda: tracker.in_hand).run(),
        health.run(heartbeat_file),
    ]
    tasks = [asyncio.create_task(stage) for stage in stages]
    done, _ = await asyncio.wait([*tasks, asyncio.create_task(stop.wait())], return_when="FIRST_COMPLETED")

    consumer.draining = True
    with suppress(TimeoutError):
        await asyncio.wait_for(planner.stop(), _FINISH_SECONDS if stop.is_set() else 0)
    await asyncio.wait([asyncio.create_task(consumer.leave())], timeout=_LEAVE_SECONDS)
    for task in done:
        task.result()


async def _consume(app: App) -> None:
    starting = asyncio.create_task(app.start())
    while not (app.crashed or (starting.done() and starting.exception())):  # noqa: ASYNC110 (no public event)
        await asyncio.sleep(0.2)
    raise RuntimeError("Faust has stopped") from app.crash_reason or starting.exception()
