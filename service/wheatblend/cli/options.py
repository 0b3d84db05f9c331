"""Options that several commands share."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from wheatblend_schemas.errors import InputError, quote

if TYPE_CHECKING:
    from wheatblend_schemas.values import SplitLimit

Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="NAME=HEADING",
        help="Say which column holds what, as in tonnes='Net Wt'. With no heading, there is none. Repeatable.",
    ),
]
Attributes = Annotated[
    Path | None,
    Option(metavar="FILE", help="Other names and ranges for attributes, laid over the shipped table."),
]
Season = Annotated[
    str | None, Option(metavar="NAME", help="The season to take from a file that has several.")
]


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


def parse_split_limit(text: str) -> "SplitLimit":
    word = text.strip().lower()
    if word == "unlimited":
        return "unlimited"
    if not (word.isascii() and word.isdigit() and len(word) <= 9):
        raise InputError(f"--max-splits takes a whole number from 0, or 'unlimited', not {quote(text)}")
    return int(word)
