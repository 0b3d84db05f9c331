"""Choosing what a worker plans next: a grower's own event, a market's round, or a slice of search."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime

from wheatblend.kafka.sender import Sender
from wheatblend.planning.effort import Effort
from wheatblend.positions import Position
from wheatblend.settings.service import Settings
from wheatblend.store.writing import Store
from wheatblend.worker.consuming.offsets import OffsetTracker
from wheatblend.worker.replan_requests import ReplanRequest, Segment
from wheatblend.worker.replanning.backlog import Backlog, Round, Task
from wheatblend.worker.replanning.cache import GrowerCache
from wheatblend.worker.replanning.publisher import Publisher
from wheatblend.worker.replanning.shares import TimeShares, Work
from wheatblend.worker.replanning.turns import Batch, Turns
from wheatblend.worker.restoring.recovery import StoreRecovery
from wheatblend.worker.right_of_way import RightOfWay
from wheatblend_optimizer.params import Params
from wheatblend_schemas.events.envelope import Account, Topic

_BATCH, _SLICES = 64, 8
_IDLE_SECONDS, _BUSY_SECONDS = 0.25, 2.0
"""How often the agenda of work that has fallen due is read."""
_MOST_DUE = 500


class Planner:
    def __init__(
        self,
        settings: Settings,
        recovery: StoreRecovery,
        sender: Sender,
        tracker: OffsetTracker,
        partitions: Callable[[], list[int]],
    ) -> None:
        """`partitions` gives those of the replans topic that this worker now owns."""
        self._recovery, self._sender, self._tracker, self._partitions = recovery, sender, tracker, partitions
        self.backlog = Backlog(tracker)
        self.publisher = Publisher(sender, self.backlog)
        self._cache = GrowerCache(settings.cache_megabytes * 1e6)
        self._turns = Turns(self.backlog, self.publisher, self._cache, settings.min_gain)
        self._shares = TimeShares()
        self.right_of_way = RightOfWay()
        self._effort = Effort(
            settings.quick_seconds,
            refine_seconds=settings.refine_seconds,
            params=Params(glop_relaxation=settings.lp == "glop"),
        )
        self._agenda_read = 0.0
        self._must_catch_up = self._stopping = False
        self._stopped = asyncio.Event()

    def receive(self, account: Account, request: ReplanRequest, position: Position) -> None:
        """Take in a record of the replans topic."""
        if request.partitions:
            segment = Segment.of(account, request.partitions)
            self.backlog.add_round(Round(segment, position.partition, request, [position]))
        else:
            self.backlog.add(Task(account, position.partition, request, [position]))

    def rebalanced(self) -> None:
        """What was waiting was not committed, so it comes again, to whoever then owns its partition."""
        self.backlog.clear()
        self._must_catch_up = True

    async def run(self) -> None:
        while not self._stopping:
            await self._recovery.use(self._step)
        self._stopped.set()

    async def stop(self) -> None:
        """Finish what has been begun. The rest stays uncommitted, for the partitions' next owner."""
        self._stopping = True
        await self._stopped.wait()
        await self.publisher.emptied()

    async def _step(self, store: Store) -> None:
        backlog = self.backlog
        await self.right_of_way.give_way()
        await self._catch_up(store)
        await self._add_due(store)
        await self._start_rounds(store)
        work = self._shares.next(own_events=backlog.own > 0, rounds=backlog.in_markets > 0)
        if work is Work.OWN_EVENTS:
            effort = replace(self._effort, backlog=backlog.own)
            batch = Batch(store, backlog.take_own(_BATCH), effort, must_yield=self._must_pause)
        elif work is Work.ROUNDS:
            effort = replace(self._effort, backlog=backlog.in_markets)
            batch = Batch(store, backlog.take_from_markets(_BATCH), effort, must_yield=self._own_event_waits)
        else:
            batch = await self._slices(store)
        if batch.tasks:
            began = time.monotonic()
            await self._turns.take(batch)
            self._shares.spent(work, time.monotonic() - began, batch.searched, backlog.round_age)
        else:
            self._shares.nothing_to_search()
            await backlog.wait(_IDLE_SECONDS)

    async def _slices(self, store: Store) -> Batch:
        """For the growers with most to gain. Any event ends them, or in a round, only a grower's own."""
        must_yield = self._own_event_waits if self.backlog.in_markets else self._any_event_waits
        tasks = []
        if self._effort.refine_seconds:
            await self.publisher.emptied()  # Or the agenda would still rank the last slices' growers first.
            best = await store.agenda("refine", self._partitions(), datetime.now(UTC), _SLICES)
            tasks = [Task(account, partition) for account, partition in best[:_SLICES] if not must_yield()]
        effort = replace(self._effort, is_needed=must_yield)
        return Batch(store, tasks, effort, is_slice=True, must_yield=must_yield)

    def _must_pause(self) -> bool:
        return self._stopping or self.right_of_way.is_taken()

    def _own_event_waits(self) -> bool:
        return self._must_pause() or self.backlog.own > 0

    def _any_event_waits(self) -> bool:
        """Facts that are being recorded count too: they need the core, and a replan will follow."""
        return self._stopping or self.backlog.has_work or self._tracker.in_hand

    async def _add_due(self, store: Store) -> None:
        if time.monotonic() - self._agenda_read > (_BUSY_SECONDS if self.backlog else _IDLE_SECONDS):
            self._agenda_read = time.monotonic()
            for account, partition in await store.agenda(
                "due", self._partitions(), datetime.now(UTC), _MOST_DUE
            ):
                if not self.publisher.holds(account):
                    self.backlog.add(Task(account, partition))

    async def _start_rounds(self, store: Store) -> None:
        """If Redis has lost growers, a list is short. That does no harm: the restore replans them all."""
        growers: dict[str, list[str]] = {}
        for each in self.backlog.rounds_to_start():
            market = each.segment.market
            if market not in growers:
                growers[market] = await store.growers(market)
            self.backlog.start(each, each.segment.accounts(growers[market]))

    async def _catch_up(self, store: Store) -> None:
        """After a rebalance, check every grower of this worker's. One who is up to date costs only a read.

        During a rolling upgrade the last owner may have been an older release, which takes a request for a
        round as one for a single grower.
        """
        if self._must_catch_up and self._partitions():
            markets, count = await store.markets(), await self._sender.partitions(Topic.REPLANS)
            owned = self._partitions()
            self._must_catch_up = not owned
            self._cache.keep_only(owned)
            for market in markets:
                for partition in owned:
                    self.backlog.add_round(Round(Segment(market, partition, count), partition))
