"""An agenda: what is to be done when, as a sorted set for each partition of a topic."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import datetime
from typing import Any, NamedTuple

from redis.asyncio import Redis

from wheatblend.store.scripts import Call, Scripts

# An item never moves later, so a steady stream of requests starves nothing. But its score always changes,
# which is how _FINISH sees that it was asked for again.
_SCHEDULE = """
for item, score in pairs(arg.scores) do
  local old = tonumber(redis.call('ZSCORE', key.agenda, item) or '')
  local new = math.min(tonumber(score), old and old - 1 or math.huge)
  redis.call('ZADD', key.agenda, string.format('%.0f', new), item)
end
"""
_FINISH = """
for item, score in pairs(arg.taken) do
  if tonumber(redis.call('ZSCORE', key.agenda, item) or '') == tonumber(score) then
    if arg.again[item] then redis.call('ZADD', key.agenda, arg.again[item], item)
    else redis.call('ZREM', key.agenda, item) end
  end
end
"""


class Due(NamedTuple):
    score: float
    item: str
    partition: int


class Agenda:
    """Whoever owns a partition works through its set. A score is a time, in steps of 1/`per_second` s."""

    def __init__(self, redis: Redis, key: Callable[[int], str], per_second: int = 1000) -> None:
        self._redis: Any = redis
        self._scripts, self._per_second = Scripts(redis), per_second
        self.key = key

    def score(self, time: datetime) -> int:
        return int(time.timestamp() * self._per_second)

    async def due(self, partitions: Collection[int], now: datetime, most: int = -1) -> list[Due]:
        """The items whose time has come, earliest first: up to `most` from each partition, or all."""
        async with self._redis.pipeline(transaction=False) as batch:
            for partition in partitions:
                latest = now.timestamp() * self._per_second
                batch.zrangebyscore(self.key(partition), "-inf", latest, 0, most, withscores=True)
            found = zip(partitions, await batch.execute(), strict=True)
        return sorted(
            Due(score, item.decode(), partition) for partition, rows in found for item, score in rows
        )

    async def schedule(self, wanted: Iterable[tuple[int, str, datetime]]) -> None:
        """Each is a partition, an item and the latest time for it."""
        scores: defaultdict[int, dict[str, int]] = defaultdict(dict)
        for partition, item, time in wanted:
            scores[partition][item] = self.score(time)
        await self._scripts.run([self._call(_SCHEDULE, number, scores=scores[number]) for number in scores])

    async def finish(self, next_times: Mapping[Due, datetime | None]) -> None:
        """Remove each item, or move it to its next time, unless it has been scheduled again since."""
        calls = []
        for partition in {due.partition for due in next_times}:
            own = [(due, time) for due, time in next_times.items() if due.partition == partition]
            again = {due.item: self.score(time) + 1 for due, time in own if time}
            calls.append(self._call(_FINISH, partition, taken={d.item: d.score for d, _ in own}, again=again))
        await self._scripts.run(calls)

    def _call(self, lua: str, partition: int, **arguments: dict[str, Any]) -> Call:
        return Call(lua, {"agenda": self.key(partition)}, arguments)
