"""`wheatblend market`: what an operator does to a whole market."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

from wheatblend.cli.servers import send_events, with_service
from wheatblend.cli.terminal import show
from wheatblend_schemas.errors import InputError, quote

if TYPE_CHECKING:
    from wheatblend.settings.service import Settings

market = Typer(help="Configure, hold, release or retire a market.", no_args_is_help=True)

Name = Annotated[str, Argument(metavar="MARKET")]


@market.command()
def configure(
    name: Name,
    valuation_events: Annotated[
        bool,
        Option(
            "--valuation-events/--whole-plans",
            help="What to publish when prices change a plan's value but not its lots.",
        ),
    ],
) -> None:
    """Choose between small valuation events and whole plans. A market starts with whole plans."""
    from wheatblend_schemas.events.markets import MarketConfigured

    with_service(lambda settings: _check_known(settings, name))
    send_events(MarketConfigured(market=name, valuation_events=valuation_events))
    chosen = "a valuation event" if valuation_events else "the whole plan"
    show(f"Market {name} publishes {chosen} when only a plan's value changes.")


@market.command()
def hold(
    name: Name, reason: Annotated[str, Option(metavar="TEXT", help="Shown in each status.")] = ""
) -> None:
    """Publish no plans and accept no commits until the market is released. Events are still recorded."""
    from wheatblend_schemas.events.markets import MarketHeld

    with_service(lambda settings: _check_known(settings, name))
    send_events(MarketHeld(market=name, reason=reason))
    show(f"Market {name} is held.")


@market.command()
def release(name: Name) -> None:
    """End an operator's hold. A hold for a bad price or standard ends when that is corrected."""
    from wheatblend_schemas.events.markets import MarketReleased

    with_service(lambda settings: _check_known(settings, name))
    send_events(MarketReleased(market=name))
    show(f"The operator's hold on market {name} is ended.")


@market.command()
def retire(
    name: Name, yes: Annotated[bool, Option("--yes", help="Do it. It cannot be undone.")] = False
) -> None:
    """End a market's season: its growers leave Redis, and later events for it are dead letters."""
    from wheatblend_schemas.events.markets import MarketRetired

    if not yes:
        raise InputError(f"retiring market {quote(name)} cannot be undone; add --yes to do it")
    with_service(lambda settings: _check_known(settings, name))
    send_events(MarketRetired(market=name))
    show(f"Market {name} is retired.")


async def _check_known(settings: "Settings", name: str) -> None:
    """A hold on a misspelt name would leave the real market running. Without Redis, any name will do."""
    from contextlib import suppress

    from wheatblend.errors import Unavailable
    from wheatblend.serving.preflight import opened_redis
    from wheatblend.store.reading import StoreReader
    from wheatblend_schemas.files.tables.table import listed

    if settings.redis_url:
        with suppress(Unavailable):
            async with opened_redis(settings) as redis:
                store = StoreReader(redis, settings.topic_prefix)
                if await store.epoch() and name.strip() not in (known := await store.markets()):
                    raise InputError(
                        f"there is no market {quote(name)}; known: {listed(known, 10) or 'none'}"
                    )
