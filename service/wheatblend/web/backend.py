"""What the routes share: the store to read, the broker to write to, and the limits."""

from typing import Annotated

from fastapi import Depends, HTTPException, Request

from wheatblend.kafka.sender import Sender
from wheatblend.settings import Settings
from wheatblend.store.connection import connect
from wheatblend.store.reading import StoreReader
from wheatblend.web.feed import Feed
from wheatblend.web.limits import Slots
from wheatblend.web.refusals import RETRY_SOON
from wheatblend.web.settings import WebSettings

MOST_UPLOADS = 4
MOST_STREAMS_FOR_A_GROWER = 10


class Backend:
    """Nothing connects before its first use, so the pages are served while Kafka or Redis is away."""

    def __init__(self, settings: Settings, web: WebSettings) -> None:
        self.web = web
        self.redis = connect(settings)
        self.sender = Sender(settings)
        self.feed = Feed(settings)
        self.uploads = Slots("uploads", MOST_UPLOADS, most_for_a_grower=1)
        self.what_ifs = Slots("what-ifs", web.max_what_ifs, most_for_a_grower=1)
        self.streams = Slots("event streams", web.max_streams, MOST_STREAMS_FOR_A_GROWER)
        self._store = StoreReader(self.redis, settings.topic_prefix)

    async def store(self) -> StoreReader:
        """The store, if it is whole. Part of one would give totals that look right and are not."""
        if await self._store.epoch() is None:
            raise HTTPException(503, "the service is starting, or restoring its store from Kafka", RETRY_SOON)
        return self._store


async def backend_of(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


Shared = Annotated[Backend, Depends(backend_of)]
