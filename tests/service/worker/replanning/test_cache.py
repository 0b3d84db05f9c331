"""What a worker keeps in memory between replans."""

from wheatblend.planning.grower import GrowerFacts
from wheatblend.worker.replanning.cache import CachedGrower, GrowerCache
from wheatblend_schemas.events.envelope import Account

ACCOUNTS = [Account(str(number), "port") for number in range(100)]


def grower(sales=10, partition=0):
    return CachedGrower(partition, GrowerFacts({f"commit:{number}": "x" * 1000 for number in range(sales)}))


def test_rounds_over_more_growers_than_fit_still_find_many_and_stay_in_bounds():
    room, found = 80 * grower().nbytes, 0
    cache = GrowerCache(room)
    for account in 10 * ACCOUNTS:
        found += cache.get(account) is not None
        cache.keep(account, grower())
        assert cache.nbytes <= room
    assert found > 400  # About 570; dropping the least recently used would find none.


def test_a_grower_who_is_too_large_pushes_out_no_other():
    cache = GrowerCache(3 * grower().nbytes)
    cache.keep(ACCOUNTS[0], grower())
    cache.keep(ACCOUNTS[1], grower(sales=10_000))
    assert [bool(cache.get(account)) for account in ACCOUNTS[:2]] == [True, False]


def test_growers_of_partitions_that_have_moved_away_are_dropped():
    cache = GrowerCache(10**9)
    for partition in (0, 1):
        cache.keep(ACCOUNTS[partition], grower(partition=partition))
    cache.keep_only([1])
    assert (cache.get(ACCOUNTS[0]), cache.nbytes) == (None, grower().nbytes)
