"""Answering requests to commit and release lots, each exactly once."""

import asyncio
from dataclasses import dataclass
from datetime import UTC, datetime

import structlog

from wheatblend.kafka.connection import MAX_RECORD_BYTES
from wheatblend.kafka.sender import Sender, TooLarge, outgoing
from wheatblend.planning.commits import decide
from wheatblend.planning.facts import facts_of
from wheatblend.retrying import retrying
from wheatblend.store.writing import Recorded, Store
from wheatblend.worker import metrics
from wheatblend.worker.consuming.intake import Delivery, Inbox, read, retired, send_dead_letters
from wheatblend.worker.consuming.offsets import OffsetTracker
from wheatblend.worker.replan_requests import ReplanRequest
from wheatblend.worker.restoring.recovery import StoreRecovery
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.commits import Answer, Request
from wheatblend_schemas.events.envelope import Event

_MOST_ANSWER_BYTES = MAX_RECORD_BYTES - 2**13
"""Leaves room for the envelope, key and headers."""

log = structlog.get_logger()


@dataclass(frozen=True)
class Seller:
    """Decides requests and publishes their answers. The recorder of the commits topic asks for the replan."""

    recovery: StoreRecovery
    sender: Sender
    tracker: OffsetTracker

    async def run(self, inbox: Inbox) -> None:
        while True:
            delivery = await inbox.get()
            try:
                await self._answer(delivery)
            except InputError as error:
                await send_dead_letters(self.sender, [(delivery, error)])
            except Exception as error:  # One request must not stop those behind it.
                log.exception("request_failed", **delivery.position._asdict())
                cause = f"the worker could not decide it: {type(error).__name__}: {error}"
                await send_dead_letters(self.sender, [(delivery, InputError(cause))])
            self.tracker.finish([delivery.position])
            metrics.EVENTS.labels(delivery.topic).inc()

    async def _answer(self, delivery: Delivery) -> None:
        event, error, *_ = read(delivery)
        if error:
            raise error
        assert event and isinstance(event.data, Request)
        request = event.data
        answer = await self.recovery.use(lambda store: decide_once(store, request))
        try:
            await retrying(lambda: self.sender.deliver([outgoing(answer)]))
        except TooLarge as error:
            # It cannot be taken back: a plan may show it, or an earlier try may have published it.
            replan = ReplanRequest(cause=answer.cause).records([request.account])
            await retrying(lambda: self.sender.deliver(replan))
            raise InputError(
                f"it was decided ({answer.type}) and that stands, but the answer is not published: {error}, "
                "then resend this request"
            ) from error
        # If Redis lost the answer while it was being sent, the next request must not be decided without it.
        await self.recovery.use(lambda store: store.record([facts_of(answer)]))
        about = request.model_dump(include={"grower", "market", "request_id"})
        log.info("answered", event_id=event.id, type=answer.type, **about)


async def decide_once(store: Store, request: Request) -> Event[Answer]:
    """The stored answer, or a new one stored on condition that the grower's facts have not changed."""
    account = request.account
    while True:
        (snapshot,) = await store.snapshots([account])
        if snapshot.market.retired:
            raise retired(account.market)
        if answer := await store.answer(account, request.request_id):
            return answer
        grower, offers = await store.grower(account), await store.offers(account)
        now = datetime.now(UTC)
        answer = await asyncio.to_thread(
            decide, request, snapshot.market, grower, offers, snapshot.version, now, _MOST_ANSWER_BYTES
        )
        if await store.record_if_unchanged(facts_of(answer), snapshot.revision) is Recorded.DONE:
            metrics.ANSWERS.labels(answer.type).inc()
            return answer
