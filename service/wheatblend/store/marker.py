"""The store's marker: how a worker knows whether Redis holds every fact that has been recorded."""

from typing import Any, NamedTuple

from redis.asyncio import Redis

from wheatblend.store import scripts
from wheatblend.store.keys import Keys
from wheatblend.store.records import FORMAT
from wheatblend.store.writing import new_token
from wheatblend_schemas.errors import InputError, quote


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


async def read_marker(redis: Redis, prefix: str) -> Marker:
    client: Any = redis
    server, rows = await client.eval(scripts.INSPECT, 1, Keys(prefix).marker)
    texts = [row.decode(errors="replace") for row in rows]
    fields = dict(zip(texts[::2], texts[1::2], strict=True))
    if fields.get("format", str(FORMAT)) != str(FORMAT):
        raise InputError(
            f"the store in Redis has format {quote(fields['format'])}, and this release reads {FORMAT}; "
            "run a newer release, or give this one an empty Redis to restore from the topics"
        )
    return Marker(
        epoch=fields.get("epoch", ""),
        cluster=fields.get("cluster", ""),
        restarted=fields.get("server") != server.decode(),
        ready=fields.get("ready") == "1",
        floor=int(fields.get("floor", 0)),
    )


async def begin_epoch(
    redis: Redis, prefix: str, found: Marker, cluster: str, *, from_scratch: bool = False
) -> bool:
    """Stop all writes until the store is restored. False if another worker was first: its epoch stands."""
    client: Any = redis
    keys = Keys(prefix)
    arguments = (found.epoch, new_token(), cluster, FORMAT, int(from_scratch))
    return bool(await client.eval(scripts.BEGIN_EPOCH, 2, keys.marker, keys.offsets, *arguments))
