"""Synthetic price lists, and the way they move during a day."""

from decimal import Decimal
from random import Random

from wheatblend.synthetic.grades import CHART
from wheatblend_schemas.standard import Prices

_TICK = Decimal("0.25")


def synthetic_prices(seed: int) -> Prices:
    """Bids near the chart's typical prices. Neighbouring grades may change places, as real ones do."""
    random = Random(f"prices {seed}")
    level = random.gauss(0, 12)
    return Prices(bids={row.name: _bid(row.typical_price + level + random.gauss(0, 1.5)) for row in CHART})


def move_prices(prices: Prices, seed: int) -> Prices:
    """The whole market moves by a few dollars, and each grade a little on its own."""
    random = Random(f"move {seed}")
    shift = random.gauss(0, 3)
    bids = {grade: _bid(float(bid) + shift + random.gauss(0, 2)) for grade, bid in prices.bids.items()}
    return Prices(bids=bids, expires=prices.expires)


def _bid(price: float) -> Decimal:
    return max(1, round(price / float(_TICK))) * _TICK
