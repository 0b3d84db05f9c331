"""Numbers and names as the pages write them."""

from decimal import ROUND_DOWN, Decimal

from wheatblend_schemas import wording
from wheatblend_schemas.wording import counted as counted


def money(amount: Decimal, currency: str, *, signed: bool = False, exact: bool = False) -> str:
    return wording.money(amount, currency, "page", signed=signed, exact=exact)


def tonnes(weight: Decimal, places: int = 0) -> str:
    return f"{weight:,.{2 if 0 < weight < 10 else places}f}\N{NO-BREAK SPACE}t"


def number(value: Decimal) -> str:
    """With every digit that it has, so that an average never seems to cross its limit."""
    return f"{value.normalize():,f}"


def share_of_best(uplift: Decimal, upper_bound: Decimal) -> Decimal:
    """A percentage, rounded down: 100 is shown only for a plan that is proven to be the best."""
    if uplift >= upper_bound:
        return Decimal(100)
    if uplift <= 0:
        return Decimal(0)
    return (100 * uplift / upper_bound).quantize(Decimal("0.1"), ROUND_DOWN)


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def label(attribute: str) -> str:
    return sentence(attribute.replace("_", " "))
