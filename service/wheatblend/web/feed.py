"""One reader of the plans and statuses topics, shared by all the event streams of this process."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Literal, NamedTuple

import structlog
from aiokafka import ConsumerRecord

from wheatblend.errors import Unavailable
from wheatblend.kafka.following import is_valuation
from wheatblend.kafka.reader import Reader, header
from wheatblend.kafka.sender import VERSION_HEADER
from wheatblend.settings.service import Settings
from wheatblend_schemas.events.envelope import Account, Topic

Kind = Literal["plan", "status"]


class Update(NamedTuple):
    kind: Kind
    account: Account
    version: int
    event: bytes | None
    """None for a valuation: streams carry whole plans, which the store has."""


class Follower:
    """The updates that one stream has yet to send.

    Only the newest of each kind waits for each grower, so a slow client costs bounded memory, and skips
    versions rather than falling behind.
    """

    def __init__(self, market: str, grower: str | None) -> None:
        self.market, self.grower = market, grower
        self.ended = False
        self._versions: dict[tuple[Kind, Account], int] = {}
        self._waiting: dict[tuple[Kind, Account], Update] = {}
        self._changed = asyncio.Event()

    def offer(self, update: Update) -> None:
        series = update.kind, update.account
        if update.version > self._versions.get(series, 0):
            self._versions[series], self._waiting[series] = update.version, update
            self._changed.set()

    def skip_to(self, sent: Update) -> None:
        """This version was sent from the store, so nothing up to it is still to be sent."""
        series = sent.kind, sent.account
        if sent.version >= self._versions[series]:
            self._versions[series] = sent.version
            self._waiting.pop(series, None)

    def end(self) -> None:
        self.ended = True
        self._changed.set()

    def take(self) -> list[Update]:
        updates, self._waiting = list(self._waiting.values()), {}
        self._changed.clear()
        return updates

    async def wait(self, seconds: float) -> None:
        """Until there is something to take, or the stream has ended, but no longer than `seconds`."""
        with suppress(TimeoutError):
            async with asyncio.timeout(0 if self.ended else seconds):
                await self._changed.wait()


class Feed:
    """Reads only while someone follows: a busy plans topic is many megabytes a second."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._followers: dict[tuple[str, str | None], set[Follower]] = {}
        self._readers: set[asyncio.Task[None]] = set()
        self._positioned: asyncio.Event | None = None
        self._closed = False

    @asynccontextmanager
    async def follow(self, market: str, grower: str | None) -> AsyncIterator[Follower]:
        """Follow what is published from now on. Earlier plans are in the store, which is written first."""
        follower, scope = Follower(market, grower), (market, grower)
        self._followers.setdefault(scope, set()).add(follower)
        try:
            if not self._closed:
                await (self._positioned or self._start()).wait()
            if self._closed or follower.ended:
                raise Unavailable("the plans topic cannot be followed")
            yield follower
        finally:
            self._followers[scope].remove(follower)
            if not self._followers[scope]:
                del self._followers[scope]

    def close(self) -> None:
        self._closed = True
        self._end_followers()
        for reader in self._readers:
            reader.cancel()

    async def wait_closed(self) -> None:
        await asyncio.gather(*self._readers, return_exceptions=True)

    def _start(self) -> asyncio.Event:
        self._positioned = positioned = asyncio.Event()
        reader = asyncio.create_task(self._read(positioned))
        self._readers.add(reader)
        reader.add_done_callback(self._readers.discard)
        reader.add_done_callback(lambda _: positioned.set())
        return positioned

    async def _read(self, positioned: asyncio.Event) -> None:
        try:
            async with Reader(self._settings, Topic.PLANS, Topic.STATUSES) as reader:
                ends = await reader.ends()
                positioned.set()
                async for records in reader.read(start=ends, until=None):
                    if not self._followers:
                        self._positioned = None
                        return
                    for record in records:
                        self._dispatch(record)
        except Unavailable as error:
            structlog.get_logger().warning("streams_ended", cause=str(error))
        finally:
            if self._positioned is positioned:
                # Their clients connect again and start from the store, so nothing is missed.
                self._positioned = None
                self._end_followers()

    def _dispatch(self, record: ConsumerRecord) -> None:
        version = header(record, VERSION_HEADER)
        if not (record.key and record.value and version.isdecimal()):
            return
        account = Account.from_key(record.key.decode(errors="replace"))
        kind: Kind = "plan" if record.topic == self._settings.topic(Topic.PLANS) else "status"
        update = Update(kind, account, int(version), None if is_valuation(record) else record.value)
        for grower in (account.grower, None):
            for follower in self._followers.get((account.market, grower), ()):
                follower.offer(update)

    def _end_followers(self) -> None:
        for followers in self._followers.values():
            for follower in followers:
                follower.end()
