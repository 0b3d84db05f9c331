"""The headings that buyers and brokers give to the fields of price lists, bids and contracts."""

import re
from collections.abc import Mapping
from dataclasses import replace

from wheatblend_schemas.files.loads.headings import LOADS
from wheatblend_schemas.files.standard import example_standard
from wheatblend_schemas.files.standard.grades import GRADE_HEADINGS
from wheatblend_schemas.files.tables.layout import TableLayout, numbered, paired
from wheatblend_schemas.files.tables.statuses import any_of, phrase
from wheatblend_schemas.names import code_key, without_brackets, words
from wheatblend_schemas.standard import Standard

_PER_TONNE = ", per tonne, per ton, per t, per mt, aud, usd, eur"
_TONNES = "tonnes, tonnage, tons, quantity, qty, volume"
_SITE = (
    "site, site name, receival site, delivery site, delivery point, delivery location, location, depot, silo"
    ", deliver to"
)
_ZONE = "port zone, port, zone, region"
_A_FIRM = any_of(
    r"\w+ (?:grains?|trading|traders|commodities|marketing|agri|mills?|pty|ltd|co|bid)|buyer \w$|\w+ buyers?"
)
_LIKE_A_GRADE = re.compile(r"([A-Z]{1,4} ?|[A-Za-z]{1,4})\d{1,2}[A-Za-z]?")

_SHARED = {
    "grade": (*GRADE_HEADINGS[:2], "base grade, contract grade, commodity grade", *GRADE_HEADINGS[2:]),
    "base": (paired("base, base price, base rate", _PER_TONNE),),
    "spread": ("spread, spreads, grade spread, grade spreads, premium/discount, prem/disc, +/-", "premium"),
    "price": (
        paired("price, cash price, bid price, contract price", _PER_TONNE),
        paired("bid, cash bid", _PER_TONNE),
        paired("price", "port, site, net, current, today, today's, ex GST, fixed, unit, track, delivered"),
        "$/t, $/tonne, $/mt, A$/t, AUD/t, AUD/tonne, AUD, per tonne, cash, value, rate",
    ),
    "buyer": (
        "buyer, buyer name",
        "bidder, acquirer, purchaser, trader, marketer, merchant, counterparty, sold to",
        "company, customer",
    ),
    "crop": LOADS.fields["crop"],
    "season": LOADS.fields["season"],
    "status": (paired("status", ", bid, contract, price"),),
    "currency": ("currency, ccy",),
    "unit": ("price unit, price uom", "unit, units, uom, unit of measure, per"),
    "starts": ("starts, start, start date, valid from",),
    "expires": ("expires, expiry, expires at, expiry date, valid until, valid to, good until", "expiry time"),
}
_INSTEAD = {"price": (("base",),)}
_BARRED = {"price": frozenset(words("futures basis limit"))}
_BARRED |= dict.fromkeys(("tonnes", "delivered", "remaining"), frozenset(["pct"]))

PRICES = TableLayout(
    "prices",
    {**_SHARED, "site": (_SITE, _ZONE)},
    ("grade", "price"),
    {"price": (("base",), ("spread",))},
    _BARRED,
)
BIDS = TableLayout(
    "bids",
    {
        "bid_id": (
            paired("bid, offer, price", "id, no, number, ref, reference") + ", bid #",
            "id, ref, reference",
        ),
        "tonnes": (
            paired("remaining, available, left", _TONNES),
            f"{_TONNES}, limit, cap, demand, capacity, "
            + paired("limit, max, maximum, cap, wanted", _TONNES),
        ),
        **_SHARED,
        "site": (_SITE,),
        "zone": (_ZONE,),
    },
    ("grade", "price"),
    _INSTEAD,
    _BARRED,
)
CONTRACTS = TableLayout(
    "contracts",
    {
        "contract_id": (
            numbered("contract"),
            numbered("deal, order, confirmation") + ", id, ref, reference, no",
        ),
        "remaining": (
            paired(
                "remaining, outstanding, balance, unfilled, undelivered, to deliver, to fill", f", {_TONNES}"
            ),
        ),
        "delivered": (
            paired("delivered, filled, applied, allocated, transferred", f", {_TONNES}"),
            paired("nominated, received", _TONNES),
        ),
        "tonnes": (
            f"{_TONNES}, contracted, " + paired("contract, contracted, total, sold", _TONNES),
            "mt, size",
        ),
        "washout_fee": (paired("washout, wash out", ", fee, cost, charge, penalty"), "default fee, penalty"),
        **_SHARED,
        "site": (_SITE,),
        "zone": (_ZONE,),
        "grower": LOADS.fields["grower"],
    },
    ("contract_id", "grade", "price", "tonnes"),
    {**_INSTEAD, "tonnes": (("remaining",),)},
    _BARRED,
)


def known_grades(standard: Standard | None) -> set[str]:
    """The keys of the standard's grades and of the example's."""
    return {code_key(grade.name) for each in (example_standard(), standard) if each for grade in each.grades}


def grade_in(heading: str) -> str:
    """The grade that a column is for, as in `APW1 ($/t)` or `H2 spread`."""
    bare = re.sub(
        r"(\s+(spread|price|bid|premium|discount|\+/-|\S*\$\S*))+$", "", without_brackets(heading), flags=re.I
    )
    return bare or heading


def layout_for(layout: TableLayout, standard: Standard | None, given: Mapping[str, str]) -> TableLayout:
    known = known_grades(standard)

    def is_grade(heading: str) -> bool:
        return code_key(grade := grade_in(heading)) in known or bool(_LIKE_A_GRADE.fullmatch(grade))

    def is_buyer(heading: str) -> bool:
        return bool(_A_FIRM.search(phrase(heading)))

    return replace(layout, is_grade=is_grade, is_buyer=is_buyer if layout is PRICES else None).with_given(
        given
    )
