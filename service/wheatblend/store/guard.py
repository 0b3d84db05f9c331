"""The checks around every write, which refuse it if Redis may have lost anything.

- The epoch in the marker changes with each restore, and is gone if Redis was emptied.
- The server's run id changes with a restart or a failover.
- The clock counts writes, so it is behind what a worker has seen if Redis went back to a snapshot.
- The inventory lists each key that a write has left in being, so an evicted or deleted key is noticed.
"""

from collections.abc import Sequence
from functools import cache
from secrets import token_hex
from typing import Any

from redis.asyncio import Redis

from wheatblend.errors import Unavailable
from wheatblend.store.keys import Keys
from wheatblend.store.scripts import Call, Scripts

SERVER_ID = """
local function server_id()
  -- A server that does not allow INFO is judged by the clock alone.
  local ok, info = pcall(redis.pcall, 'INFO', 'server')
  return ok and type(info) == 'string' and string.match(info, 'run_id:(%x+)') or ''
end
"""

_BEFORE = """
local marker = redis.call('HMGET', key.marker, 'epoch', 'server', 'clock', 'missing')
if marker[1] ~= arg.epoch or marker[2] ~= server_id() or tonumber(marker[3]) < tonumber(arg.clock) then
  return {-1, 0}
end
if marker[4] then return {-1, 0} end

local function count_existing(keys) return #keys > 0 and redis.call('EXISTS', unpack(keys)) or 0 end
local listed, unlisted = {}, {}
for i, is_listed in ipairs(redis.call('HMGET', key.inventory, unpack(KEYS))) do
  table.insert((is_listed or KEYS[i] == key.inventory) and listed or unlisted, KEYS[i])
end
if count_existing(listed) < #listed then
  for _, name in ipairs(listed) do
    if count_existing({name}) == 0 then redis.call('HSET', key.marker, 'missing', name) end
  end
  return {-1, 0}
end
local clock = redis.call('HINCRBY', key.marker, 'clock', 1)
"""

_AFTER = """
if count_existing(listed) < #listed or count_existing(unlisted) > 0 then
  for _, name in ipairs(KEYS) do
    if count_existing({name}) == 1 then redis.call('HSET', key.inventory, name, 1)
    else redis.call('HDEL', key.inventory, name) end
  end
end
return {clock, result}
"""


class StaleStore(Unavailable):
    """Redis has been emptied, restarted or restored, or has lost a key, since it was last found complete."""


def new_token() -> str:
    """For epochs, revisions and save ids. Random, because a counter would repeat after a loss of writes."""
    return token_hex(8)


@cache
def _guarded(lua: str) -> str:
    return f"{SERVER_ID}{_BEFORE}local result = (function()\n{lua}\nend)() or 0{_AFTER}"


class Guard:
    """Runs scripts for as long as the store stays complete and in one epoch."""

    def __init__(self, redis: Redis, keys: Keys, epoch: str) -> None:
        self._scripts, self._epoch = Scripts(redis), epoch
        self._keys = {"marker": keys.marker, "inventory": keys.inventory}
        self._clock = 0
        self.stale = False

    async def run(self, calls: Sequence[Call]) -> list[Any]:
        if calls and not self.stale:
            own: dict[str, Any] = {"epoch": self._epoch, "clock": self._clock}
            replies = await self._scripts.run(
                [
                    Call(_guarded(lua), {**self._keys, **keys}, {**arguments, **own}, more_keys)
                    for lua, keys, arguments, more_keys in calls
                ]
            )
            clocks = [clock for clock, _ in replies]
            self._clock = max(self._clock, *clocks)
            self.stale |= min(clocks) < 0
        if self.stale:
            raise StaleStore("Redis may have lost writes")
        return [result for _, result in replies] if calls else []
