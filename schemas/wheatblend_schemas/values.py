"""The names and numbers that every model shares, and the limits on their size."""

from decimal import ROUND_DOWN, ROUND_HALF_EVEN, Decimal
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, PlainSerializer, StringConstraints

MAX_LOADS = 20_000
MAX_GRADES = 200
MAX_ATTRIBUTES = 100
MAX_NAME_LENGTH = 200
MAX_LOAD_TONNES = 10_000
MAX_PRICE = 100_000
MAX_RESULT = 1_000_000
MAX_DECIMAL_PLACES = 30

STEP = Decimal("0.01")
"""Grain is weighed in steps of 10 kg."""
CENT = Decimal("0.01")


class Record(BaseModel):
    """An immutable model that ignores fields it does not know, so that newer writers break no reader."""

    model_config = ConfigDict(frozen=True, extra="ignore", defer_build=True)


def omitted_if(default: object) -> Any:
    """A field that is left out of the output while it has its default."""
    return Field(default=default, exclude_if=lambda value: value == default)


def cents(amount: Decimal) -> Decimal:
    """An amount of money as it is written: to the cent, and never minus zero."""
    return amount.quantize(CENT, ROUND_HALF_EVEN) + 0


def check_places(number: Decimal) -> Decimal:
    """Refuse a number such as 1e-999999, on which exact arithmetic would not finish."""
    if number.adjusted() < -MAX_DECIMAL_PLACES or len(str(number)) > 2 * MAX_DECIMAL_PLACES:
        raise ValueError(f"has more than {MAX_DECIMAL_PLACES} decimal places")
    return number


def _whole_steps(tonnes: Decimal) -> Decimal:
    return tonnes.quantize(STEP, ROUND_DOWN)


Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=MAX_NAME_LENGTH)]

_PLAIN = PlainSerializer(lambda number: f"{number:f}", return_type=str, when_used="json")

Amount = Annotated[Decimal, Field(ge=0, le=10**9), AfterValidator(check_places), _PLAIN]
"""A quantity that cannot be negative: a fee, a margin, a limit, a cap."""
Price = Annotated[Decimal, Field(gt=0, le=MAX_PRICE), AfterValidator(check_places), _PLAIN]
"""Money for a tonne."""
LoadTonnes = Annotated[Decimal, Field(ge=STEP, le=MAX_LOAD_TONNES), AfterValidator(_whole_steps)]
"""A load's weight, rounded down to the step."""

SplitLimit = Annotated[int, Field(ge=0, strict=True)] | Literal["unlimited"]
