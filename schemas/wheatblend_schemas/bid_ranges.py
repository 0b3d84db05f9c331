"""How far one bid may move before other lots earn more. These are estimates, from the plans found so far."""

from decimal import Decimal

from wheatblend_schemas.values import Name, Record


class Takeover(Record):
    """The plan that is the best known just beyond one end of a range."""

    bid: Decimal
    """The last bid at which the present lots stay the best known."""
    tonnes: Decimal
    """Of the range's grade, in lots or not."""
    lots: dict[Name, Decimal]
    """The tonnes in lots, by grade."""


class BidRange(Record):
    """The bids for one grade within which a plan's lots stay the best known, if all other bids stay."""

    grade: Name
    bid: Decimal
    tonnes: Decimal
    """Of this grade, in lots or not."""
    below: Takeover | None = None
    above: Takeover | None = None
    """None where no known plan takes over."""
