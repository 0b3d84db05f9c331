"""Following plans and statuses as server-sent events."""

from collections.abc import AsyncIterator
from datetime import UTC, datetime
from typing import Annotated

import structlog
from anyio import BrokenResourceError
from fastapi import Depends, Query, Request
from fastapi.sse import EventSourceResponse, ServerSentEvent
from redis.exceptions import RedisError

from wheatblend.store.reading import StoreReader
from wheatblend.web.backend import Shared
from wheatblend.web.feed import Follower, Update
from wheatblend.web.guard import (
    Caller,
    MarketName,
    guarded,
    is_still_allowed,
    require_account,
    require_operator,
)
from wheatblend.web.refusals import documented
from wheatblend_schemas.events.envelope import Account
from wheatblend_schemas.events.wire import encode
from wheatblend_schemas.values import Name

router = guarded("plans")


async def _follower(
    access: Caller,
    backend: Shared,
    market: MarketName,
    grower: Annotated[
        Name | None, Query(description="An operator may leave it out, for all growers.")
    ] = None,
) -> AsyncIterator[Follower]:
    if grower is None:
        await require_operator(access)
    else:
        require_account(access, Account(grower, market))
    with backend.streams.taken(access):
        async with backend.feed.follow(market, grower) as follower:
            try:
                yield follower
            except* BrokenResourceError:
                # FastAPI raises it when a client leaves while events are waiting to be written.
                structlog.get_logger().debug("stream_left_unread", market=market)


async def _store(backend: Shared) -> StoreReader:
    """A dependency, so that a restore is refused with 503 before the stream's 200 is sent."""
    return await backend.store()


@router.get(
    "/stream", response_class=EventSourceResponse, responses=documented({429: "Too many streams are open."})
)
async def follow_plans(
    request: Request,
    follower: Annotated[Follower, Depends(_follower)],
    store: Annotated[StoreReader, Depends(_store)],
    access: Caller,
    brief: Annotated[
        bool, Query(description="Send only `grower`, `market` and `version`, and only of what is new.")
    ] = False,
) -> AsyncIterator[ServerSentEvent]:
    """Each grower's latest `plan` and `status`, then `ready`, then each new one as it is published.

    The data is the CloudEvent. Versions only rise, and a slow client skips to the newest.
    The stream ends when its token expires or is revoked, or when the server stops or loses Kafka.
    """
    try:
        if not brief:
            for grower in [follower.grower] if follower.grower else await store.growers(follower.market):
                await _offer_stored(follower, store, Account(grower, follower.market))
                for update in follower.take():
                    if message := await _message(update, brief, follower, store):
                        yield message
        yield ServerSentEvent(event="ready", data={})
        while True:
            await follower.wait(_seconds_left(access.expires))
            if follower.ended or not await is_still_allowed(request):
                return
            for update in follower.take():
                if message := await _message(update, brief, follower, store):
                    yield message
    except RedisError as error:
        structlog.get_logger().warning("streams_ended", cause=str(error))


async def _offer_stored(follower: Follower, store: StoreReader, account: Account) -> None:
    if plan := await store.plan(account):
        follower.offer(Update("plan", account, plan.data.version, encode(plan)))
    if status := await store.status(account):
        follower.offer(Update("status", account, status.data.version, encode(status)))


def _seconds_left(expires: datetime | None) -> float:
    return (expires - datetime.now(UTC)).total_seconds() if expires else float("inf")


async def _message(
    update: Update, brief: bool, follower: Follower, store: StoreReader
) -> ServerSentEvent | None:
    if brief:
        return ServerSentEvent(
            event=update.kind, data={**update.account._asdict(), "version": update.version}
        )
    event = update.event
    if event is None and (plan := await store.plan(update.account)) and plan.data.version >= update.version:
        event = encode(plan)
        follower.skip_to(update._replace(version=plan.data.version))
    return ServerSentEvent(event=update.kind, raw_data=event.decode(errors="replace")) if event else None
