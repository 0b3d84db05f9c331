"""Restoring the store from Kafka, from wherever it had got to."""

import time
from datetime import UTC, datetime

import structlog

from wheatblend.kafka.reader import Reader
from wheatblend.kafka.sender import Sender
from wheatblend.settings.service import Settings
from wheatblend.store.checkpoints import CheckpointStore
from wheatblend.store.past_bids import set_aside_past_bids
from wheatblend.store.writing import Store
from wheatblend.worker import metrics
from wheatblend.worker.replan_requests import ReplanRequest, ask_for_market
from wheatblend.worker.restoring.from_checkpoints import restore_checkpoints
from wheatblend.worker.restoring.from_events import restore_facts, restore_published
from wheatblend_schemas.events.envelope import Account, Topic

FACT_TOPICS = (Topic.SETTINGS, Topic.PRICES, Topic.LOADS, Topic.COMMITS)
"""Settings first, so that the loads of a retired market are not stored again."""
CONSUMED_TOPICS = (*FACT_TOPICS, Topic.COMMIT_REQUESTS)
"""Those whose records a worker must finish, as nothing could make them again."""
_VERSIONS_SKIPPED = 1000
_FETCH_WAIT_MS = 10
"""The first fetch from a partition queues behind the last from the one before, which has nothing to bring."""
_ACCOUNTS_TOGETHER = 200

log = structlog.get_logger()


async def restore(settings: Settings, store: Store, sender: Sender) -> None:
    """Bring the store up to the ends of the topics, ask for every grower's replan, and mark it ready."""
    began, settings = time.monotonic(), settings.model_copy(update={"kafka_fetch_wait_ms": _FETCH_WAIT_MS})
    await _drop_partial_plans(store)
    highest = await restore_checkpoints(settings, store)
    events = sum([await restore_facts(settings, store, topic) for topic in FACT_TOPICS])
    await set_aside_past_bids(store, datetime.now(UTC))
    for topic in (Topic.PLANS, Topic.STATUSES):
        await restore_published(settings, store, topic)
    highest = max(highest, await store.highest_version())

    async with Reader(settings, Topic.REPLANS) as replans:
        has_run = any((await replans.ends()).values())
        growers = sum(
            [await ask_for_market(store, sender, name, ReplanRequest()) for name in await store.markets()]
        )
        asked_ever = sum((await replans.ends()).values())
    # A paused worker may hold an unsent version just above the highest published, or just above the last
    # floor. Requests only ever add up, so each floor is clear of the last even if nothing came between.
    floor = highest + _VERSIONS_SKIPPED + 2 * asked_ever if has_run or highest else 0
    await store.finish_restore(floor)
    if floor:
        metrics.RESTORES.inc()
    seconds = round(time.monotonic() - began, 2)
    log.info("store_restored", events=events, growers=growers, versions_above=floor, seconds=seconds)


async def _drop_partial_plans(store: Store) -> None:
    for market in await store.markets():
        accounts = [Account(grower, market) for grower in await store.growers(market)]
        for start in range(0, len(accounts), _ACCOUNTS_TOGETHER):
            await CheckpointStore(store).drop_partial_plans(accounts[start : start + _ACCOUNTS_TOGETHER])
