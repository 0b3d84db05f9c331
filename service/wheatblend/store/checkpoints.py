"""Redis's side of the checkpoints: reading what is to be copied, listing the copies, and taking them back.

A subject is an account, or a market, which is written as an account with no grower.
"""

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple
from zlib import crc32

from pydantic import Field

from wheatblend.planning.facts import Entries, Facts
from wheatblend.planning.offers import OFFERS_KEPT
from wheatblend.store.guard import new_token
from wheatblend.store.recording import record_call
from wheatblend.store.records import HISTORY_KEPT, read, unpack_offer
from wheatblend.store.scripts import Call
from wheatblend.store.writing import Store
from wheatblend_schemas.events.envelope import Account
from wheatblend_schemas.values import Record

_MARK_FIELD = "mark"
"""In the hash of listings. It has no slash, so it is no subject's key."""
_UNCOPIED_PLANS = "uncopied-plans"

_READ_HASHES = """
local hashes = {}
for i, name in ipairs(more_keys) do hashes[i] = redis.call('HGETALL', name) end
return hashes
"""

# Each version adds at most one row to either list.
_READ_PLAN = """
local stored = redis.call('HMGET', key.state, 'version', 'plan')
local new = math.min(tonumber(stored[1] or 0) - tonumber(arg.after), tonumber(arg.history_kept))
if new <= 0 then return {} end
local function newest(list) return redis.call('LRANGE', list, -new, -1) end
return {stored[1], stored[2], newest(key.history), newest(key.offers)}
"""

_WRITE_LISTINGS = """
for subject, listing in pairs(arg.listings) do
  if listing == '' then redis.call('HDEL', key.listings, subject)
  else redis.call('HSET', key.listings, subject, listing) end
end
"""

_TAKE_BACK_PLAN = """
local stored = tonumber(redis.call('HGET', key.state, 'version') or 0)
if stored >= tonumber(arg.version) or redis.call('SISMEMBER', key.growers, arg.grower) == 0 then return 0 end
local function append_newer(list, versions, rows)
  for i, version in ipairs(versions) do
    if tonumber(version) > stored then redis.call('RPUSH', list, rows[i]) end
  end
end
append_newer(key.history, arg.history_versions, arg.history)
append_newer(key.offers, arg.offer_versions, arg.offers)
redis.call('LTRIM', key.history, '-' .. arg.history_kept, -1)
redis.call('LTRIM', key.offers, '-' .. arg.offers_kept, -1)
redis.call('HSET', key.state, 'version', arg.version, 'plan', arg.plan, 'turn', arg.save_id)
redis.call('HDEL', key.state, 'notes')
if #arg.history > 0 then redis.call('HSET', key.summaries, arg.grower, arg.history[#arg.history]) end
"""

# A restore adds only newer versions, so it would never refill a lost list beside a plan that is still there.
# Only a solve makes a plan table, and a grower with no planning state is always solved.
_DROP_PARTIAL_PLAN = """
local parts = redis.call('HEXISTS', key.state, 'plan') + redis.call('EXISTS', key.history, key.offers)
if parts == 1 or parts == 2 then redis.call('DEL', key.state, key.history, key.offers) end
if parts == 3 and redis.call('HEXISTS', key.tables, arg.grower) == 0 then
  redis.call('HDEL', key.state, 'notes')
end
"""


class Listing(Record):
    """A subject's records on the checkpoints topic. Redis holds all that they do."""

    format: Literal[1] = 1
    records: dict[str, int] = Field(default_factory=dict)
    """Each one's key and partition."""
    revision: str | None = None
    """That of the facts when they were last copied."""
    last_offer: int | None = None
    """A checksum of the newest offer when the plan was last copied."""


class Freshness(NamedTuple):
    """A subject's listing, beside the present values of its two markers of change."""

    subject: Account
    listing: Listing
    revision: str | None
    """None for a market, whose facts have no revision and are always read."""
    last_offer: int | None


class FactsCopy(NamedTuple):
    entries: Entries
    revision: str
    """The one that stands for exactly these entries, or none. With it, workers' caches outlast a restore."""


class PlanCopy(NamedTuple):
    """A grower's last plan, with summaries and packed offers by version."""

    version: int
    plan: str
    history: Mapping[int, str]
    offers: Mapping[int, bytes]


class _Versioned(Record):
    version: int


@dataclass(frozen=True)
class CheckpointStore:
    store: Store

    async def subjects(self) -> list[Account]:
        """Every market and account, and every subject that is gone but still has records."""
        store, markets = self.store, await self.store.markets()
        found = {Account("", market) for market in markets}
        for market in markets:
            found.update(Account(grower, market) for grower in await store.growers(market))
        listed = (field.decode() for field in await store.redis.hkeys(store.keys.checkpoints))
        found.update(Account.from_key(field) for field in listed if field != _MARK_FIELD)
        # If one of these sets were missing, its members would be left out in silence.
        sets = [store.keys.markets, *(store.keys.market(market, "growers") for market in markets)]
        await store.run([Call("", {"members": name}) for name in sets])
        return sorted(found)

    async def account_count(self) -> int:
        store = self.store
        return sum([await store.redis.scard(store.keys.market(m, "growers")) for m in await store.markets()])

    async def seconds_plans_have_waited(self) -> float:
        """Since the first call after `plans_were_copied`. Like a lease, it only paces work."""
        key, now = self.store.keys.lease(_UNCOPIED_PLANS), time.time()
        await self.store.redis.set(key, now, nx=True)
        return now - float(await self.store.redis.get(key) or now)

    async def plans_were_copied(self) -> None:
        await self.store.redis.delete(self.store.keys.lease(_UNCOPIED_PLANS))

    async def listings(self, subjects: Sequence[Account]) -> list[Listing]:
        fields = [subject.key for subject in subjects]
        stored = await self.store.redis.hmget(self.store.keys.checkpoints, fields) if fields else []
        return [read(Listing, each) or Listing() for each in stored]

    async def freshness(self, subjects: Sequence[Account]) -> list[Freshness]:
        keys = self.store.keys
        async with self.store.redis.pipeline(transaction=False) as batch:
            for subject in subjects:
                batch.hget(keys.account(subject, "facts"), "revision")
                batch.lindex(keys.account(subject, "offers"), -1)
            replies = await batch.execute()
        rows = zip(subjects, await self.listings(subjects), replies[::2], replies[1::2], strict=True)
        return [
            Freshness(subject, listing, revision and revision.decode(), offer and crc32(offer))
            for subject, listing, revision, offer in rows
        ]

    async def write_listings(self, listings: Mapping[Account, Listing]) -> None:
        texts = {
            subject.key: each.model_dump_json() if each.records else "" for subject, each in listings.items()
        }
        await self._write(texts)

    async def mark(self) -> bytes | None:
        """The last mark that was written to the topic, or found on it."""
        stored: bytes | None = await self.store.redis.hget(self.store.keys.checkpoints, _MARK_FIELD)
        return stored

    async def set_mark(self, mark: bytes) -> None:
        await self._write({_MARK_FIELD: mark})

    async def facts(self, subjects: Sequence[Account]) -> list[FactsCopy]:
        """All of each subject's entries, whatever their names."""
        calls = [Call(_READ_HASHES, more_keys=self.store.keys.of_facts(subject)) for subject in subjects]
        return [_facts_copy(hashes) for hashes in await self.store.run(calls)]

    async def take_back_facts(self, copies: Iterable[tuple[Account, FactsCopy]]) -> None:
        calls = [
            record_call(self.store.keys, Facts(subject.market, subject.grower or None, entries), revision)
            for subject, (entries, revision) in copies
        ]
        await self.store.run(calls)

    async def plans(self, after: Mapping[Account, int]) -> list[PlanCopy | None]:
        """Each account's plan, if it is of a later version than the one given, and the rows since that."""
        calls = [
            Call(
                _READ_PLAN,
                self.store.keys.of_account(account),
                {"after": version, "history_kept": HISTORY_KEPT},
            )
            for account, version in after.items()
        ]
        replies = zip(after.values(), await self.store.run(calls), strict=True)
        return [_plan_copy(version, *reply) if reply else None for version, reply in replies]

    async def take_back_plans(self, plans: Mapping[Account, PlanCopy]) -> None:
        """Store these plans, unless later ones are stored."""
        calls, keys = [], self.store.keys
        for account, copy in plans.items():
            history, offers = sorted(copy.history)[-HISTORY_KEPT:], sorted(copy.offers)[-OFFERS_KEPT:]
            arguments: dict[str, Any] = {
                "grower": account.grower,
                "save_id": new_token(),
                "version": copy.version,
                "plan": copy.plan,
                "history_versions": history,
                "history": [copy.history[version] for version in history],
                "history_kept": HISTORY_KEPT,
                "offer_versions": offers,
                "offers": [copy.offers[version] for version in offers],
                "offers_kept": OFFERS_KEPT,
            }
            calls.append(
                Call(_TAKE_BACK_PLAN, keys.of_account(account) | keys.of_market(account.market), arguments)
            )
        await self.store.run(calls)

    async def drop_partial_plans(self, accounts: Iterable[Account]) -> None:
        """This also enters in the inventory those of their keys that it does not yet list."""
        keys = self.store.keys
        named = {account: keys.of_account(account) | keys.of_market(account.market) for account in accounts}
        await self.store.run(
            [Call(_DROP_PARTIAL_PLAN, each, {"grower": a.grower}) for a, each in named.items()]
        )

    async def _write(self, fields: dict[str, Any]) -> None:
        await self.store.run(
            [Call(_WRITE_LISTINGS, {"listings": self.store.keys.checkpoints}, {"listings": fields})]
        )


def _facts_copy(hashes: list[list[bytes]]) -> FactsCopy:
    texts = [text.decode() for flat in hashes for text in flat]
    entries = dict(zip(texts[::2], texts[1::2], strict=True))
    entries.pop("commits", None)  # Like the revision, a token and not a fact.
    return FactsCopy(entries, entries.pop("revision", ""))


def _plan_copy(
    after: int, version: bytes, plan: bytes, history: list[bytes], offers: list[bytes]
) -> PlanCopy:
    summaries = {row.version: text.decode() for text in history if (row := read(_Versioned, text))}
    new_offers = {}
    for packed in reversed(offers):
        if offer := unpack_offer(packed):
            if offer.version <= after:
                break
            new_offers[offer.version] = packed
    new_summaries = {number: text for number, text in summaries.items() if number > after}
    return PlanCopy(int(version), plan.decode(), new_summaries, new_offers)
