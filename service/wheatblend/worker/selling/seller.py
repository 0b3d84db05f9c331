"""Answering requests to sell, lodge and release: each once, and on every fact confirmed before it."""

import asyncio
import time
from datetime import UTC, datetime

import structlog

from wheatblend.kafka.partitions import Partitions
from wheatblend.kafka.sender import Sender, TooLarge, outgoing
from wheatblend.planning.decisions import Grounds, RequestRefusal, decide, refuse
from wheatblend.planning.facts import facts_of
from wheatblend.planning.repeats import check_repeat
from wheatblend.settings.service import Settings
from wheatblend.store.scripts import ScriptError
from wheatblend.store.writing import Store
from wheatblend.worker import metrics
from wheatblend.worker.consuming.intake import Delivery, Inbox, read, retired, send_dead_letters
from wheatblend.worker.consuming.offsets import OffsetTracker
from wheatblend.worker.restoring.recovery import StoreRecovery
from wheatblend.worker.restoring.restore import FACT_TOPICS
from wheatblend.worker.right_of_way import RightOfWay
from wheatblend.worker.selling.catch_up import JournalFollower, catch_up
from wheatblend.worker.selling.decision_log import DecisionBasis, DecisionLog
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.commits import Answer, ParcelRequested, RefusalCode, Request
from wheatblend_schemas.events.envelope import Event, Topic

_GRACE_SECONDS, _POLL_SECONDS = 2.0, 0.005
"""How long another worker is given to publish its own decision. Helping sooner would only make repeats."""
_TOO_LARGE = "the lot's loads are too large for one event; commit it as smaller lots"

log = structlog.get_logger()


class Seller:
    """An answer goes to the decisions topic, then to the commits topic, and only then into the store.

    So whatever the store shows, Kafka has. The recorder of the commits topic asks for the replan.
    """

    def __init__(
        self, settings: Settings, recovery: StoreRecovery, sender: Sender, tracker: OffsetTracker
    ) -> None:
        self._recovery, self._sender, self._tracker = recovery, sender, tracker
        self.partitions = Partitions(settings, Topic.DECISIONS, *FACT_TOPICS)
        self._decisions = DecisionLog(self.partitions, sender)
        self._journal = JournalFollower(sender.journal) if sender.journal else None

    async def run(self, inbox: Inbox, right_of_way: RightOfWay) -> None:
        while True:
            delivery = await inbox.get()
            with right_of_way.taken():
                await self._finish(delivery)
                while not inbox.empty():
                    await self._finish(inbox.get_nowait())

    async def answer(self, request: Request) -> Event[Answer]:
        """The request's one answer, once it is published. Any outage begins the whole attempt again."""
        return await self._recovery.use(lambda store: self._answer(store, request))

    async def _finish(self, delivery: Delivery) -> None:
        try:
            await self._take(delivery)
        except InputError as error:
            await send_dead_letters(self._sender, [(delivery, error)])
        except ScriptError:  # The store is at fault, and the sale may stand: the request must come again.
            raise
        except Exception as error:  # One request must not stop those behind it.
            log.exception("request_failed", **delivery.position._asdict())
            cause = f"the worker could not decide it: {type(error).__name__}: {error}"
            await send_dead_letters(self._sender, [(delivery, InputError(cause))])
        self._tracker.finish([delivery.position])
        metrics.EVENTS.labels(delivery.topic).inc()

    async def _take(self, delivery: Delivery) -> None:
        event, error, *_ = read(delivery)
        if error:
            raise error
        assert event and isinstance(event.data, Request)
        answer = await self.answer(event.data)
        about = event.data.model_dump(include={"grower", "market", "request_id"})
        log.info("answered", event_id=event.id, type=answer.type, **about)

    async def _answer(self, store: Store, request: Request) -> Event[Answer]:
        account, too_large = request.account, False
        while True:
            seen = await self._bring_up_to_date(store)
            (snapshot,), answer, grower, offers = await asyncio.gather(
                store.snapshots([account], brief=True),
                store.answer(account, request.request_id),
                store.grower(account),
                store.offers(account),
            )
            if snapshot.market.retired:
                raise retired(request.market)
            if answer:
                check_repeat(request, answer.data)
                await self._sender.deliver([outgoing(answer)])
                return answer
            published = await store.plan(account) if isinstance(request, ParcelRequested) else None
            plan = published.data.plan if published else None
            # After the reads, so that they are known to have come from a store that lacked nothing.
            await store.check(account)
            now = datetime.now(UTC)
            if too_large:
                answer = refuse(request, RequestRefusal(RefusalCode.TOO_LARGE, _TOO_LARGE), now)
            else:
                grounds = Grounds(snapshot.market, grower, offers, snapshot.version, plan, now)
                answer = await asyncio.to_thread(decide, request, grounds)
            try:
                if await self._decisions.append(answer, seen):
                    await self._publish(store, answer)
                    return answer
            except TooLarge:
                if too_large:
                    raise
                too_large = True

    async def _bring_up_to_date(self, store: Store) -> int:
        """Returns the offset in the decisions topic before which the store has every decision that stands."""
        await self.partitions.refresh()
        seen = await self._decisions.end()
        # Only now, so that the commits topic is read past every answer that those decisions vouch for.
        await catch_up(store, self.partitions)
        if self._journal:
            await self._journal.catch_up(store)
        deadline = time.monotonic() + _GRACE_SECONDS
        for offset, basis in await self._decisions.perhaps_unpublished(seen):
            if not await _is_published(store, basis, deadline):
                await self._publish_for_another(store, offset)
        return seen

    async def _publish_for_another(self, store: Store, offset: int) -> None:
        answer = await self._decisions.answer_at(offset)
        try:
            await self._publish(store, answer)
        except TooLarge as error:  # Nobody can publish it, so its request is refused instead.
            log.warning("answer_too_large", request_id=answer.data.request_id, cause=str(error))

    async def _publish(self, store: Store, answer: Event[Answer]) -> None:
        await self._sender.deliver([outgoing(answer)])
        await store.record([facts_of(answer)])
        metrics.ANSWERS.labels(answer.type).inc()


async def _is_published(store: Store, basis: DecisionBasis, deadline: float) -> bool:
    while not await store.answer(basis.account, basis.request_id):
        if time.monotonic() > deadline:
            return False
        await asyncio.sleep(_POLL_SECONDS)
    return True
