"""Options that several commands share."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from wheatblend_schemas.errors import InputError, quote

if TYPE_CHECKING:
    from wheatblend_schemas.values import SplitLimit

Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="NAME=HEADING",
        help="Say which column holds what, as in tonnes='Net Wt'. NAME= says that none does. "
        "For another file than the loads, write prices.NAME, bids.NAME or contracts.NAME. Repeatable.",
    ),
]
Attributes = Annotated[
    Path | None,
    Option(metavar="FILE", help="Other names and ranges for attributes, laid over the shipped table."),
]
Season = Annotated[
    str | None, Option(metavar="NAME", help="The season to take from a file that has several.")
]
Site = Annotated[
    str | None,
    Option(metavar="NAME", help="The site or port zone to take from a price list that has several."),
]
AllGrowers = Annotated[bool, Option("--all-growers", help="Take each grower in the file, one at a time.")]
Loads = Annotated[
    Path, Argument(metavar="LOADS", help="A ticket export or any table of loads: CSV, TSV or Excel.")
]
Grades = Annotated[
    Path | None,
    Option(
        metavar="FILE", help="A table of grades, or a standard in TOML or JSON. The default is an example."
    ),
]
PriceList = Annotated[Path | None, Option(metavar="FILE", help="A table of grades and their prices a tonne.")]
Bids = Annotated[
    Path | None, Option(metavar="FILE", help="Buyers' bids, each perhaps for one site or so many tonnes.")
]
Contracts = Annotated[Path | None, Option(metavar="FILE", help="The grower's forward contracts.")]
MaxSplits = Annotated[
    str, Option(metavar="N", help="How many times loads may be split: a number, or 'unlimited'.")
]
Grower = Annotated[str | None, Option(metavar="ID", help="The grower to take from a file that has several.")]
Hold = Annotated[
    list[str] | None, Option(metavar="TICKET", help="Keep this load out of all lots. Repeatable.")
]
Previous = Annotated[
    Path | None, Option(metavar="PLAN", help="A plan to start from. What it has sold or lodged stays so.")
]
Output = Annotated[
    Path | None, Option("--output", "-o", metavar="FILE", help="Write the plan as .csv, .json or .xlsx.")
]
Seed = Annotated[int, Option(metavar="N", help="Another seed gives another search.")]
Threads = Annotated[int | None, Option(metavar="N", help="The default is one for each core.")]
Lp = Annotated[str, Option(metavar="builtin|glop", help="What solves the linear relaxation. GLOP is slower.")]
AsJson = Annotated[bool, Option("--json", help="Print the result as JSON, and nothing else.")]


def parse_columns(pairs: Sequence[str] | None) -> dict[str, str]:
    """The headings that `--column` gave, by name."""
    columns: dict[str, str] = {}
    for pair in pairs or ():
        name, equals, heading = (piece.strip() for piece in pair.partition("="))
        if not equals or not name:
            raise InputError(f"--column takes NAME=HEADING, such as tonnes='Net Wt', not {quote(pair)}")
        if columns.setdefault(name, heading) != heading:
            raise InputError(f"--column gives {quote(name)} two headings")
    return columns


def parse_split_limit(text: str, flag: str = "--max-splits") -> "SplitLimit":
    word = text.strip().lower()
    if word == "unlimited":
        return "unlimited"
    if not (word.isascii() and word.isdigit() and len(word) <= 9):
        raise InputError(f"{flag} takes a whole number from 0, or 'unlimited', not {quote(text)}")
    return int(word)
