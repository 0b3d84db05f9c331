"""Synthetic price moves. Each grade moves on its own, so the spreads between grades change."""

from collections.abc import Iterator
from decimal import Decimal
from random import Random

from wheatblend_schemas.standard import Prices

MOVE_SIGMA, TICK_SIGMA = 2.5, 0.75
_PULL = 0.02
"""Of a bid's distance from its start, taken back at each tick: it wanders by about $4, and no further."""
_STEP = Decimal("0.25")


def moved(prices: Prices, seed: int) -> Prices:
    random = Random(f"spreads {seed}")
    return Prices(
        bids={name: _bid(random.gauss(float(bid), MOVE_SIGMA)) for name, bid in prices.bids.items()}
    )


def ticks(start: Prices) -> Iterator[Prices]:
    random, drift = Random(f"ticks {start.bids}"), dict.fromkeys(start.bids, 0.0)
    while True:
        drift = {name: random.gauss((1 - _PULL) * by, TICK_SIGMA) for name, by in drift.items()}
        yield Prices(bids={name: _bid(float(bid) + drift[name]) for name, bid in start.bids.items()})


def _bid(price: float) -> Decimal:
    return max(1, round(price / float(_STEP))) * _STEP
