"""Other ways in which producers write a value, taken where they can mean only one thing."""

from decimal import Decimal
from typing import Annotated, Any

from pydantic import BeforeValidator

from wheatblend_schemas.values import Name

_MOST_DIGITS = 18


def as_text(given: Any) -> Any:
    """An id such as a ticket number, sent as a JSON integer. A fraction may be a mangled id, and is not."""
    return str(given) if type(given) is int else given


def as_whole_number(given: Any) -> Any:
    """`"3"` and `3.0` are 3. Anything else is left for the model to judge."""
    if not isinstance(given, str | Decimal | float):
        return given
    digits, _, fraction = str(given).partition(".")
    whole = digits.isascii() and digits.isdigit() and len(digits) <= _MOST_DIGITS and not fraction.strip("0")
    return int(digits) if whole else given


def without_nulls(given: Any) -> Any:
    """At every depth. Many JSON libraries write null for whatever was not set."""
    if isinstance(given, dict):
        return {name: without_nulls(value) for name, value in given.items() if value is not None}
    return [without_nulls(item) for item in given] if isinstance(given, list) else given


def with_text_ids(rows: Any) -> Any:
    """A list of loads or of parts, with no null field and each `load_id` as text."""
    if not isinstance(rows, list | tuple):
        return rows
    return [
        {
            name: as_text(value) if name == "load_id" else value
            for name, value in row.items()
            if value is not None
        }
        if isinstance(row, dict)
        else row
        for row in rows
    ]


Id = Annotated[Name, BeforeValidator(as_text)]
