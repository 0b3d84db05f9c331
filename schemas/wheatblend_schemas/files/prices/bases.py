"""A base price that is not in the table's own rows: one in the title, or one that a cell names."""

import re
from decimal import Decimal
from typing import NamedTuple

from wheatblend_schemas.files.prices.headings import known_grades
from wheatblend_schemas.files.tables.table import Table
from wheatblend_schemas.names import code_key
from wheatblend_schemas.standard import Standard

_BASE = re.compile(r"\bbase\b", re.IGNORECASE)
_MONEY = re.compile(r"(?:^|(?<=[\s$€£=]))(?!20\d\d)\d{3,4}(?:\.\d\d?)?(?=$|\s|/[a-z]|[,.;)](?!\d))")
_OVER_A_GRADE = re.compile(r"([^\W\d]\w{0,30}) ?([-+−–]) ?\$?(\d[\d.,]{0,9})")


class TitledBase(NamedTuple):
    price: Decimal
    grade: str
    """Empty if the title names none."""


def base_in_title(table: Table, standard: Standard | None = None) -> TitledBase | None:
    """From a line such as `APW1 base $351/t`, if a price list's title has just one such price."""
    lines = list(filter(_BASE.search, table.title)) if table.layout.kind == "prices" else []
    prices = {Decimal(price) for line in lines for price in _MONEY.findall(line)}
    if len(prices) != 1:
        return None
    known = known_grades(standard)
    grades = {word for line in lines for word in re.findall(r"\w+", line) if code_key(word) in known}
    return TitledBase(prices.pop(), grades.pop() if len(grades) == 1 else "")


def take_spreads_as_prices(table: Table) -> None:
    """Under a base in the title, a column of spreads is all that a price list needs."""
    fields = table.fields
    if "spread" in fields and fields.keys().isdisjoint(("price", "base")) and base_in_title(table):
        fields["base"] = fields.pop("spread")


def spread_over(text: str) -> tuple[str, str] | None:
    """The name and the signed spread in a cell such as `APW1 +21` or `Base -15`."""
    found = _OVER_A_GRADE.fullmatch(text)
    return (found[1], found[2] + found[3]) if found else None
