"""The scripts that record facts, and how far the topics have been applied."""

from collections.abc import Iterable
from enum import IntEnum

from wheatblend.planning.facts import Facts
from wheatblend.positions import Position
from wheatblend.store.guard import new_token
from wheatblend.store.keys import Keys
from wheatblend.store.scripts import Call
from wheatblend_schemas.events.envelope import Account


class Recorded(IntEnum):
    MARKET_RETIRED = 0
    DONE = 1


_RECORD = """
local function later(new, old)
  -- Bytewise, because Lua's own comparison follows the server's locale.
  if new == old then return false end
  for i = 1, math.min(#new, #old) do
    local a, b = string.byte(new, i), string.byte(old, i)
    if a ~= b then return a > b end
  end
  return #new > #old
end
if redis.call('HEXISTS', key.market_facts, 'retired') == 1 and not arg.entries.retired then return 0 end
local facts = key.facts or key.market_facts
local hash_of_kind = {load = key.loads, answer = key.answers, bid_total = key.market_facts}
local is_sale = {commit = true, parcel = true, lodge = true, release = true}
local revision = arg.revision
if arg.revision_if_new and redis.call('EXISTS', key.facts, key.loads, key.answers) == 0 then
  revision = arg.revision_if_new
end
local changed, sold = false, false
for name, entry in pairs(arg.entries) do
  local kind = string.match(name, '^[^:]*')
  local hash = hash_of_kind[kind] or facts
  local past = kind == 'bid' and redis.call('HGET', key.past_bids, name)
  local old = redis.call('HGET', hash, name) or past
  if not old or later(entry, old) then
    redis.call('HSET', hash, name, entry)
    if past then redis.call('HDEL', key.past_bids, name) end
    changed, sold = true, sold or is_sale[kind]
  end
end
redis.call('SADD', key.markets, arg.market)
if key.facts then
  redis.call('SADD', key.growers, arg.grower)
  if changed then redis.call('HSET', facts, 'revision', revision) end
  if sold then redis.call('HSET', facts, 'commits', arg.revision) end
end
return 1
"""

_ADVANCE = """
for partition, offset in pairs(arg.ends) do
  if tonumber(offset) > tonumber(redis.call('HGET', key.offsets, partition) or 0) then
    redis.call('HSET', key.offsets, partition, offset)
  end
end
"""


def record_call(keys: Keys, facts: Facts, revision_if_new: str = "") -> Call:
    """Keep the later entry of each fact. Replies with a `Recorded`.

    A grower of whom nothing is stored takes `revision_if_new`, which these very facts had before a loss.
    """
    named = {
        "markets": keys.markets,
        "market_facts": keys.market(facts.market, "facts"),
        "past_bids": keys.past_bids(facts.market),
        "growers": keys.market(facts.market, "growers"),
    }
    if facts.grower is not None:
        named |= keys.of_account(Account(facts.grower, facts.market))
    arguments = {"market": facts.market, "grower": facts.grower or ""}
    if revision_if_new:
        arguments["revision_if_new"] = revision_if_new
    return Call(_RECORD, named, {**arguments, "revision": new_token(), "entries": dict(facts.entries)})


def advance_call(keys: Keys, applied: Iterable[Position]) -> Call:
    ends: dict[str, int] = {}
    for topic, partition, offset in applied:
        name = f"{topic}:{partition}"
        ends[name] = max(offset + 1, ends.get(name, 0))
    return Call(_ADVANCE, {"offsets": keys.offsets}, {"ends": ends})
