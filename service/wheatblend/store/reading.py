"""Reading the store."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Any

from redis.asyncio import Redis

from wheatblend.planning.facts import value_of
from wheatblend.planning.grower import GrowerFacts
from wheatblend.planning.market import MarketFacts
from wheatblend.planning.offers import Offer
from wheatblend.store.agenda import Agenda
from wheatblend.store.keys import AgendaName, Keys
from wheatblend.store.records import LatestSummary, OverviewRow, Summary, read, unpack_offer
from wheatblend_schemas.events.commits import Answer
from wheatblend_schemas.events.envelope import Account, Event, Topic
from wheatblend_schemas.events.growers import GrowerSettings
from wheatblend_schemas.events.plans import PlanPublished, StatusChanged
from wheatblend_schemas.events.wire import decode


@dataclass(frozen=True)
class Snapshot:
    """An account's market, last plan and planning state at one moment. The grower's facts are read apart."""

    account: Account
    market: MarketFacts
    member: bool
    """The market has a grower of this name."""
    revision: str
    """New after any change to the grower's facts."""
    commits: str
    """Like `revision`, but new only after a commit or a release."""
    save_id: str
    """New after every save."""
    epoch: str
    """The store's epoch when the account was last saved."""
    version: int
    status_version: int
    plan: bytes | None
    status: bytes | None
    state: bytes | None
    warm_state: bytes | None
    unsent: bool
    """The plan or status was stored, but the broker has not been seen to confirm it."""
    attempts: int
    """Solves begun since the last save."""


def _text(value: bytes | None) -> str:
    return (value or b"").decode(errors="replace")


def _entries(stored: Mapping[bytes, bytes]) -> dict[str, str]:
    return {name.decode(errors="replace"): entry.decode(errors="replace") for name, entry in stored.items()}


class StoreReader:
    """Reads that are safe at any time. While `epoch` is None, what they give may be incomplete."""

    def __init__(self, redis: Redis, prefix: str) -> None:
        self._redis: Any = redis  # Its annotations cover the blocking client too, and fit neither.
        self.keys = Keys(prefix)

    async def epoch(self) -> str | None:
        """A name that changes whenever the store has been restored."""
        epoch, ready = await self._redis.hmget(self.keys.marker, "epoch", "ready")
        return _text(epoch) if ready == b"1" else None

    async def offsets(self, cluster_id: str) -> dict[tuple[str, int], int]:
        """How far each partition of this cluster has been applied."""
        async with self._redis.pipeline() as batch:
            cluster, stored = (
                await batch.hget(self.keys.marker, "cluster").hgetall(self.keys.offsets).execute()
            )
        if _text(cluster) != cluster_id:
            return {}
        places = {tuple(name.rsplit(":", 1)): int(offset) for name, offset in _entries(stored).items()}
        return {(topic, int(number)): offset for (topic, number), offset in places.items()}

    async def highest_version(self) -> int:
        """Of any plan or status that has been stored."""
        return int(await self._redis.hget(self.keys.marker, "highest") or 0)

    async def agenda(
        self, agenda: AgendaName, partitions: Sequence[int], now: datetime, most: int
    ) -> list[tuple[Account, int]]:
        """Accounts whose time has come, earliest first, with their partitions: up to `most` from each."""
        timed = Agenda(self._redis, partial(self.keys.agenda, agenda), per_second=1)
        return [(Account.from_key(due.item), due.partition) for due in await timed.due(partitions, now, most)]

    async def markets(self) -> list[str]:
        return sorted(map(_text, await self._redis.smembers(self.keys.markets)))

    async def market(self, name: str, *, with_past_bids: bool = False) -> MarketFacts:
        facts = self.keys.market(name, "facts")
        if not with_past_bids:
            return MarketFacts(_entries(await self._redis.hgetall(facts)))
        async with self._redis.pipeline() as batch:
            past, present = await batch.hgetall(self.keys.past_bids(name)).hgetall(facts).execute()
        return MarketFacts(_entries(past | present))

    async def growers(self, market: str) -> list[str]:
        return sorted(map(_text, await self._redis.smembers(self.keys.market(market, "growers"))))

    async def overview(self, market: str) -> list[OverviewRow]:
        async with self._redis.pipeline() as batch:
            batch.smembers(self.keys.market(market, "growers"))
            batch.hgetall(self.keys.market(market, "summaries"))
            batch.hgetall(self.keys.market(market, "statuses"))
            growers, summaries, statuses = await batch.execute()
        rows = []
        for grower in sorted(growers):
            status = read(Event[StatusChanged], statuses.get(grower))
            summary = read(LatestSummary, summaries.get(grower))
            rows.append(OverviewRow(_text(grower), summary, status.data if status else None))
        return rows

    async def tables(self, market: str, growers: Sequence[str]) -> list[bytes | None]:
        """As they are stored, for `unpack_table`."""
        return await self._redis.hmget(self.keys.market(market, "tables"), growers) if growers else []

    async def grower(self, account: Account) -> GrowerFacts:
        async with self._redis.pipeline() as batch:
            batch.hgetall(self.keys.account(account, "facts")).hgetall(self.keys.account(account, "loads"))
            facts, loads = await batch.execute()
        return GrowerFacts(_entries(facts | loads))

    async def fact_names(self, accounts: Sequence[Account]) -> list[list[str]]:
        """Of each grower's facts, apart from loads and answers."""
        async with self._redis.pipeline(transaction=False) as batch:
            for account in accounts:
                batch.hkeys(self.keys.account(account, "facts"))
            return [list(map(_text, names)) for names in await batch.execute()]

    async def settings(self, account: Account) -> GrowerSettings:
        names = [f"setting:{name}" for name in GrowerSettings.model_fields]
        entries = await self._redis.hmget(self.keys.account(account, "facts"), names)
        return GrowerFacts({name: _text(e) for name, e in zip(names, entries, strict=True) if e}).settings

    async def plan(self, account: Account) -> Event[PlanPublished] | None:
        return read(Event[PlanPublished], await self._redis.hget(self.keys.account(account, "state"), "plan"))

    async def status(self, account: Account) -> Event[StatusChanged] | None:
        stored = await self._redis.hget(self.keys.market(account.market, "statuses"), account.grower)
        return read(Event[StatusChanged], stored)

    async def history(self, account: Account) -> list[Summary]:
        """Oldest first."""
        stored = await self._redis.lrange(self.keys.account(account, "history"), 0, -1)
        return [summary for row in stored if (summary := read(Summary, row))]

    async def offers(self, account: Account) -> list[Offer]:
        """Oldest first."""
        stored = await self._redis.lrange(self.keys.account(account, "offers"), 0, -1)
        return [offer for row in stored if (offer := unpack_offer(row))]

    async def answer(self, account: Account, request_id: str) -> Event[Answer] | None:
        entry = await self._redis.hget(self.keys.account(account, "answers"), f"answer:{request_id}")
        if entry is None:
            return None
        event: Any = decode(value_of(_text(entry)).encode(), topic=Topic.COMMITS)
        return event  # type: ignore[no-any-return]

    async def snapshots(self, accounts: Sequence[Account], *, brief: bool = False) -> list[Snapshot]:
        """One atomic read, so that no plan in it is newer than the prices in it.

        `brief` is for a caller who has an earlier save in memory: it leaves out the plan, the status and both
        states, and takes an account that has been saved for a member.
        """
        names = list({account.market for account in accounts})
        small = ("turn", "epoch", "version", "status-version", "unsent", "attempts")
        fields = small if brief else (*small, "plan", "notes", "warm")
        async with self._redis.pipeline() as batch:
            for name in names:
                batch.hgetall(self.keys.market(name, "facts"))
            for account in accounts:
                batch.hmget(self.keys.account(account, "state"), fields)
                batch.hmget(self.keys.account(account, "facts"), "revision", "commits")
                if not brief:
                    batch.hget(self.keys.market(account.market, "statuses"), account.grower)
                    batch.sismember(self.keys.market(account.market, "growers"), account.grower)
            answers = iter(await batch.execute())
        markets = {name: MarketFacts(_entries(next(answers))) for name in names}
        snapshots = []
        for account in accounts:
            save_id, epoch, version, status_version, unsent, attempts, *large = next(answers)
            plan, notes, warm = large or (None, None, None)
            revision, commits = next(answers)
            status, member = (None, save_id) if brief else (next(answers), next(answers))
            snapshot = Snapshot(
                account=account,
                market=markets[account.market],
                member=bool(member),
                revision=_text(revision),
                commits=_text(commits),
                save_id=_text(save_id),
                epoch=_text(epoch),
                version=int(version or 0),
                status_version=int(status_version or 0),
                plan=plan,
                status=status,
                state=notes,
                warm_state=warm,
                unsent=bool(unsent),
                attempts=int(attempts or 0),
            )
            snapshots.append(snapshot)
        return snapshots
