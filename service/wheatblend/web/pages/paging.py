"""Finding names in a long list, and showing it a page at a time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Generic, TypeVar

from fastapi import Query

from wheatblend_schemas.names import key

PAGE_SIZE = 20
Row = TypeVar("Row")
Find = Annotated[str, Query(max_length=200)]
PageNumber = Annotated[int, Query(ge=1)]
Shown = Annotated[tuple[str, ...], Query(max_length=PAGE_SIZE)]
"""The rows that the reader is pointing at or tabbing through, which must stay where they are."""

_UNACCENTED = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ð": "d", "\u0131": "i", "æ": "ae", "œ": "oe"})
"""Letters that Unicode does not divide into a base and an accent."""


@dataclass(frozen=True)
class Page(Generic[Row]):
    rows: Sequence[Row]
    number: int
    total: int

    @property
    def first(self) -> int:
        return (self.number - 1) * PAGE_SIZE + 1

    @property
    def last(self) -> int:
        return min(self.number * PAGE_SIZE, self.total)


def page_of(found: Sequence[Row], number: int, shown: Sequence[Row] = ()) -> Page[Row]:
    """Past the end it gives the last page, since a list may shrink while it is read."""
    number = max(1, min(number, -(-len(found) // PAGE_SIZE)))
    due = found[(number - 1) * PAGE_SIZE : number * PAGE_SIZE]
    return Page([*shown, *(row for row in due if row not in shown)][:PAGE_SIZE], number, len(found))


def plain(name: str) -> str:
    """Without letter case, accents, spaces and punctuation."""
    return key(name).translate(_UNACCENTED)


def alphabetical(name: str) -> list[str | int]:
    """A key for sorting, by which Farm 9 comes before Farm 10."""
    pieces = re.split(r"([0-9]+)", name)
    return [int(piece) if place % 2 else plain(piece) for place, piece in enumerate(pieces)]


def matches(wanted: str, name: str) -> bool:
    return plain(wanted) in plain(name) or wanted in name
