"""The events that a file would send, and the facts that they are set against."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from wheatblend.planning.facts import NOTHING, Entries, named, value_of
from wheatblend.uploading.choices import Kind
from wheatblend_schemas.events.envelope import Data


class Draft(NamedTuple):
    """An event that is not yet dated."""

    data: Data
    unsold: bool = False
    """It removes loads that were not sold, so that a later file may bring them back unasked."""


UNSOLD = "/unsold"
"""Ends the `source` of an event whose draft is `unsold`, and so is kept in the entries of its facts."""


def is_unsold_removal(entry: str) -> bool:
    return value_of(entry) == NOTHING and entry.split("\0")[1].endswith(UNSOLD)


def standing(entries: Entries, kind: Kind) -> dict[str, str]:
    """The value of each load, price, bid or contract that has not been removed."""
    values = {name: value_of(entry) for name, entry in named(entries, kind.fact).items()}
    return {name: value for name, value in values.items() if value != NOTHING}


def in_batches(names: Sequence[str], size: int) -> Iterator[tuple[str, ...]]:
    return (tuple(names[start : start + size]) for start in range(0, len(names), size))
