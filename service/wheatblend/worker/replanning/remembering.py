"""After a restore, carrying on from what this worker still has in memory.

The store gets back a grower's lots, but not their planning state or plan table. To make those again takes a
solve for each grower, while all the others wait.
"""

from dataclasses import replace
from datetime import datetime

from wheatblend.planning.case import Last
from wheatblend.planning.outcomes import lot_ids
from wheatblend.planning.state import PlanState
from wheatblend.store.reading import Snapshot
from wheatblend.store.records import read
from wheatblend.worker.replanning.cache import CachedGrower
from wheatblend_schemas.values import Record


class _Lot(Record):
    lot_id: str


class _Plan(Record):
    lots: tuple[_Lot, ...]


class _Data(Record):
    plan: _Plan


class _Outline(Record):
    data: _Data


def remembered(cached: CachedGrower | None, snapshot: Snapshot, floor: int, now: datetime) -> Last | None:
    """What to plan from, if the store has lost the grower's state and has the same lots as memory.

    The state describes the plan in memory, and not the stored one. Save it only together with a new plan.
    """
    if cached is None or cached.table is None or snapshot.state or snapshot.attempts:
        return None
    last = cached.last
    if last.plan is None or last.state.plan is not PlanState.PUBLISHED or last.state.failures:
        return None
    if snapshot.market.terms(now).obstacle or (stored := read(_Outline, snapshot.plan)) is None:
        return None
    if {lot.lot_id for lot in stored.data.plan.lots} != lot_ids(last.plan.data.plan.lots):
        return None
    return replace(
        last,
        status=None,
        state=last.state.restored(),
        version=max(snapshot.version, floor),
        status_version=max(snapshot.status_version, floor),
    )
