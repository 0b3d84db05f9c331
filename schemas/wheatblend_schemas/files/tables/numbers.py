"""Numbers as people and spreadsheets write them: `$1,234.50`, `1.234,5 kg`, `12,6%`."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import NamedTuple

from wheatblend_schemas.errors import quote
from wheatblend_schemas.files.sheets.cells import Exact
from wheatblend_schemas.values import MAX_DECIMAL_PLACES

_NUMBER = re.compile(
    r"""'?(?P<sign>[-+]?)\s*(?P<currency>[A-Z]{0,3}\s?[$€£]|[A-Z]{3})?\s*(?P<inner_sign>-?)
    (?P<digits>[.,]?[0-9](?:[0-9.,'\ ]*[0-9])?[.,]?)(?P<exponent>[eE][-+]?[0-9]{1,2})?
    \s*(?P<unit>(?:[%$€£/]|[^\W\d_])[^\d]*)?""",
    re.VERBOSE,
)
_PLAIN = re.compile(r"[0-9]{1,15}(\.[0-9]{1,2})?")
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_WELL_GROUPED = re.compile(r"[0-9]*|[1-9][0-9]{0,2}([.,' ])[0-9]{3}(\1[0-9]{3})*")
_LOOKALIKES = str.maketrans("−–’", "--'")
_LONGEST = 50


class Number(NamedTuple):
    value: Decimal
    unit: str
    """What followed it, in lower case and without spaces."""
    currency: str
    """What came before it."""


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that these cells are seen to use for fractions. `28,400` alone shows neither."""
    matches = filter(None, (_match(cell) for cell in cells if not isinstance(cell, Exact)))
    # A date such as 4.11.2030 is no evidence.
    return {mark for match in matches if (mark := _evident_mark(match)) and _plain(match["digits"], mark)}


def parse_number(text: str, marks: Callable[[], set[str]], *, whole: bool = False) -> Number:
    """Read a cell, or raise ValueError.

    `1,234` is read by the `marks` of the cells around it. If they show none, a `whole` number has thousands.
    """
    if _PLAIN.fullmatch(text):
        return Number(Decimal(text), "", "")
    match = _match(text)
    if match is None:
        raise ValueError(f"{quote(text)} is not a number")
    digits, unit = match["digits"], "".join((match["unit"] or "").lower().split()).rstrip(".")
    mark = "." if isinstance(text, Exact) else _evident_mark(match)
    if not mark and _EITHER_WAY.fullmatch(digits):
        if whole:
            mark = "".join(marks()) if len(marks()) == 1 else ""
        elif unit not in ("kg", "kgs"):
            mark = _choose_mark(text, digits, marks())
    if not (plain := _plain(digits, mark)):
        raise ValueError(f"{quote(text)} is not a number")
    value = Decimal(f"{Decimal(plain + (match['exponent'] or '')):f}")
    if len(f"{value:f}".partition(".")[2]) > MAX_DECIMAL_PLACES:
        raise ValueError(f"{quote(text)} has more than {MAX_DECIMAL_PLACES} decimal places")
    negative = "-" in match["sign"] + match["inner_sign"]
    return Number(-value if negative else value, unit, (match["currency"] or "").replace(" ", ""))


def _plain(digits: str, mark: str) -> str:
    """The digits with a point for `mark` and nothing between thousands; empty if they are badly grouped."""
    units, _, fraction = digits.partition(mark) if mark else (digits, "", "")
    if not _WELL_GROUPED.fullmatch(units) or (fraction and not fraction.isdigit()):
        return ""
    return re.sub(r"\D", "", units) + (f".{fraction}" if fraction else "")


def _match(text: str) -> re.Match[str] | None:
    if len(text) > _LONGEST:
        return None
    if not text.isascii():
        # NFKC would make 12² into 122.
        if any(unicodedata.category(char) == "No" for char in text):
            return None
        text = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)
    return _NUMBER.fullmatch(text)


def _evident_mark(match: re.Match[str]) -> str:
    digits = match["digits"]
    found = [char for char in digits if char in ".,"]
    if not found or (_EITHER_WAY.fullmatch(digits) and not match["exponent"]):
        return ""
    last = found[-1]
    return last if found.count(last) == 1 else {".": ",", ",": "."}[last]


def _choose_mark(text: str, digits: str, marks: set[str]) -> str:
    if len(marks) == 1:
        return next(iter(marks))
    if not marks and "." in digits:
        return "."
    fraction, thousands = digits.replace(",", "."), re.sub(r"\D", "", digits)
    raise ValueError(f"{quote(text)} could mean {fraction} or {thousands}; write {fraction}0 or {thousands}")
