"""A worker's dealings with the store, a step at a time and with no broker."""

import asyncio
from contextlib import asynccontextmanager
from decimal import Decimal
from functools import wraps

from tests.service.small_market import after
from wheatblend.planning.case import Case
from wheatblend.planning.effort import Effort
from wheatblend.planning.facts import facts_of
from wheatblend.planning.replan import replan
from wheatblend.store.connection import connect
from wheatblend.store.marker import begin_epoch, read_marker
from wheatblend.store.writing import PlanUpdate, Store


def in_a_loop(test):
    """Lets a test be a coroutine."""
    return wraps(test)(lambda *given, **named: asyncio.run(test(*given, **named)))


@asynccontextmanager
async def new_store(settings, cluster="cluster-1"):
    """The store in a new epoch, and a plain client."""
    async with connect(settings) as redis:
        prefix = settings.topic_prefix
        await begin_epoch(redis, prefix, await read_marker(redis, prefix), cluster)
        store = Store(redis, prefix, (await read_marker(redis, prefix)).epoch)
        await store.finish_restore(0)
        yield store, redis


async def record(store, *events):
    return await store.record([facts_of(event) for event in events])


async def decide(store, account, now=None):
    (snapshot,) = await store.snapshots([account])
    case = Case(
        account, snapshot.market, store.last(snapshot), now or after(100), snapshot.revision, Decimal(1)
    )
    return PlanUpdate(snapshot, replan(case, await store.grower(account), Effort(None, 1)), partition=0)
