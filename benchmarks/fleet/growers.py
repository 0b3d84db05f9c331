"""Synthetic growers, and the markets that they sell into."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import NormalDist

from testbed import events
from testbed.events import Event
from wheatblend.synthetic import SEASONS, synthetic_loads, synthetic_prices, synthetic_standard
from wheatblend_schemas.loads import Load

FEWEST_LOADS, MEDIAN_LOADS, MOST_LOADS = 10, 60, 700
LOADS_IN_AN_EVENT = 200


@dataclass(frozen=True)
class Grower:
    seed: int
    load_count: int

    @property
    def name(self) -> str:
        return f"grower-{self.seed}"

    def loads(self) -> list[Load]:
        """The kinds of season take turns."""
        return synthetic_loads(self.load_count, self.seed, SEASONS[self.seed % len(SEASONS)])


def fleet_of(count: int) -> list[Grower]:
    """Smallest first. The sizes are evenly spaced quantiles of a log-normal distribution."""
    sizes = NormalDist(math.log(MEDIAN_LOADS), 1)
    counts = (round(math.exp(sizes.inv_cdf((number + 0.5) / count))) for number in range(count))
    return [Grower(seed, min(max(loads, FEWEST_LOADS), MOST_LOADS)) for seed, loads in enumerate(counts)]


class Market:
    """`prices` are the last that were sent."""

    def __init__(self, name: str, growers: Sequence[Grower]) -> None:
        self.name = name
        self.growers = growers
        self.prices = synthetic_prices(seed=0)

    def harvest(self) -> Iterator[Event]:
        """The standard and every load. Nobody can be planned until prices follow."""
        yield events.standard_published(
            self.name, synthetic_standard().model_dump(mode="json", exclude_defaults=True)
        )
        for grower in self.growers:
            loads = grower.loads()
            for first in range(0, len(loads), LOADS_IN_AN_EVENT):
                yield self.delivery(grower, loads[first : first + LOADS_IN_AN_EVENT])

    def delivery(self, grower: Grower, loads: Sequence[Load]) -> Event:
        written = [load.model_dump(mode="json", exclude_none=True) for load in loads]
        return events.loads_delivered(grower.name, self.name, written)
