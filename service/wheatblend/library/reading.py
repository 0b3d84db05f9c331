"""Reading files from Python. Notices come as warnings, so that none is lost in silence."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol, TypeVar

from wheatblend_schemas.attributes import AttributeTable, attribute_table
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.files import loads, outlets, prices
from wheatblend_schemas.files import standard as standards
from wheatblend_schemas.files.plans import reading as plans
from wheatblend_schemas.outlets import Bid, Contract
from wheatblend_schemas.plans import Proposal
from wheatblend_schemas.remedies import as_argument, worded
from wheatblend_schemas.source import Source
from wheatblend_schemas.standard import Prices, Standard

File = str | os.PathLike[str] | bytes
"""A path, or a file's content."""


class _HasNotices(Protocol):
    @property
    def notices(self) -> Sequence[str]: ...


Found = TypeVar("Found", bound=_HasNotices)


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
    return _read(
        loads.read_loads,
        file,
        standard=standard,
        columns=columns,
        grower=grower,
        season=season,
        attributes=_table(attributes),
    )


def read_standard(file: File, *, attributes: str | os.PathLike[str] | None = None) -> Standard:
    """Read a table of grades, or a TOML or JSON standard with a scheme's rules."""
    return _read(standards.read_standard, file, attributes=_table(attributes)).standard


def read_prices(
    file: File,
    *,
    standard: Standard | None = None,
    columns: Mapping[str, str] | None = None,
    season: str | None = None,
    site: str | None = None,
) -> Prices:
    """Read a price list. With a `standard`, grades take its spelling and its price band is applied.

    `season` and `site` choose one of several.
    """
    return _read(
        prices.read_prices, file, standard=standard, columns=columns, season=season, site=site
    ).prices


def read_bids(
    file: File,
    *,
    standard: Standard | None = None,
    columns: Mapping[str, str] | None = None,
    season: str | None = None,
    site: str | None = None,
) -> tuple[Bid, ...]:
    """Read buyers' bids, for a Problem's `outlets`. `site` chooses one of several port zones."""
    return _read(outlets.read_bids, file, standard=standard, columns=columns, season=season, site=site).bids


def read_contracts(
    file: File,
    *,
    standard: Standard | None = None,
    columns: Mapping[str, str] | None = None,
    season: str | None = None,
    site: str | None = None,
    grower: str | None = None,
) -> tuple[Contract, ...]:
    """Read a grower's forward contracts, each with the tonnes still to deliver, for a Problem's `outlets`."""
    return _read(
        outlets.read_contracts,
        file,
        standard=standard,
        columns=columns,
        season=season,
        site=site,
        grower=grower,
    ).contracts


def read_plan(file: File) -> Proposal:
    """Read a plan's lots back from CSV, JSON or Excel, for `check` or as the `previous` of `solve`."""
    return plans.read_plan(_source(file))


def _source(file: File) -> Source:
    return Source("the data", file) if isinstance(file, bytes) else Source.open(file)


def _table(path: str | os.PathLike[str] | None) -> AttributeTable:
    return attribute_table(Path(path) if path else None)


def _read(reader: Callable[..., Found], file: File, **options: Any) -> Found:
    """Remedies are worded as this module's arguments."""
    try:
        found = reader(_source(file), **options)
    except InputError as error:
        raise InputError(*(worded(problem, as_argument) for problem in error.problems)) from None
    for notice in found.notices:
        warnings.warn(worded(notice, as_argument), InputNotice, stacklevel=3)
    return found
