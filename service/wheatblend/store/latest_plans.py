"""Reading many growers' latest plans at once, for a reader that needs none of the search's state."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from redis.asyncio import Redis

from wheatblend.planning.market import MarketFacts
from wheatblend.store.keys import Keys
from wheatblend_schemas.events.envelope import Account


class LatestPlan(NamedTuple):
    """The records are as stored, so that a reader parses only what it needs."""

    account: Account
    market: MarketFacts
    """No older than the plan."""
    revision: str
    """Of the grower's facts."""
    plan: bytes | None
    state: bytes | None
    status: bytes | None


async def latest_plans(redis: Redis, keys: Keys, accounts: Sequence[Account]) -> list[LatestPlan]:
    client: Any = redis
    growers: dict[str, list[str]] = {}
    async with client.pipeline(transaction=False) as batch:
        for account in accounts:
            batch.hmget(keys.account(account, "state"), "plan", "notes")
            batch.hget(keys.account(account, "facts"), "revision")
            growers.setdefault(account.market, []).append(account.grower)
        for market, names in growers.items():
            batch.hmget(keys.market(market, "statuses"), names).hgetall(keys.market(market, "facts"))
        replies = iter(await batch.execute())
    own = [(next(replies), next(replies)) for _ in accounts]
    statuses, markets = {}, {}
    for market, names in growers.items():
        statuses[market] = dict(zip(names, next(replies), strict=True))
        markets[market] = MarketFacts(
            {name.decode(): entry.decode() for name, entry in next(replies).items()}
        )
    return [
        LatestPlan(
            account,
            markets[account.market],
            (revision or b"").decode(),
            plan,
            state,
            statuses[account.market][account.grower],
        )
        for account, ((plan, state), revision) in zip(accounts, own, strict=True)
    ]
