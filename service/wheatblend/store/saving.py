"""The scripts that store a grower's plan, status and planning state."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from wheatblend.planning.case import Outcome
from wheatblend.planning.offers import OFFERS_KEPT, Offer
from wheatblend.planning.state import PlanningState
from wheatblend.store.guard import new_token
from wheatblend.store.keys import Keys
from wheatblend.store.reading import Snapshot
from wheatblend.store.records import HISTORY_KEPT, LatestSummary, Summary, pack_offer, tonnes_by_bid
from wheatblend.store.scripts import Call
from wheatblend_schemas.events.envelope import Account, Event
from wheatblend_schemas.events.plans import PlanPublished, StatusChanged
from wheatblend_schemas.events.wire import encode

Encoded = tuple[Event[PlanPublished] | Event[StatusChanged], bytes]

_RESEND_SECONDS = 10

_KEEP_NEWER = """
if redis.call('SISMEMBER', key.growers, arg.grower) == 0 then return 0 end
local function keep_newer()
  local stored = redis.call('HMGET', key.state, 'version', 'status-version')
  local version, status_version = tonumber(arg.version or 0), tonumber(arg.status_version or 0)
  local new_plan = version > tonumber(stored[1] or 0)
  if new_plan then
    redis.call('HSET', key.state, 'version', arg.version, 'plan', arg.plan, 'turn', arg.save_id)
    redis.call('HSET', key.summaries, arg.grower, arg.latest_summary)
    redis.call('RPUSH', key.history, arg.summary)
    redis.call('LTRIM', key.history, '-' .. arg.history_kept, -1)
    if arg.offer then
      redis.call('RPUSH', key.offers, arg.offer)
      redis.call('LTRIM', key.offers, '-' .. arg.offers_kept, -1)
    end
  end
  if status_version > tonumber(stored[2] or 0) then
    redis.call('HSET', key.state, 'status-version', arg.status_version, 'turn', arg.save_id)
    redis.call('HSET', key.statuses, arg.grower, arg.status)
  end
  local highest = math.max(version, status_version)
  if highest > tonumber(redis.call('HGET', key.marker, 'highest') or 0) then
    redis.call('HSET', key.marker, 'highest', string.format('%.0f', highest))
  end
  return new_plan
end
"""

_SCHEDULE = """
local function schedule(agenda, score)
  if score == '' then redis.call('ZREM', agenda, arg.account)
  else redis.call('ZADD', agenda, score, arg.account) end
end
"""

# The stored planning state was about the plan that this one replaces.
_ADOPT = _KEEP_NEWER + "if keep_newer() then redis.call('HDEL', key.state, 'notes') end"

_SAVE = f"""{_KEEP_NEWER}{_SCHEDULE}
local last_save = redis.call('HGET', key.state, 'turn') or ''
if last_save == arg.save_id then return 1 end
if last_save ~= arg.save_id_read then return 0 end
if (redis.call('HGET', key.facts, 'commits') or '') ~= arg.commits_read then return 0 end
keep_newer()
redis.call('HSET', key.state, 'turn', arg.save_id, 'epoch', arg.epoch, 'notes', arg.notes, 'attempts', 0,
  'unsent', (arg.plan or arg.status) and '1' or '')
if arg.warm_state ~= '' then redis.call('HSET', key.state, 'warm', arg.warm_state) end
if arg.table ~= '' then redis.call('HSET', key.tables, arg.grower, arg.table) end
schedule(key.due, arg.due)
schedule(key.refine, arg.refine)
return 1
"""

_CONFIRM = f"""{_SCHEDULE}
if redis.call('HGET', key.state, 'turn') ~= arg.save_id then return 0 end
redis.call('HSET', key.state, 'unsent', '')
schedule(key.due, arg.due)
"""

_COUNT_ATTEMPTS = "redis.call('HSET', key.state, 'attempts', arg.attempts)"

_PURGE = """
redis.call('SREM', key.growers, arg.grower)
redis.call('HDEL', key.summaries, arg.grower)
redis.call('HDEL', key.statuses, arg.grower)
redis.call('HDEL', key.tables, arg.grower)
redis.call('ZREM', key.due, arg.account)
redis.call('ZREM', key.refine, arg.account)
redis.call('DEL', unpack(more_keys))
"""


@dataclass(frozen=True)
class PlanUpdate:
    """An outcome to be saved, with the snapshot that it was decided from."""

    snapshot: Snapshot
    outcome: Outcome
    partition: int
    """Of the replans topic: whose agendas the account goes on."""
    save_id: str = field(default_factory=new_token)

    @property
    def due(self) -> float | str:
        return self.outcome.due.timestamp() if self.outcome.due else ""

    @cached_property
    def encoded(self) -> list[Encoded]:
        """Encoded once, so that what is stored is what is sent."""
        return [(event, encode(event)) for event in self.outcome.events]


def save_call(keys: Keys, update: PlanUpdate) -> Call:
    snapshot, outcome, account = update.snapshot, update.outcome, update.snapshot.account
    arguments = _published(account, update.save_id, update.encoded, outcome.state) | {
        "account": account.key,
        "save_id_read": snapshot.save_id,
        "commits_read": snapshot.commits,
        "notes": outcome.state.model_dump_json(),
        "warm_state": outcome.warm_state or "",
        # Until its events are confirmed the account is due soon, in case this worker dies first.
        "due": time.time() + _RESEND_SECONDS if outcome.events else update.due,
        "table": outcome.table or "",
        # The lowest score is searched first.
        "refine": -outcome.state.search.priority or "",
    }
    named = keys.of_account(account) | keys.of_market(account.market) | keys.agendas(update.partition)
    return Call(_SAVE, named, arguments)


def confirm_call(keys: Keys, update: PlanUpdate) -> Call:
    account = update.snapshot.account
    named = {"state": keys.account(account, "state"), "due": keys.agenda("due", update.partition)}
    return Call(_CONFIRM, named, {"save_id": update.save_id, "account": account.key, "due": update.due})


def adopt_call(keys: Keys, published: Encoded) -> Call:
    account = published[0].data.account
    named = keys.of_account(account) | keys.of_market(account.market)
    return Call(_ADOPT, named, _published(account, new_token(), [published], PlanningState()))


def attempts_call(keys: Keys, account: Account, attempts: int) -> Call:
    return Call(_COUNT_ATTEMPTS, {"state": keys.account(account, "state")}, {"attempts": attempts})


def purge_call(keys: Keys, account: Account, partition: int) -> Call:
    named = keys.of_market(account.market) | keys.agendas(partition)
    arguments = {"grower": account.grower, "account": account.key}
    return Call(_PURGE, named, arguments, list(keys.of_account(account).values()))


def _published(
    account: Account, save_id: str, events: Iterable[Encoded], state: PlanningState
) -> dict[str, Any]:
    """The arguments of `keep_newer`. Those of an event that is not there are nil in the Lua."""
    arguments: dict[str, Any] = {"grower": account.grower, "save_id": save_id}
    for event, value in events:
        data = event.data
        if isinstance(data, StatusChanged):
            arguments |= {"status_version": data.version, "status": value}
            continue
        summary = Summary.of(event)  # type: ignore[arg-type]
        latest = LatestSummary(
            **vars(summary),
            tonnes_by_bid=tonnes_by_bid(data.plan),
            market_digest=state.market_digest,
            unblended_by_grade=state.unblended,
        )
        arguments |= {
            "version": data.version,
            "plan": value,
            "summary": summary.model_dump_json(),
            "latest_summary": latest.model_dump_json(),
            "history_kept": HISTORY_KEPT,
        }
        if data.change != "repriced":
            arguments |= {"offer": pack_offer(Offer.of(data)), "offers_kept": OFFERS_KEPT}
    return arguments
