"""`wheatblend send`: a file, as events."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from wheatblend.cli import options
from wheatblend.cli.servers import Market, send_events
from wheatblend.cli.terminal import say, show
from wheatblend_schemas.errors import InputError

if TYPE_CHECKING:
    from wheatblend_schemas.events.envelope import Data


class Kind(StrEnum):
    LOADS = "loads"
    PRICES = "prices"
    GRADES = "grades"


def send(
    kind: Annotated[Kind, Argument(help="What the file holds.")],
    file: Annotated[Path, Argument(help="CSV, TSV or Excel; for grades, also a standard in TOML or JSON.")],
    market: Market,
    grower: Annotated[
        str | None, Option(metavar="ID", help="Whose loads they are, if the file does not say.")
    ] = None,
    max_splits: Annotated[
        str | None, Option(metavar="N", help="Also set the grower's split limit: a number, or 'unlimited'.")
    ] = None,
    columns: options.Columns = None,
    season: options.Season = None,
    attributes: options.Attributes = None,
) -> None:
    """Send a file of loads, prices or grades to the service.

    A known load is corrected, and one that the file marks as sold is removed.
    """
    from wheatblend.cli.report import counted
    from wheatblend.file_events import loads_events, prices_event
    from wheatblend_schemas.attributes import attribute_table
    from wheatblend_schemas.events.envelope import Account
    from wheatblend_schemas.events.growers import GrowerConfigured, LoadsRemoved
    from wheatblend_schemas.events.markets import StandardPublished
    from wheatblend_schemas.files.loads import read_loads
    from wheatblend_schemas.files.prices import read_prices
    from wheatblend_schemas.files.standard import read_standard
    from wheatblend_schemas.source import Source

    limit = None if max_splits is None else options.parse_split_limit(max_splits)
    source, table, headings = Source.open(file), attribute_table(attributes), options.parse_columns(columns)
    events: list[Data]
    if kind is Kind.GRADES:
        grades = read_standard(source, attributes=table)
        events, notices = [StandardPublished.of(market, grades.standard)], grades.notices
        sent = f"a standard of {counted(len(grades.standard.grades), 'grade')}"
    elif kind is Kind.PRICES:
        prices = read_prices(source, columns=headings)
        events, notices = [prices_event(prices, market)], prices.notices
        sent = counted(len(prices.prices.bids), "price")
        sent += f" and {counted(len(prices.withdrawn), 'withdrawal')}" if prices.withdrawn else ""
    else:
        loads = read_loads(source, columns=headings, grower=grower, season=season, attributes=table)
        if not (grower := grower or loads.grower):
            raise InputError(f"{source.name} does not say whose loads they are; give --grower")
        events, notices = [*loads_events(loads, Account(grower, market))], loads.notices
        removed = sum(len(event.load_ids) for event in events if isinstance(event, LoadsRemoved))
        sent = f"{counted(len(loads.loads), 'load')} of {grower}"
        sent += f", and the removal of {removed:,} sold," if removed else ""
    if limit is not None:
        if grower is None:
            raise InputError("--max-splits is a grower's setting; give --grower")
        events.insert(0, GrowerConfigured(grower=grower, market=market, max_splits=limit))
    for notice in notices:
        say(notice)
    send_events(*events)
    show(f"Sent {sent} to market {market}.")
