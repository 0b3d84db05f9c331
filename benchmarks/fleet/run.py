"""What the parts of one run share: the servers, the options, and one fleet with its first plans."""

from argparse import Namespace
from collections.abc import Callable
from functools import cached_property

from benchmarks.fleet.growers import Grower, Market, fleet_of
from benchmarks.fleet.rig import Rig


class Run:
    def __init__(self, rig: Rig, options: Namespace, tell: Callable[[str], None]) -> None:
        self.rig, self.options, self.tell = rig, options, tell
        self.work = f"{options.growers:,} growers"
        self.first_plans_seconds = 0.0

    @cached_property
    def fleet(self) -> Market:
        """Planned when first asked for, and then left idle, as a market is before it opens."""
        market = Market("fleet", fleet_of(self.options.growers))
        self.first_plans_seconds = self.rig.open(market).seconds
        self.tell(f"  first plans in {self.first_plans_seconds:.1f} s; idle for {self.options.idle:g} s")
        self.rig.follow(self.options.idle)
        return market

    @cached_property
    def sample(self) -> list[Grower]:
        """The growers whose plans are held against cold solves. No part changes their facts."""
        growers = self.fleet.growers
        return [growers[n] for n in spread_over(len(growers), self.options.sample)]


def spread_over(total: int, wanted: int) -> list[int]:
    """The middle place of each of `wanted` equal stretches."""
    count = max(1, min(total, wanted))
    return [(2 * number + 1) * total // (2 * count) for number in range(count)]
