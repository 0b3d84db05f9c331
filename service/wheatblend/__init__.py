"""Wheatblend blends a grower's loads into the lots that earn most.

Read the loads, a standard and prices, make a `Problem` of them, and `solve` it. The names in `__all__` are
the public API, and every other module is private. Each is imported on first use, so that commands start
quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from wheatblend.library.checking import Verdict, check, compare
    from wheatblend.library.reading import (
        InputNotice,
        read_bids,
        read_contracts,
        read_loads,
        read_plan,
        read_prices,
        read_standard,
    )
    from wheatblend.library.scenarios import PriceTrial, SplitTrial
    from wheatblend.library.selling import commit_lot, lodge_lot, sell_parcel
    from wheatblend.library.solving import bid_ranges, solve, try_prices, try_split_limits
    from wheatblend_optimizer.rules.problem import Problem
    from wheatblend_schemas.bid_ranges import BidRange, Takeover
    from wheatblend_schemas.changes import Changes
    from wheatblend_schemas.errors import InputError
    from wheatblend_schemas.files.loads import LoadsFile
    from wheatblend_schemas.files.plans.writing import write_plan
    from wheatblend_schemas.files.standard import example_standard
    from wheatblend_schemas.loads import Load
    from wheatblend_schemas.outlets import Bid, Contract
    from wheatblend_schemas.plans import Blend, CommittedLot, LodgedLot, Lot, Parcel, Part, Plan, Proposal
    from wheatblend_schemas.sales import ContractFill, Sale, Ticket
    from wheatblend_schemas.standard import AttributeRule, Fees, Grade, Limit, Prices, Range, Standard

__all__ = [
    "AttributeRule",
    "Bid",
    "BidRange",
    "Blend",
    "Changes",
    "CommittedLot",
    "Contract",
    "ContractFill",
    "Fees",
    "Grade",
    "InputError",
    "InputNotice",
    "Limit",
    "Load",
    "LoadsFile",
    "LodgedLot",
    "Lot",
    "Parcel",
    "Part",
    "Plan",
    "PriceTrial",
    "Prices",
    "Problem",
    "Proposal",
    "Range",
    "Sale",
    "SplitTrial",
    "Standard",
    "Takeover",
    "Ticket",
    "Verdict",
    "bid_ranges",
    "check",
    "commit_lot",
    "compare",
    "example_standard",
    "lodge_lot",
    "read_bids",
    "read_contracts",
    "read_loads",
    "read_plan",
    "read_prices",
    "read_standard",
    "sell_parcel",
    "solve",
    "try_prices",
    "try_split_limits",
    "write_plan",
]

_HOMES = {
    "wheatblend_schemas.files.plans.writing": ["write_plan"],
    "wheatblend.library.checking": ["Verdict", "check", "compare"],
    "wheatblend.library.selling": ["commit_lot", "lodge_lot", "sell_parcel"],
    "wheatblend_schemas.outlets": ["Bid", "Contract"],
    "wheatblend_schemas.sales": ["ContractFill", "Sale", "Ticket"],
    "wheatblend.library.reading": [
        "InputNotice",
        "read_bids",
        "read_contracts",
        "read_loads",
        "read_plan",
        "read_prices",
        "read_standard",
    ],
    "wheatblend.library.solving": ["bid_ranges", "solve", "try_prices", "try_split_limits"],
    "wheatblend.library.scenarios": ["PriceTrial", "SplitTrial"],
    "wheatblend_optimizer.rules.problem": ["Problem"],
    "wheatblend_schemas.bid_ranges": ["BidRange", "Takeover"],
    "wheatblend_schemas.changes": ["Changes"],
    "wheatblend_schemas.errors": ["InputError"],
    "wheatblend_schemas.loads": ["Load"],
    "wheatblend_schemas.plans": [
        "Blend",
        "CommittedLot",
        "LodgedLot",
        "Lot",
        "Parcel",
        "Part",
        "Plan",
        "Proposal",
    ],
    "wheatblend_schemas.standard": ["AttributeRule", "Fees", "Grade", "Limit", "Prices", "Range", "Standard"],
    "wheatblend_schemas.files.loads": ["LoadsFile"],
    "wheatblend_schemas.files.standard": ["example_standard"],
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(home), name)
        raise AttributeError(f"module 'wheatblend' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
