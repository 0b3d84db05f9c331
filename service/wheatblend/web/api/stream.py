"""Following plans and statuses as server-sent events."""

import json
from collections.abc import AsyncIterator
from contextlib import suppress
from datetime import UTC, datetime
from typing import Annotated

from fastapi import Depends, Query
from fastapi.responses import StreamingResponse
from redis.exceptions import RedisError

from wheatblend.store.reading import StoreReader
from wheatblend.web.backend import Shared
from wheatblend.web.feed import Follower, Update
from wheatblend.web.guard import Caller, MarketName, guarded, require_account, require_operator
from wheatblend.web.refusals import documented
from wheatblend_schemas.events.envelope import Account
from wheatblend_schemas.events.wire import encode
from wheatblend_schemas.values import Name

router = guarded("plans")

HEARTBEAT_SECONDS = 15
"""Well inside the minute after which proxies commonly close a silent connection."""


class EventStream(StreamingResponse):
    media_type = "text/event-stream"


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
            yield follower


@router.get("/stream", response_class=EventStream, responses=documented({429: "Too many streams are open."}))
async def follow_plans(
    follower: Annotated[Follower, Depends(_follower)],
    access: Caller,
    backend: Shared,
    brief: Annotated[
        bool, Query(description="Send only `grower`, `market` and `version`, and only of what is new.")
    ] = False,
) -> EventStream:
    """Each grower's latest `plan` and `status`, then `ready`, then each new one as it is published.

    The data is the CloudEvent. Versions only rise, and a slow client skips to the newest.
    The stream ends when its token expires, or when the server stops or loses Kafka: connect again.
    """
    messages = _messages(follower, await backend.store(), access.expires, brief)
    return EventStream(messages, headers={"X-Accel-Buffering": "no"})


async def _messages(
    follower: Follower, store: StoreReader, expires: datetime | None, brief: bool
) -> AsyncIterator[bytes]:
    with suppress(RedisError):
        if not brief:
            for grower in [follower.grower] if follower.grower else await store.growers(follower.market):
                await _offer_stored(follower, store, Account(grower, follower.market))
                for update in follower.take():
                    yield _message(update, brief)
        yield b"event: ready\ndata: {}\n\n"
        while True:
            await follower.wait(min(HEARTBEAT_SECONDS, _seconds_left(expires)))
            if follower.ended or _seconds_left(expires) <= 0:
                return
            if not (updates := follower.take()):
                yield b": still here\n\n"
            for update in updates:
                yield _message(update, brief)


async def _offer_stored(follower: Follower, store: StoreReader, account: Account) -> None:
    if plan := await store.plan(account):
        follower.offer(Update("plan", account, plan.data.version, encode(plan)))
    if status := await store.status(account):
        follower.offer(Update("status", account, status.data.version, encode(status)))


def _seconds_left(expires: datetime | None) -> float:
    return (expires - datetime.now(UTC)).total_seconds() if expires else float("inf")


def _message(update: Update, brief: bool) -> bytes:
    data = update.event
    if brief:
        data = json.dumps({**update.account._asdict(), "version": update.version}).encode()
    return b"event: %s\ndata: %s\n\n" % (update.kind.encode(), b" ".join(data.splitlines()))
