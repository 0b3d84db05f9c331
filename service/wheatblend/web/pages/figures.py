"""Numbers and names as the pages write them."""

import re
from decimal import ROUND_DOWN, Decimal

from wheatblend_schemas import wording
from wheatblend_schemas.wording import counted as counted

_QUOTED_OR_ATTRIBUTE = re.compile(r"(?<!\w)'[^']*'|\([^)]*\)|(\b[a-z]+(?:_[a-z]+)+\b(?!\.\w))")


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


def in_words(message: str) -> str:
    """With `test_weight` as "test weight". What is quoted or in brackets is the reader's own, and stays."""
    return _QUOTED_OR_ATTRIBUTE.sub(
        lambda found: found[1].replace("_", " ") if found[1] else found[0], message
    )


def label(attribute: str) -> str:
    return sentence(attribute.replace("_", " "))
