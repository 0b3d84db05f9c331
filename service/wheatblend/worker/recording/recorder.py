"""Recording the facts of one topic, and asking for the replans that they call for."""

import asyncio
from dataclasses import dataclass
from functools import partial

import structlog

from wheatblend.kafka.reader import sent_at
from wheatblend.kafka.sender import Sender
from wheatblend.retrying import retrying
from wheatblend.store.writing import Recorded
from wheatblend.worker import metrics
from wheatblend.worker.consuming.intake import Delivery, Inbox, read, retired, send_dead_letters
from wheatblend.worker.consuming.offsets import OffsetTracker
from wheatblend.worker.replan_requests import ReplanRequest, ask_for_market
from wheatblend.worker.restoring.recovery import StoreRecovery
from wheatblend_schemas.events.envelope import Account, Topic

log = structlog.get_logger()


@dataclass(frozen=True)
class Recorder:
    recovery: StoreRecovery
    sender: Sender
    tracker: OffsetTracker

    async def run(self, inbox: Inbox) -> None:
        while True:
            await self._record(await inbox.batch())

    async def _record(self, batch: list[Delivery]) -> None:
        """A repeated fact asks for its replans again, as a worker may have died just after storing it."""
        readings = []
        for delivery in batch:
            readings.append(read(delivery))
            if len(readings) % 50 == 0:
                await asyncio.sleep(0)
        all_facts = [reading.facts for reading in readings if reading.facts]
        positions = [delivery.position for delivery in batch]
        results = iter(await self.recovery.use(lambda store: store.record(all_facts, positions)))

        refused = []
        for_markets: dict[str, ReplanRequest] = {}
        for_growers: dict[Account, ReplanRequest] = {}
        for delivery, (_, error, facts, cause) in zip(batch, readings, strict=True):
            if facts and next(results) is Recorded.MARKET_RETIRED:
                error = None if delivery.topic is Topic.COMMITS else retired(facts.market)
                facts = None
            if error:
                refused.append((delivery, error))
            if facts is None or cause is None:
                continue
            log.debug(
                "recorded", event_id=cause.id, type=cause.type, grower=facts.grower, market=facts.market
            )
            request = ReplanRequest(cause=cause, since=sent_at(delivery.timestamp_ms))
            if facts.grower is None or facts.of_market:
                for_markets[facts.market] = for_markets.get(facts.market, request).merged(request)
            if facts.grower is not None:
                account = Account(facts.grower, facts.market)
                for_growers[account] = for_growers.get(account, request).merged(request)

        await send_dead_letters(self.sender, refused)
        for market, request in for_markets.items():
            await self.recovery.use(
                partial(ask_for_market, sender=self.sender, market=market, request=request)
            )
        requests = [record for account, asked in for_growers.items() for record in asked.records([account])]
        await retrying(lambda: self.sender.deliver(requests))
        self.tracker.finish(positions)
        metrics.EVENTS.labels(batch[0].topic).inc(len(batch))
