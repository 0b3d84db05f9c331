"""Headings that take two rows: a row of units under them, or a heading that spans sub-headings."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from wheatblend_schemas.names import UNIT_WORDS, words

_UNIT = re.compile(
    r"[(\[]?(%|t|mt|tonnes|kgs?|lbs?|bu|kg/hl|lb/bu|s|sec|min|max|[a-z]{0,3}\$?/(t|mt|tonne|bu)|\$|aud|-)[)\]]?",
    re.IGNORECASE,
)
_QUALIFIERS = frozenset(words("min max minimum maximum load no number name code id date")) | UNIT_WORDS


def are_units(cells: Sequence[str]) -> bool:
    return all(_UNIT.fullmatch(cell) for cell in cells if cell)


def with_units(headings: Sequence[str], units: Sequence[str]) -> list[str]:
    bare = [unit.strip("()[]-") for unit in units[: len(headings)]]
    return [
        f"{heading} ({unit})" if unit and unit.casefold() not in words(heading) else heading
        for heading, unit in zip_longest(headings, bare, fillvalue="")
    ]


def joined(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """Two rows as one. `Weight` across `Gross` and `Tare` gives `Gross (Weight)` and `Tare (Weight)`."""
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    spans: list[str] = []
    for x, (above, below) in enumerate(pairs):
        continues = x > 0 and not above and below and pairs[x - 1][1] not in ("", pairs[x - 1][0])
        spans.append(spans[-1] if continues else above)
    headings = []
    for span, (_, below) in zip(spans, pairs, strict=True):
        if not span or below in ("", span):
            headings.append(below or span)
        elif spans.count(span) == 1 or _QUALIFIERS.issuperset(words(below)):
            headings.append(f"{span} {below}")
        else:
            headings.append(f"{below} ({' '.join(re.sub(r'[][()]', ' ', span).split())})")
    return headings
