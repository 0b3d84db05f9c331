"""Synthetic buyers' bids and forward contracts."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from random import Random

from wheatblend_schemas.loads import Load
from wheatblend_schemas.outlets import Bid, Contract
from wheatblend_schemas.standard import Prices

_BUYERS = ("Synthetic Mill", "Synthetic Export", "Synthetic Feeds", "Synthetic Traders")
_TRADED = ("H1", "H2", "AUH2", "APW1", "APW2", "ASW9", "ASW1", "AGP1")
_SPREADS = {"APW1": 0, "H1": 15, "H2": 8, "APW2": -5, "ASW1": -15, "AGP1": -30}
"""Of the multigrade contract, which are narrower than the cash market's."""
_WASHOUT_FEE = Decimal(10)


def synthetic_bids(
    prices: Prices, seed: int, sites: Sequence[str] = (), parcel_tonnes: int = 500
) -> list[Bid]:
    """Sixteen bids above the cash prices: a little for one site, and more for about `parcel_tonnes`."""
    random = Random(f"bids {seed}")
    grades = [grade for grade in _TRADED if grade in prices.bids]
    bids = []
    for number in range(1, 17):
        grade, is_limited = random.choice(grades), not sites or random.random() < 0.45
        bids.append(
            Bid(
                bid_id=f"B{number}",
                buyer=random.choice(_BUYERS),
                prices={
                    grade: prices.bids[grade]
                    + (random.randint(6, 20) if is_limited else random.randint(1, 6))
                },
                site=random.choice(sites) if sites and (not is_limited or random.random() < 0.5) else None,
                tonnes=Decimal(round(parcel_tonnes * random.uniform(0.4, 1.6))) if is_limited else None,
            )
        )
    return bids


def synthetic_contracts(loads: Sequence[Load], prices: Prices, seed: int) -> list[Contract]:
    """Half of a harvest sold forward: three contracts for one grade each, and a multigrade one."""
    random = Random(f"contracts {seed}")
    harvest = float(sum(load.tonnes for load in loads))
    delivered = Counter(load.grade for load in loads)
    grades = sorted((grade for grade in _TRADED if grade in prices.bids), key=lambda grade: -delivered[grade])
    terms = [
        ({grade: prices.bids[grade] + random.randint(-8, 28)}, 0.11) for grade in random.sample(grades[:5], 3)
    ]
    base = prices.bids["APW1"] + random.randint(5, 25)
    terms.append(({grade: base + spread for grade, spread in _SPREADS.items()}, 0.17))
    return [
        Contract(
            contract_id=f"F{number}",
            buyer=random.choice(_BUYERS),
            prices=quoted,
            tonnes=Decimal(10 * max(1, round(harvest * share * random.uniform(0.7, 1.3) / 10))),
            washout_fee=_WASHOUT_FEE,
        )
        for number, (quoted, share) in enumerate(terms, start=1)
    ]
