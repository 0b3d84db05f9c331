"""Rows of cells, before anything is known of what they mean."""

import re
from typing import NamedTuple

MAX_ROWS = 250_000
MAX_COLUMNS = 500
MAX_CELLS = 5_000_000

UNCALCULATED = "#FORMULA"
"""Stands for a formula whose value the workbook does not hold."""

_BLANK_MARKS = frozenset(
    ("", "-", "--", "–", "—", "?", "n/a", "n.a.", "na", "#n/a", "nan", "null", "none", "nt", "n/t")
) | {"not tested", "untested"}
_ERRORS = ("#REF!", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#ERROR", "###")
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\u202a-\u202e]")


class Exact(str):
    """A number from a workbook. Its point is a decimal point, whatever the cells around it use."""


class Row(NamedTuple):
    number: int
    """As an editor or a spreadsheet shows it."""
    cells: list[str]


class Sheet(NamedTuple):
    """A workbook's sheet, or a text file cut at one separator."""

    rows: list[Row]
    name: str = ""
    separator: str = ""
    hidden: frozenset[int] = frozenset()
    """The numbers of the rows that a spreadsheet does not show."""


def clean(text: str) -> str:
    """A cell without its padding."""
    return (text if text.isascii() else _INVISIBLE.sub("", text)).strip()


def is_blank(text: str) -> bool:
    """Whether a cell says that there is nothing to say."""
    return text.lower() in _BLANK_MARKS


def why_broken(text: str) -> str:
    """Why a cell holds no value though it is not blank, if so."""
    if text == UNCALCULATED:
        return "its formula has not been calculated; open the workbook, recalculate it and save it"
    return f"{text[:10]!r} is a spreadsheet's error" if text.startswith(_ERRORS) else ""
