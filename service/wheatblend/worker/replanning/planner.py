"""Working through the backlog, and refining plans when there is none."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime

import structlog

from wheatblend.kafka.sender import Sender, TooLarge
from wheatblend.planning.case import Case, Outcome
from wheatblend.planning.effort import Effort
from wheatblend.planning.grower import GrowerFacts
from wheatblend.planning.replan import failed, refused, replan, revalue
from wheatblend.planning.state import Attempt, Clearance, PlanningState, PlanState
from wheatblend.settings.service import Settings
from wheatblend.store.reading import Snapshot
from wheatblend.store.records import read
from wheatblend.store.writing import PlanUpdate, Store
from wheatblend.worker import metrics
from wheatblend.worker.consuming.offsets import OffsetTracker
from wheatblend.worker.replanning.backlog import Backlog, Task
from wheatblend.worker.replanning.publisher import Item, Publisher, publish, record_of
from wheatblend.worker.replanning.recent import RecentGrowers
from wheatblend.worker.restoring.recovery import StoreRecovery
from wheatblend_schemas.events.envelope import Event
from wheatblend_schemas.events.plans import PlanPublished, StatusChanged

_BATCH = 32
_BATCH_SECONDS = 0.5
"""After this long the prices that a batch was read with are read again."""
_IDLE_SECONDS, _BUSY_SECONDS = 0.25, 2.0
"""How often the agendas are looked at."""
_MOST_DUE = 500

log = structlog.get_logger()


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
        self._settings, self._recovery, self._sender, self._tracker = settings, recovery, sender, tracker
        self._partitions = partitions
        self.backlog = Backlog(tracker)
        self.publisher = Publisher(sender, self.backlog)
        self._effort = Effort(
            settings.quick_seconds, refine_seconds=settings.refine_seconds, is_needed=self._is_needed
        )
        self._solver = ThreadPoolExecutor(1, "solver")
        self._recent = RecentGrowers()
        self._looked = 0.0
        self._stopping = False
        self._stopped = asyncio.Event()

    async def run(self) -> None:
        while not self._stopping:
            await self._recovery.use(self._step)
        self._stopped.set()

    async def stop(self) -> None:
        """See through what has been begun. The rest stays uncommitted, for the partitions' next owner."""
        self._stopping = True
        await self._stopped.wait()
        await self.publisher.emptied()

    def _is_needed(self) -> bool:
        """Asked from the solver's thread. Facts being recorded count too, since they need the core."""
        return self._stopping or self._tracker.in_hand

    async def _step(self, store: Store) -> None:
        if time.monotonic() - self._looked > (_BUSY_SECONDS if self.backlog else _IDLE_SECONDS):
            self._looked = time.monotonic()
            for account, partition in await store.agenda("due", self._partitions(), _now(), _MOST_DUE):
                if not self.publisher.holds(account):
                    self.backlog.add(Task(account, partition))
        if tasks := self.backlog.take(_BATCH):
            await self._plan(store, tasks, refine=False)
        elif not await self._refine(store):
            await self.backlog.wait(_IDLE_SECONDS)

    async def _refine(self, store: Store) -> bool:
        await self.publisher.emptied()
        if self.backlog or self._is_needed() or not self._settings.refine_seconds:
            return False
        for account, partition in await store.agenda("refine", self._partitions(), _now(), 1):
            await self._plan(store, [Task(account, partition)], refine=True)
            return True
        return False

    async def _plan(self, store: Store, tasks: list[Task], *, refine: bool) -> None:
        """Each task ends up in the publisher or, after a fault or too long a time, back in the backlog."""
        try:
            if any(self.publisher.holds(task.account) for task in tasks):
                await self.publisher.emptied()
            snapshots, until = (
                await store.snapshots([task.account for task in tasks]),
                time.monotonic() + _BATCH_SECONDS,
            )
            for snapshot in snapshots:
                if snapshot.member:
                    outcome = await self._decide(store, snapshot, tasks[0], refine=refine)
                    await self.publisher.put(
                        Item(store, PlanUpdate(snapshot, outcome, tasks[0].partition), tasks[0])
                    )
                else:
                    # An unknown grower may mean that Redis has lost data. Either call raises if it has.
                    await (
                        store.purge(snapshot.account, tasks[0].partition)
                        if snapshot.market.retired
                        else store.check()
                    )
                    self.backlog.finish(tasks[0])
                del tasks[0]
                if self._stopping or time.monotonic() > until:
                    break
        finally:
            for task in reversed(tasks):
                self.backlog.add(task, first=True)

    async def _decide(self, store: Store, snapshot: Snapshot, task: Task, *, refine: bool) -> Outcome:
        last = store.last(snapshot)
        case = Case(
            snapshot.account,
            snapshot.market,
            last,
            _now(),
            snapshot.revision,
            self._settings.min_gain,
            task.request.cause,
        )
        if task.attempt is Attempt.REFUSED or (
            snapshot.unsent and not await self._resend(snapshot, last.state)
        ):
            return refused(case)
        try:
            if not (refine and last.state.slices_left) and (outcome := revalue(case)):
                return outcome
        except Exception as error:
            return _failure(case, None, error)

        attempts = snapshot.attempts if task.attempt is Attempt.NOT_TRIED else 0
        clearance = last.state.clearance(attempts, case.now)
        if clearance is Clearance.KEEP_RESTING and last.status:
            return Outcome(last.state, due=last.state.rest_until)
        if clearance is Clearance.START_RESTING:
            metrics.SOLVE_FAILURES.inc()
            return failed(
                case, None, f"a worker stopped during each of the last {attempts} solves", rest=True
            )
        if attempts:
            # If this solve kills the worker, no other grower's unsaved solve must count as a crash.
            await self.publisher.emptied()
        await store.note_attempts(snapshot.account, attempts + 1)
        grower = self._recent.get(snapshot.revision) or await store.grower(snapshot.account)
        self._recent.keep(grower)
        task.attempt = Attempt.NOT_PUBLISHED
        effort = replace(self._effort, backlog=self.backlog.peak)
        return await asyncio.get_running_loop().run_in_executor(
            self._solver, _solve, case, grower, effort, snapshot.warm_state, refine
        )

    async def _resend(self, snapshot: Snapshot, state: PlanningState) -> bool:
        """Send again, as they are, events that were stored but never confirmed. False if one is too large."""
        # A refused plan must not hold back the status that reports the refusal.
        plan = None if state.plan is PlanState.REFUSED else snapshot.plan
        stored = (
            (read(Event[PlanPublished], plan), plan),
            (read(Event[StatusChanged], snapshot.status), snapshot.status),
        )
        records = [record_of(event, value, state) for event, value in stored if event]
        try:
            await publish(self._sender, records)
        except TooLarge as error:
            log.warning("plan_too_large", **snapshot.account._asdict(), error=str(error))
            return False
        return True


def _now() -> datetime:
    return datetime.now(UTC)


def _solve(case: Case, grower: GrowerFacts, effort: Effort, hint: str | None, refine: bool) -> Outcome:
    try:
        with metrics.SOLVE.labels("refine" if refine else "quick").time():
            return replan(case, grower, effort, hint, refine=refine)
    except Exception as error:
        return _failure(case, grower, error)


def _failure(case: Case, grower: GrowerFacts | None, error: Exception) -> Outcome:
    metrics.SOLVE_FAILURES.inc()
    log.exception("solve_failed", **case.account._asdict())
    return failed(case, grower, f"{type(error).__name__}: {error}"[:500])
