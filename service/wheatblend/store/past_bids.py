"""Moving bids that have ended out of a market's facts, which every batch of replans reads whole.

Their entries are kept, so that an older event that comes late, or again, cannot bring one back.
"""

from datetime import datetime, timedelta

from wheatblend.planning.bid_book import bids_ended_before
from wheatblend.store.scripts import Call
from wheatblend.store.writing import Store

_LEFT_FOR = timedelta(days=1)
"""Far longer than hosts' clocks differ by."""

_SET_ASIDE = """
for name, entry in pairs(arg.entries) do
  if redis.call('HGET', key.market_facts, name) == entry then
    redis.call('HSET', key.past_bids, name, entry)
    redis.call('HDEL', key.market_facts, name)
  end
end
"""


async def set_aside_past_bids(store: Store, now: datetime) -> None:
    """In every market. A bid that is sent again meanwhile stays."""
    for market in await store.markets():
        if ended := bids_ended_before((await store.market(market)).entries, now - _LEFT_FOR):
            keys = {
                "market_facts": store.keys.market(market, "facts"),
                "past_bids": store.keys.past_bids(market),
            }
            await store.run([Call(_SET_ASIDE, keys, {"entries": ended})])
