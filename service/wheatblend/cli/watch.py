"""`wheatblend watch`."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from wheatblend.cli.servers import with_service
from wheatblend.cli.terminal import say, show_json

if TYPE_CHECKING:
    from collections.abc import Callable

    from wheatblend.kafka.following import News
    from wheatblend.kafka.reader import Offsets
    from wheatblend.settings.service import Settings
    from wheatblend_schemas.events.envelope import Account


def watch(
    grower: Annotated[str | None, Option(metavar="ID", help="Only this grower.")] = None,
    market: Annotated[str | None, Option(metavar="NAME", help="Only this market.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print each plan event as a line of JSON.")] = False,
    once: Annotated[bool, Option("--once", help="Print the latest plans, and stop.")] = False,
) -> None:
    """Print each grower's latest plan, then every new one as it comes."""
    from contextlib import suppress

    def wanted(account: "Account") -> bool:
        return grower in (None, account.grower) and market in (None, account.market)

    with suppress(KeyboardInterrupt):
        with_service(lambda settings: _watch(settings, wanted, as_json, once))


async def _watch(
    settings: "Settings", wanted: "Callable[[Account], bool]", as_json: bool, once: bool
) -> None:
    from wheatblend.cli.event_text import show_plan_event, show_status_event
    from wheatblend.kafka.following import latest_then_new
    from wheatblend.kafka.reader import Reader
    from wheatblend_schemas.events.envelope import Topic
    from wheatblend_schemas.events.plans import PlanPublished

    async with Reader(settings, Topic.PLANS, Topic.STATUSES) as reader:
        known, start = await _from_store(settings, reader.cluster_id, wanted)
        troubled = set()
        async for event in latest_then_new(reader, wanted, known, start):
            if event is None:
                if once:
                    return
                say("Watching for new plans. Ctrl-C stops.")
            elif isinstance(data := event.data, PlanPublished):
                show_json(event.model_dump_json()) if as_json else show_plan_event(data)
            elif not as_json and (data.status != "current" or data.account in troubled):
                troubled.add(data.account)
                show_status_event(data)


async def _from_store(
    settings: "Settings", cluster_id: str, wanted: "Callable[[Account], bool]"
) -> "tuple[list[News], Offsets]":
    """The latest events and how much of the topics they stand for. Without Redis, the topics say it all."""
    from wheatblend.errors import Unavailable
    from wheatblend.serving.preflight import opened_redis
    from wheatblend.store.reading import StoreReader
    from wheatblend_schemas.events.envelope import Account

    if not settings.redis_url:
        return [], {}
    try:
        async with opened_redis(settings) as redis:
            store = StoreReader(redis, settings.topic_prefix)
            epoch, start = await store.epoch(), await store.offsets(cluster_id)
            accounts = [
                Account(g, market) for market in await store.markets() for g in await store.growers(market)
            ]
            known: list[News | None] = []
            for account in filter(wanted, accounts):
                known += [await store.plan(account), await store.status(account)]
            if epoch and start and epoch == await store.epoch():
                return list(filter(None, known)), start
    except Unavailable as error:
        say(f"{error}; reading the topics from their start instead")
    return [], {}
