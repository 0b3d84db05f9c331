"""How one version of a plan differs from the one before."""

from decimal import Decimal

from wheatblend_schemas.values import Record, omitted_if


class Move(Record):
    """A load whose place has changed: its tonnes in lots, by grade. Empty means in no lot."""

    load_id: str
    before: dict[str, Decimal]
    after: dict[str, Decimal]


class SaleChange(Record):
    """An outlet whose planned tonnes have changed. For a contract, so may its shortfall."""

    outlet: str
    before: Decimal
    after: Decimal
    short_before: Decimal = Decimal("0.00")
    short_after: Decimal = Decimal("0.00")


class Changes(Record):
    """The change in uplift, divided into causes that add up to it, and the loads behind it."""

    total: Decimal
    from_prices: Decimal
    """What the earlier lots, left as they were, gained or lost at the new prices."""
    from_reblending: Decimal
    """What the new lots earn over that. New, corrected and removed loads count here."""
    from_commits: Decimal = Decimal("0.00")
    """Uplift that left the plan because it was sold (below zero), or came back with a release."""
    from_outlets: Decimal = omitted_if(Decimal("0.00"))
    """What bids and contracts add to the earlier lots now, less what they added then."""
    moved: tuple[Move, ...] = ()
    added: tuple[str, ...] = ()
    """Ids of loads that the earlier plan did not know."""
    removed: tuple[str, ...] = ()
    sales: tuple[SaleChange, ...] = omitted_if(())
