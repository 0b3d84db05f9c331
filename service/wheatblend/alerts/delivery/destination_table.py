"""Reading growers' destinations from a CSV file or a spreadsheet, one to a row."""

from typing import NamedTuple

from pydantic import ValidationError

from wheatblend.alerts.delivery.destinations import Destination, causes
from wheatblend_schemas.errors import InputError, quote
from wheatblend_schemas.files.sheets.cells import Row
from wheatblend_schemas.files.tables.finding import find_table
from wheatblend_schemas.files.tables.layout import TableLayout
from wheatblend_schemas.files.tables.table import Table
from wheatblend_schemas.source import Source

MOST_AT_ONCE = 5000
_EVERYONE = "*"
_LAYOUT = TableLayout(
    "destinations",
    {
        "grower": ["grower,growers,grower id"],
        "market": ["market,markets"],
        "name": ["name"],
        "webhook": ["webhook,webhook url"],
        "old_secret": ["old secret"],
        "secret": ["secret,webhook secret"],
        "apprise": ["apprise,apprise url"],
        "link": ["link"],
    },
    required=["grower"],
)


class DestinationsTable(NamedTuple):
    destinations: list[Destination]
    notices: list[str]


def read_destination_table(source: Source) -> DestinationsTable:
    """Raises an InputError with every problem of the file, and none of its secrets."""
    try:
        table = find_table(source, _LAYOUT)
    except InputError as error:
        if "://" not in str(error):
            raise
        # It quotes a row that it took for the headings.
        raise InputError(f"{source.name}: it needs a row of headings, such as grower,apprise") from None
    # A misspelt `market` or `link` would send alerts, or links, where they should not go.
    if table.other_columns():
        others = ", ".join(str(column.position + 1) for column in table.other_columns())
        table.fault(None, f"the heading of column {others} is not one of {', '.join(_LAYOUT.fields)}")
    if not 0 < len(table.rows) <= MOST_AT_ONCE:
        table.fault(None, f"it has {len(table.rows):,} rows, and should have from 1 to {MOST_AT_ONCE:,}")
        table.finish()
    destinations, rows = [], dict[str, int]()
    for row in table.rows:
        if to := _destination(table, row):
            if (first := rows.setdefault(to.name, row.number)) != row.number:
                table.fault(row, f"row {first} is named {quote(to.name)} too; give each its own name")
            destinations.append(to)
    table.finish()
    return DestinationsTable(destinations, table.notices)


def _destination(table: Table, row: Row) -> Destination | None:
    grower, market = table.cell(row, "grower"), table.cell(row, "market")
    if not grower:
        table.fault(row, f"no grower; write {_EVERYONE} to send every grower's alerts there")
        return None
    given = {name: table.cell(row, name) for name in ("name", "webhook", "secret", "old_secret", "apprise")}
    try:
        return Destination.model_validate(
            {
                **{name: text for name, text in given.items() if text},
                "growers": None if grower == _EVERYONE else [grower],
                "markets": None if market in ("", _EVERYONE) else [market],
                "link": table.yes(row, "link") or not table.cell(row, "link"),
            }
        )
    except ValidationError as error:
        for cause in causes(error):
            table.fault(row, cause)
        return None
