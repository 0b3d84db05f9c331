"""`wheatblend configure`: a grower's settings."""

from typing import Annotated

from typer import Option

from wheatblend.cli import options
from wheatblend.cli.servers import Grower, Market, send_events
from wheatblend.cli.terminal import show
from wheatblend_schemas.errors import InputError


def configure(
    grower: Grower,
    market: Market,
    max_splits: Annotated[str | None, Option(metavar="N", help="A number, or 'unlimited'.")] = None,
    min_gain: Annotated[
        str | None, Option(metavar="AMOUNT", help="Valid lots change only for this much more.")
    ] = None,
    hold: Annotated[
        list[str] | None,
        Option(metavar="LOAD", help="Keep this load out of lots, in place of those held before. Repeatable."),
    ] = None,
    hold_none: Annotated[bool, Option("--hold-none", help="Free all the loads that were held back.")] = False,
    alert_threshold: Annotated[
        str | None, Option(metavar="AMOUNT", help="The gain that is worth an alert.")
    ] = None,
    alert_interval: Annotated[
        int | None, Option(metavar="SECONDS", help="The least time between two alerts.")
    ] = None,
    quiet_hours: Annotated[
        str | None, Option(metavar="HOURS", help="Such as 21:00-06:00, or 'none'.")
    ] = None,
    time_zone: Annotated[str | None, Option(metavar="NAME", help="Such as Australia/Perth.")] = None,
) -> None:
    """Change some of a grower's settings in the service. The others stay as they are."""
    from wheatblend_schemas.events.growers import GrowerConfigured

    if hold and hold_none:
        raise InputError("give --hold or --hold-none, not both")
    settings = {
        "max_splits": None if max_splits is None else options.parse_split_limit(max_splits),
        "min_gain": min_gain,
        "held_back": [] if hold_none else hold or None,
        "alert_threshold": alert_threshold,
        "alert_interval_seconds": alert_interval,
        "quiet_hours": quiet_hours,
        "time_zone": time_zone,
    }
    if not (given := [name for name, value in settings.items() if value is not None]):
        raise InputError("no setting was given; see `wheatblend configure --help`")
    send_events(GrowerConfigured.model_validate({"grower": grower, "market": market, **settings}))
    show(f"Sent {', '.join(given)} for {grower} in market {market}.")
