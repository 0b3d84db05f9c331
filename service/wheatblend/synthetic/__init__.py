"""Seeded synthetic harvests for demos, tests and benchmarks. Nothing here is measured or official."""

from wheatblend.synthetic.grades import synthetic_standard
from wheatblend.synthetic.loads import SEASONS, Season, synthetic_loads
from wheatblend.synthetic.outlets import synthetic_bids, synthetic_contracts
from wheatblend.synthetic.prices import move_prices, synthetic_prices

__all__ = [
    "SEASONS",
    "Season",
    "move_prices",
    "synthetic_bids",
    "synthetic_contracts",
    "synthetic_loads",
    "synthetic_prices",
    "synthetic_standard",
]
