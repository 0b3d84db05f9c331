"""What the routes share: the store to read, the broker to write to, and the limits."""

import asyncio
from contextlib import suppress
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from redis.exceptions import RedisError

from wheatblend.alerts.delivery.directory import Directory
from wheatblend.kafka.sender import Sender
from wheatblend.registry import Registry
from wheatblend.settings.alerts import read_alert_settings
from wheatblend.settings.service import Settings
from wheatblend.settings.web import WebSettings
from wheatblend.store.connection import connect
from wheatblend.store.reading import StoreReader
from wheatblend.web.feed import Feed
from wheatblend.web.lag import LagWatch
from wheatblend.web.limits import Slots
from wheatblend.web.refusals import RETRY_SOON
from wheatblend_schemas.errors import quote
from wheatblend_schemas.events.envelope import Data, Event
from wheatblend_schemas.events.markets import MarketRetired

MOST_UPLOADS = 4
MOST_STREAMS_FOR_A_GROWER = 10
_MOST_VIEWS = 4
_CHECK_SECONDS = 1


class Backend:
    """Nothing connects before its first use, so the pages are served while Kafka or Redis is down."""

    def __init__(self, settings: Settings, web: WebSettings) -> None:
        self.web, self.min_gain = web, settings.min_gain
        self.redis, self.topic_prefix = connect(settings), settings.topic_prefix
        self.sender = Sender(settings)
        self.registry, self.alerts = Registry(settings, self.redis, self.sender), read_alert_settings()
        self.directory = Directory(self.registry, self.alerts)
        self.feed = Feed(settings)
        self.uploads = Slots("uploads", MOST_UPLOADS, most_for_a_grower=1)
        self.what_ifs = Slots("what-ifs", web.max_what_ifs, most_for_a_grower=1)
        self.streams = Slots("event streams", web.max_streams, MOST_STREAMS_FOR_A_GROWER)
        # One price move has every open page ask for its view. They queue, so that the probes still answer.
        self.views = asyncio.Semaphore(_MOST_VIEWS)
        self._store = StoreReader(self.redis, settings.topic_prefix)
        self.lag = LagWatch(settings, self._store)

    async def store(self) -> StoreReader:
        """The store, or 503 during a restore: a partial store would give plausible but wrong totals."""
        if await self._store.epoch() is None:
            raise HTTPException(503, "the service is starting, or restoring its store from Kafka", RETRY_SOON)
        return self._store

    async def send(self, *events: Event[Data]) -> None:
        """Return once the broker has them all. Retired markets are refused, if Redis answers in time."""
        with suppress(RedisError, TimeoutError):
            async with asyncio.timeout(_CHECK_SECONDS):
                for market in {
                    each.data.market for each in events if not isinstance(each.data, MarketRetired)
                }:
                    if (await self._store.market(market)).retired:
                        raise HTTPException(409, f"market {quote(market)} is retired")
        await self.sender.send(*events)


async def backend_of(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


Shared = Annotated[Backend, Depends(backend_of)]
