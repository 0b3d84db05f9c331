"""The store's marker: how a worker knows whether Redis holds every fact that has been recorded."""

from typing import NamedTuple

from redis.asyncio import Redis

from wheatblend.store.guard import SERVER_ID, new_token
from wheatblend.store.keys import Keys
from wheatblend.store.records import FORMAT
from wheatblend.store.scripts import Call, Scripts
from wheatblend_schemas.errors import InputError, quote

_INSPECT = SERVER_ID + "return {server_id(), redis.call('HGETALL', key.marker)}"

_BEGIN_EPOCH = f"""{SERVER_ID}
local marker = redis.call('HMGET', key.marker, 'epoch', 'cluster', 'missing')
if (marker[1] or '') ~= arg.old_epoch then return 0 end
redis.call('HSET', key.marker, 'epoch', arg.new_epoch, 'server', server_id(), 'cluster', arg.cluster,
  'format', arg.format, 'clock', 0, 'ready', 0)
if marker[2] ~= arg.cluster or marker[3] or arg.from_scratch == '1' then
  redis.call('DEL', key.offsets, key.inventory, key.checkpoints)
  redis.call('HDEL', key.marker, 'missing')
end
if arg.from_scratch == '1' then redis.call('HSET', key.marker, 'replay', 1) end
redis.call('HSET', key.inventory, key.marker, 1)
return 1
"""

_FINISH_RESTORE = """
if redis.call('HGET', key.marker, 'ready') ~= '1' then
  local floor = math.max(tonumber(arg.floor), tonumber(redis.call('HGET', key.marker, 'floor') or 0))
  redis.call('HSET', key.marker, 'ready', 1, 'replay', 0, 'floor', string.format('%.0f', floor))
end
"""

_RAISE_HIGHEST = """
if tonumber(arg.version) > tonumber(redis.call('HGET', key.marker, 'highest') or 0) then
  redis.call('HSET', key.marker, 'highest', arg.version)
end
"""


class Marker(NamedTuple):
    epoch: str
    """Empty if the store is."""
    cluster: str
    """The id of the Kafka cluster that the stored offsets are of."""
    restarted: bool
    """The server is not the one on which the epoch began, so its last writes may be gone."""
    ready: bool
    """The epoch's restore has finished."""
    floor: int
    missing: str = ""
    """A key that has been found missing."""
    outdated: bool = False
    """An earlier release began the epoch."""
    replay: bool = False
    """This restore must read the topics from their start, whatever the checkpoints cover."""


async def read_marker(redis: Redis, prefix: str) -> Marker:
    ((server, rows),) = await Scripts(redis).run([Call(_INSPECT, {"marker": Keys(prefix).marker})])
    texts = [row.decode(errors="replace") for row in rows]
    fields = dict(zip(texts[::2], texts[1::2], strict=True))
    stored_format = fields.get("format", str(FORMAT))
    if stored_format not in map(str, range(1, FORMAT + 1)):
        raise InputError(
            f"the store in Redis has format {quote(stored_format)}, and this release reads up to {FORMAT}; "
            "run a newer release, or give this one an empty Redis to restore from the topics"
        )
    return Marker(
        epoch=fields.get("epoch", ""),
        cluster=fields.get("cluster", ""),
        restarted=fields.get("server") != server.decode(),
        ready=fields.get("ready") == "1",
        floor=int(fields.get("floor", 0)),
        missing=fields.get("missing", ""),
        outdated=stored_format != str(FORMAT),
        replay=fields.get("replay") == "1",
    )


async def begin_epoch(
    redis: Redis, prefix: str, found: Marker, cluster: str, *, from_scratch: bool = False
) -> bool:
    """Stop all writes until the store is restored. False if another worker was first: its epoch stands."""
    keys = Keys(prefix)
    call = Call(
        _BEGIN_EPOCH,
        {
            "marker": keys.marker,
            "offsets": keys.offsets,
            "inventory": keys.inventory,
            "checkpoints": keys.checkpoints,
        },
        {
            "old_epoch": found.epoch,
            "new_epoch": new_token(),
            "cluster": cluster,
            "format": FORMAT,
            "from_scratch": int(from_scratch),
        },
    )
    return await Scripts(redis).run([call]) == [1]


def finish_restore_call(floor: int) -> Call:
    return Call(_FINISH_RESTORE, arguments={"floor": floor})


def require_replay_call() -> Call:
    return Call("redis.call('HSET', key.marker, 'replay', 1)")


def raise_highest_call(version: int) -> Call:
    return Call(_RAISE_HIGHEST, arguments={"version": version})
