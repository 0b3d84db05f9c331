"""A blending plan, and the lots in it."""

from collections.abc import Iterable
from decimal import Decimal
from hashlib import blake2b
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from wheatblend_schemas.standard import Side
from wheatblend_schemas.values import MAX_LOAD_TONNES, MAX_LOADS, Name, Price, Record, check_places


class Part(Record):
    """Tonnes taken from one load. Whether they are a valid amount is for the verifier to say."""

    load_id: Name
    tonnes: Annotated[Decimal, Field(ge=-MAX_LOAD_TONNES, le=MAX_LOAD_TONNES), AfterValidator(check_places)]
    from_grade: Name | None = None
    """The grade that these tonnes have outside the lot. Plans give it; readers of a plan ignore it."""


class Blend(Record):
    """A lot at its barest: a grade, and the parts that make it."""

    grade: Name
    parts: tuple[Part, ...] = Field(max_length=MAX_LOADS)


def lot_id(grade: str, parts: Iterable[Part]) -> str:
    """A name that stays the same for as long as the lot's grade and parts do."""
    content = repr((grade, sorted((part.load_id, f"{part.tonnes:.2f}") for part in parts)))
    return blake2b(content.encode(), digest_size=6).hexdigest()


class BindingLimit(Record):
    """A limit that keeps a lot from earning more."""

    attribute: Name
    side: Side
    limit: Decimal
    worth: Decimal
    """About what the plan would gain if the limit were eased by 0.1, by the LP's shadow price."""


class Lot(Blend):
    """A proposed lot, valued."""

    lot_id: str
    tonnes: Decimal
    price: Price
    value: Decimal
    uplift: Decimal
    """Before fees."""
    quality: dict[str, Decimal]
    """The average of each attribute that the grade limits."""
    within: dict[str, str] = Field(default={})
    """The tags that the standard keeps lots within."""
    binding: tuple[BindingLimit, ...] = ()


class CommittedLot(Blend):
    """A lot that has been sold, and is frozen at the price of its commit."""

    commit_id: Name
    price: Price
    flags: tuple[str, ...] = ()
    """What has changed in its loads since the commit."""


class LoadNote(Record):
    """Something that holds for several loads."""

    reason: str
    load_ids: tuple[str, ...]


class Plan(Record):
    """Lots that have passed the verifier, with what they earn and the most that any plan could."""

    format: Literal[1] = 1
    uplift: Decimal
    """Net of fees."""
    upper_bound: Decimal
    splits: int
    solve_seconds: float
    fees: Decimal = Decimal("0.00")
    lots: tuple[Lot, ...]
    committed: tuple[CommittedLot, ...] = ()
    left_out: tuple[LoadNote, ...] = ()
    """Loads that cannot take part."""
    left_alone: tuple[LoadNote, ...] = ()
    """Loads that could take part, but that no lot takes."""
    assumed: tuple[LoadNote, ...] = ()
    """What was taken for granted where a result or a grade was missing."""
    warm_state: str | None = None
    """An opaque hint for the next solve. Any release may ignore it."""


class Proposal(Record):
    """A plan as it is read back, perhaps after a person's edits: only its lots are needed."""

    format: Literal[1] = 1
    lots: tuple[Blend, ...] = Field(max_length=MAX_LOADS)
    committed: tuple[CommittedLot, ...] = ()
    uplift: Decimal | None = None
    splits: int | None = None
    warm_state: str | None = None
