"""What is asked of an upload."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from wheatblend_schemas.attributes import AttributeTable


class Kind(StrEnum):
    LOADS = "loads"
    PRICES = "prices"
    GRADES = "grades"
    BIDS = "bids"
    CONTRACTS = "contracts"

    @property
    def fact(self) -> str:
        """What the names of its facts start with."""
        return "standard" if self is Kind.GRADES else self.removesuffix("s")


@dataclass(frozen=True)
class Choices:
    """The flags of `send`, which are the parameters of an upload."""

    market: str
    grower: str | None = None
    file_grower: str | None = None
    """What a file of several growers calls this one, if that is not their id."""
    all_growers: bool = False
    columns: Mapping[str, str] = field(default_factory=dict)
    season: str | None = None
    site: str | None = None
    attributes: "AttributeTable | None" = None
    replace: bool = False
    """Remove what the service has and the file lacks."""
    confirm: bool = False
    dry_run: bool = False
