"""Reading files from Python. Notices come as warnings, so that none is lost in silence."""

import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path

from wheatblend_schemas.attributes import AttributeTable, attribute_table
from wheatblend_schemas.files import loads, prices
from wheatblend_schemas.files import standard as standards
from wheatblend_schemas.files.plans import reading as plans
from wheatblend_schemas.plans import Proposal
from wheatblend_schemas.source import Source
from wheatblend_schemas.standard import Prices, Standard

File = str | os.PathLike[str] | bytes
"""A path, or a file's content."""


class InputNotice(UserWarning):
    """Something in a file that a person should know of, such as a row left out or a weight rounded."""


def read_loads(
    file: File,
    *,
    standard: Standard | None = None,
    columns: Mapping[str, str] | None = None,
    grower: str | None = None,
    season: str | None = None,
    attributes: str | os.PathLike[str] | None = None,
) -> loads.LoadsFile:
    """Read a ticket export or any table of loads, in CSV, TSV or Excel.

    With a `standard`, names take its spelling and a missing column is an error. `columns` maps a name to
    its heading. `grower` and `season` choose one of several. `attributes` overrides the shipped table.
    """
    found = loads.read_loads(
        _source(file),
        standard=standard,
        columns=columns,
        grower=grower,
        season=season,
        attributes=_table(attributes),
    )
    _warn(found.notices)
    return found


def read_standard(file: File, *, attributes: str | os.PathLike[str] | None = None) -> Standard:
    """Read a table of grades, or a TOML or JSON standard with a scheme's rules."""
    found = standards.read_standard(_source(file), attributes=_table(attributes))
    _warn(found.notices)
    return found.standard


def read_prices(
    file: File, *, standard: Standard | None = None, columns: Mapping[str, str] | None = None
) -> Prices:
    """Read a price list. With a `standard`, grades take its spelling and its price band is applied."""
    found = prices.read_prices(_source(file), standard=standard, columns=columns)
    _warn(found.notices)
    return found.prices


def read_plan(file: File) -> Proposal:
    """Read a plan's lots back from CSV, JSON or Excel, for `check` or as the `previous` of `solve`."""
    return plans.read_plan(_source(file))


def _source(file: File) -> Source:
    return Source("the data", file) if isinstance(file, bytes) else Source.open(file)


def _table(path: str | os.PathLike[str] | None) -> AttributeTable:
    return attribute_table(Path(path) if path else None)


def _warn(notices: Iterable[str]) -> None:
    for notice in notices:
        warnings.warn(notice, InputNotice, stacklevel=3)
