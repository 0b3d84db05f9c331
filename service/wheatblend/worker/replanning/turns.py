"""Giving a batch of growers their turn: read what is not in memory, decide, and pass to the publisher."""

import asyncio
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from decimal import Decimal

import structlog

from wheatblend.planning.case import Case, Last, Outcome
from wheatblend.planning.effort import Effort
from wheatblend.planning.grower import GrowerFacts
from wheatblend.planning.replan import failed, refused, replan, revalue
from wheatblend.planning.state import Attempt, Clearance
from wheatblend.planning.workspace import Workspace
from wheatblend.store.reading import Snapshot
from wheatblend.store.writing import PlanUpdate, Store
from wheatblend.worker import metrics
from wheatblend.worker.replanning.backlog import Backlog, Task
from wheatblend.worker.replanning.cache import CachedGrower, GrowerCache
from wheatblend.worker.replanning.publisher import Item, Publisher
from wheatblend.worker.replanning.remembering import remembered
from wheatblend_schemas.events.envelope import Account

_BATCH_SECONDS = 0.25
"""After this long the rest of a batch goes back, to be read again with newer prices."""
_READ_TOGETHER = 12
"""Growers who are not in memory take longer, and whole plans read beyond the batch's time are wasted."""

log = structlog.get_logger()


@dataclass
class Batch:
    store: Store
    tasks: list[Task]
    """Those that are not yet with the publisher."""
    effort: Effort
    is_slice: bool = False
    """The turns are slices of the lasting search, and not answers to events."""
    must_yield: Callable[[], bool] = lambda: False
    """Asked after each turn, perhaps from the solver's thread."""
    searched: float = 0.0


class Turns:
    def __init__(self, backlog: Backlog, publisher: Publisher, cache: GrowerCache, min_gain: Decimal) -> None:
        self._backlog, self._publisher, self._cache, self._min_gain = backlog, publisher, cache, min_gain
        self._solver = ThreadPoolExecutor(1, "solver")

    async def take(self, batch: Batch) -> None:
        """Each task ends up with the publisher or, after a fault or too long a time, back in the backlog."""
        try:
            if any(self._publisher.holds(task.account) for task in batch.tasks):
                await self._publisher.emptied()
            until = time.monotonic() + _BATCH_SECONDS

            def is_over() -> bool:
                return batch.must_yield() or time.monotonic() > until

            began = await self._from_memory(batch, is_over)
            while batch.tasks and not (began and is_over()):
                await self._from_store(batch, is_over)
                began = True
        finally:
            # A slice that was not run is still on the search's agenda.
            for task in () if batch.is_slice else reversed(batch.tasks):
                self._backlog.add(task, first=True)

    async def _from_memory(self, batch: Batch, is_over: Callable[[], bool]) -> bool:
        """The usual way of a tick: one small read, and one call to the solver's thread, for the whole batch.

        Returns whether any task was done.
        """
        known = [(task, cached) for task in batch.tasks if (cached := self._cache.get(task.account))]
        snapshots = (
            await batch.store.snapshots([task.account for task, _ in known], brief=True) if known else []
        )
        now = datetime.now(UTC)
        ready = [
            (task, cached, snapshot)
            for (task, cached), snapshot in zip(known, snapshots, strict=True)
            if _is_in_step(cached, snapshot, batch.store) and task.attempt is not Attempt.REFUSED
        ]

        def solve_all() -> list[Outcome]:
            outcomes = []
            for task, cached, snapshot in ready:
                outcomes.append(_solve(self._case(task, snapshot, cached.last, now), cached, batch))
                if is_over():
                    break
            return outcomes

        outcomes = await asyncio.get_running_loop().run_in_executor(self._solver, solve_all) if ready else []
        await self._hand_over(
            batch, [(*turn, outcome) for turn, outcome in zip(ready, outcomes, strict=False)]
        )
        return bool(outcomes)

    async def _from_store(self, batch: Batch, is_over: Callable[[], bool]) -> None:
        store, tasks = batch.store, batch.tasks[:_READ_TOGETHER]
        snapshots = await store.snapshots([task.account for task in tasks])
        now = datetime.now(UTC)
        for task, snapshot in zip(tasks, snapshots, strict=True):
            if snapshot.member:
                await self._turn(batch, task, snapshot, now)
            else:
                # An unknown grower may mean that Redis has lost data. Either call raises if it has.
                await (
                    store.purge(task.account, task.partition) if snapshot.market.retired else store.check()
                )
                batch.tasks.remove(task)
                self._backlog.finish(task)
            if is_over():
                return

    async def _turn(self, batch: Batch, task: Task, snapshot: Snapshot, now: datetime) -> None:
        cached = self._cache.get(task.account)
        before_restore = remembered(cached, snapshot, batch.store.floor, now)
        case = self._case(task, snapshot, before_restore or batch.store.last(snapshot), now)
        outcome = await self._decide(batch, task, snapshot, case)
        if cached and before_restore:
            if outcome.plan is None:
                self._cache.drop(task.account)  # The task stays in the batch, and starts from the store.
                return
            outcome = replace(outcome, table=outcome.table or cached.table)
        if cached := self._cache.get(task.account):
            cached.save_id, cached.last = None, case.last
        await self._hand_over(batch, [(task, cached, snapshot, outcome)])

    async def _decide(self, batch: Batch, task: Task, snapshot: Snapshot, case: Case) -> Outcome:
        state = case.last.state
        if task.attempt is Attempt.REFUSED or (
            snapshot.unsent and not await self._publisher.resend(snapshot, state)
        ):
            return refused(case)
        try:
            if not batch.is_slice and (outcome := revalue(case)):
                return outcome
        except Exception as error:
            return _failure(case, None, error)

        crashes = snapshot.attempts if task.attempt is Attempt.NOT_TRIED else 0
        clearance = state.clearance(crashes, case.now)
        if clearance is Clearance.KEEP_RESTING and case.last.status:
            return Outcome(state, due=state.rest_until)
        if clearance is Clearance.START_RESTING:
            metrics.SOLVE_FAILURES.inc()
            return failed(case, None, f"a worker stopped during each of the last {crashes} solves", rest=True)
        if crashes:
            # If this solve kills the worker, no other grower's unsaved solve must count as a crash.
            await self._publisher.emptied()
        await batch.store.note_attempts(task.account, crashes + 1)
        try:
            cached = await self._load(batch.store, task, snapshot)
        except (ValueError, LookupError, ArithmeticError) as error:  # The grower's stored facts are damaged.
            return _failure(case, None, error)
        task.attempt = Attempt.NOT_PUBLISHED
        return await asyncio.get_running_loop().run_in_executor(self._solver, _solve, case, cached, batch)

    async def _load(self, store: Store, task: Task, snapshot: Snapshot) -> CachedGrower:
        cached = self._cache.get(task.account)
        if cached is None:
            metrics.CACHE_MISSES.inc()
            facts = await self._facts(store, task.account)
            cached = CachedGrower(task.partition, facts, Workspace(snapshot.warm_state))
        elif cached.facts.revision != snapshot.revision:
            cached.facts = await self._facts(store, task.account)
        self._cache.keep(task.account, cached)
        return cached

    async def _facts(self, store: Store, account: Account) -> GrowerFacts:
        facts = await store.grower(account)
        return await asyncio.get_running_loop().run_in_executor(self._solver, facts.compacted)

    def _case(self, task: Task, snapshot: Snapshot, last: Last, now: datetime) -> Case:
        cause = task.whole_request().cause
        return Case(task.account, snapshot.market, last, now, snapshot.revision, self._min_gain, cause)

    async def _hand_over(
        self, batch: Batch, turns: Sequence[tuple[Task, CachedGrower | None, Snapshot, Outcome]]
    ) -> None:
        for task, cached, snapshot, outcome in turns:
            update = PlanUpdate(snapshot, outcome, task.partition)
            if snapshot.market.retired:
                self._cache.drop(task.account)
            elif cached:
                # If the save fails, the store never shows this id, and `last` is read again.
                cached.save_id, cached.last = update.save_id, cached.last.after(outcome)
                cached.table = outcome.table or cached.table
                self._cache.keep(task.account, cached)
            await self._publisher.put(Item(batch.store, update, task))
            batch.tasks.remove(task)


def _is_in_step(cached: CachedGrower, snapshot: Snapshot, store: Store) -> bool:
    """Whether memory has all that the store has, and the last turn ended well."""
    return (
        (cached.save_id, cached.facts.revision) == (snapshot.save_id, snapshot.revision)
        and snapshot.epoch == store.epoch_name
        and snapshot.member
        and not (snapshot.unsent or snapshot.attempts or cached.last.state.failures)
    )


def _solve(case: Case, cached: CachedGrower, batch: Batch) -> Outcome:
    began = time.perf_counter()
    try:
        outcome = replan(case, cached.facts, batch.effort, cached.workspace, is_slice=batch.is_slice)
    except Exception as error:
        return _failure(case, cached.facts, error)
    if work := outcome.solve:
        metrics.SOLVE.labels(work.kind).observe(time.perf_counter() - began)
        metrics.REFUSED_LOTS.inc(work.refused_lots)
        metrics.DISPROVED_BOUNDS.inc(work.disproved_bounds)
        batch.searched += work.searched
    return outcome


def _failure(case: Case, grower: GrowerFacts | None, error: Exception) -> Outcome:
    metrics.SOLVE_FAILURES.inc()
    log.exception("solve_failed", **case.account._asdict())
    return failed(case, grower, f"{type(error).__name__}: {error}"[:500])
