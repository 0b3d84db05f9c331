"""Bids that ended long ago leave the facts that replans read, and are still remembered."""

import pytest

from tests.service.small_market import SmallMarket, after, at
from tests.service.store.steps import in_a_loop, new_store, record
from wheatblend.store.checkpoints import CheckpointStore
from wheatblend.store.guard import StaleStore
from wheatblend.store.past_bids import set_aside_past_bids
from wheatblend_schemas.events.envelope import Account

PORT, DAY = SmallMarket("port"), 24 * 60
TERMS = {"prices": {"H": 250}}
BIDS = PORT.bids(
    open=TERMS,
    expired=TERMS | {"expires": after(60)},
    just_expired=TERMS | {"expires": after(2 * DAY - 60)},
    pulled=TERMS,
    just_pulled=TERMS,
)
HISTORY = [
    at(1, BIDS),
    at(2, PORT.bids(withdrawn=["pulled"])),
    at(2 * DAY - 60, PORT.bids(withdrawn=["just_pulled"])),
]
RECENT = {"bid:open", "bid:just_expired", "bid:just_pulled"}


@in_a_loop
async def test_only_bids_that_ended_over_a_day_ago_leave_and_checkpoints_and_uploads_still_have_them(
    settings,
):
    async with new_store(settings) as (store, _):
        await record(store, *HISTORY)
        whole = (await store.market("port")).entries
        await set_aside_past_bids(store, after(2 * DAY))

        assert (await store.market("port")).entries.keys() == RECENT
        (copy,) = await CheckpointStore(store).facts([Account("", "port")])
        assert copy.entries == (await store.market("port", with_past_bids=True)).entries == whole


@in_a_loop
async def test_an_older_event_brings_no_past_bid_back_and_a_newer_one_does(settings):
    async with new_store(settings) as (store, _):
        await record(store, *HISTORY)
        await set_aside_past_bids(store, after(2 * DAY))
        await record(store, *HISTORY, at(0, PORT.bids(expired=TERMS)))
        assert (await store.market("port")).entries.keys() == RECENT

        await record(store, at(2 * DAY, PORT.bids(expired=TERMS)))
        for with_past_bids in (False, True):
            book = (await store.market("port", with_past_bids=with_past_bids)).book
            assert [bid.bid_id for bid in book.live(after(2 * DAY))] == ["expired", "open"]


@in_a_loop
async def test_a_bid_that_is_renewed_while_it_is_being_set_aside_stays(settings, monkeypatch):
    async with new_store(settings) as (store, _):
        await record(store, *HISTORY)
        read = store.market

        async def read_then_renew(name):
            market = await read(name)
            await record(store, at(2 * DAY, PORT.bids(expired=TERMS)))
            return market

        monkeypatch.setattr(store, "market", read_then_renew)
        await set_aside_past_bids(store, after(2 * DAY))
        assert (await read("port")).book.bids["expired"].expires is None


@in_a_loop
async def test_no_bid_is_recorded_once_the_past_ones_are_lost(settings):
    async with new_store(settings) as (store, redis):
        await record(store, *HISTORY)
        await set_aside_past_bids(store, after(2 * DAY))
        await redis.delete(store.keys.past_bids("port"))
        with pytest.raises(StaleStore):
            await record(store, at(1, BIDS))
