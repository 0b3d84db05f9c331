"""A market's grade standard, and the rules of its blending scheme."""

from collections import Counter
from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import AwareDatetime, ConfigDict, Field, model_validator

from wheatblend_schemas.values import (
    MAX_ATTRIBUTES,
    MAX_GRADES,
    MAX_PRICE,
    Amount,
    Name,
    Price,
    Record,
    omitted_if,
)

Side = Literal["min", "max"]

LIQUEFACTION_FLOOR = 50
"""A falling number F blends as its liquefaction number, LIQUEFACTION_SCALE / (F − LIQUEFACTION_FLOOR)."""
LIQUEFACTION_SCALE = 6000


class Rule(Record):
    """Part of a standard. An unknown field is refused: a misspelt rule would give invalid plans."""

    model_config = ConfigDict(extra="forbid")


def _check_order(low: Decimal | None, high: Decimal | None, low_name: str, high_name: str) -> None:
    if low is not None and high is not None and low > high:
        raise ValueError(f"{low_name} {low} is above {high_name} {high}")


class Range(Rule):
    """Inclusive limits; either may be absent."""

    min: Amount | None = None
    max: Amount | None = None

    @model_validator(mode="after")
    def _min_is_not_above_max(self) -> Self:
        _check_order(self.min, self.max, "min", "max")
        return self


class Limit(Range):
    """A grade's limits on one attribute: `min` and `max` for a lot's average, the others for each load."""

    load_min: Amount | None = None
    load_max: Amount | None = None

    @model_validator(mode="after")
    def _load_min_is_not_above_load_max(self) -> Self:
        _check_order(self.load_min, self.load_max, "load_min", "load_max")
        return self


class Grade(Rule):
    """What a lot must meet to be sold as this grade."""

    name: Name
    classes: tuple[Name, ...] = Field(default=(), max_length=MAX_GRADES)
    """The variety classes that it takes; none listed means all."""
    limits: dict[Name, Limit] = Field(default={}, max_length=MAX_ATTRIBUTES)
    closed: bool = False
    """Loads may move out of this grade, but not into it."""
    cap_tonnes: Amount | None = None
    """The most that one grower's lots of this grade may hold together, committed lots included."""
    price_band: Range | None = None
    """Takes the place of the standard's `price_band` for this grade."""


class AttributeRule(Rule):
    """How one attribute is treated in every grade."""

    blend: Literal["mean", "liquefaction"] = "mean"
    untested: Literal["stays_out", "meets_received_grade"] = "stays_out"
    """A load with no result stays out of lots that limit it, or just meets its received grade's limit."""
    margin: Amount = Decimal(0)
    """How far inside `min` and `max` a lot's average must stay."""


class Fees(Rule):
    """What the handler charges. A tonne is moved when its lot's grade is not its own."""

    per_split: Amount = Decimal(0)
    per_tonne_moved: Amount = Decimal(0)


_PLAIN_ATTRIBUTE = AttributeRule()


class Standard(Rule):
    """The grades, best first, and the scheme's rules."""

    format: Literal[1] = 1
    currency: str = Field(default="AUD", pattern=r"^[A-Z]{3}$")
    grades: tuple[Grade, ...] = Field(min_length=1, max_length=MAX_GRADES)
    attributes: dict[Name, AttributeRule] = Field(default={}, max_length=MAX_ATTRIBUTES)
    entry: dict[Name, Range] = Field(default={}, max_length=MAX_ATTRIBUTES)
    """What a load must meet to take part at all."""
    lots_within: tuple[Name, ...] = Field(default=(), max_length=MAX_ATTRIBUTES)
    """Tags, such as `site`, on which all the loads of a lot must agree."""
    min_lot_tonnes: Amount = Decimal(0)
    fees: Fees = Fees()
    deadline: AwareDatetime | None = None
    """From this time on, no lot may be made."""
    price_band: Range | None = None
    """A price outside it is taken for a slip, and holds the market's plans."""
    unpriced_value: Annotated[Amount, Field(le=MAX_PRICE)] | None = omitted_if(None)
    """If given, a load whose own grade has no price may be blended up, and counts at this much a tonne."""
    bar_part_sold: bool = omitted_if(False)
    """A load of which any part is sold cannot take part."""

    def band_edge_crossed(self, grade: Grade, price: Decimal) -> tuple[Side, Decimal] | None:
        """The side and limit of the grade's price band that this price lies beyond, if any."""
        band = grade.price_band or self.price_band
        if band and band.min is not None and price < band.min:
            return "min", band.min
        if band and band.max is not None and price > band.max:
            return "max", band.max
        return None

    def rule_for(self, attribute: str) -> AttributeRule:
        return self.attributes.get(attribute, _PLAIN_ATTRIBUTE)

    def average_limits(self, grade: Grade) -> list[tuple[str, Side, Decimal]]:
        """Each limit on the average of a lot of this grade, with the safety margin applied."""
        limits: list[tuple[str, Side, Decimal]] = []
        for attribute, limit in grade.limits.items():
            rule = self.attributes.get(attribute)
            if limit.min is not None:
                limits.append((attribute, "min", limit.min + rule.margin if rule else limit.min))
            if limit.max is not None:
                limits.append((attribute, "max", limit.max - rule.margin if rule else limit.max))
        return limits

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for name, count in Counter(grade.name for grade in self.grades).items():
            if count > 1:
                raise ValueError(f"grade {name!r} is listed {count} times")
        limited = {attribute for grade in self.grades for attribute in grade.limits}
        if len(limited) > MAX_ATTRIBUTES:
            raise ValueError(f"the grades limit {len(limited)} attributes; the most is {MAX_ATTRIBUTES}")
        if unused := sorted(self.attributes.keys() - limited - self.entry.keys()):
            raise ValueError(f"attribute {unused[0]!r} has a rule, but no grade or entry rule limits it")
        for grade in self.grades:
            for attribute, side, limit in self.average_limits(grade):
                if self.rule_for(attribute).blend == "liquefaction" and limit <= LIQUEFACTION_FLOOR:
                    raise ValueError(
                        f"grade {grade.name!r}: {attribute} {side} {limit} has no liquefaction number; "
                        f"it must be above {LIQUEFACTION_FLOOR}"
                    )
        return self


class Prices(Record):
    """A price list: the bid for a tonne of each grade, and when some of those bids expire."""

    bids: dict[Name, Price] = Field(max_length=MAX_GRADES)
    expires: dict[Name, AwareDatetime] = Field(default={}, max_length=MAX_GRADES)
