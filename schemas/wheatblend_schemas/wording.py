"""Money and counts, as a terminal, a page and a text message write them."""

from decimal import Decimal
from typing import Literal

Medium = Literal["terminal", "page", "sms"]

_SYMBOLS = {"AUD": "$", "CAD": "$", "NZD": "$", "USD": "$", "EUR": "€", "GBP": "£"}
_CENTS_MATTER_BELOW = 100


def money(
    amount: Decimal, currency: str, medium: Medium = "terminal", *, signed: bool = False, exact: bool = False
) -> str:
    """A terminal always shows cents; the others show them for a small amount, or if `exact` is asked for.

    A text message names the currency, since its alphabet lacks some symbols.
    """
    on_page = medium == "page"
    bare_zero = on_page and not amount
    with_cents = exact or medium == "terminal" or (abs(amount) < _CENTS_MATTER_BELOW and not bare_zero)
    sign = ("\N{MINUS SIGN}" if on_page else "-") if amount < 0 else "+" * (signed and not bare_zero)
    code = currency + ("\N{NO-BREAK SPACE}" if on_page else " ")
    symbol = code if medium == "sms" else _SYMBOLS.get(currency, code)
    return f"{sign}{symbol}{abs(amount):,.{2 * with_cents}f}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
