"""What growers' cached plans say about other bids. They are estimates: a search may find better plans."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal

import numpy as np

from wheatblend_optimizer.value.plan_table import PlanTable
from wheatblend_schemas.bid_ranges import BidRange
from wheatblend_schemas.plans import Plan
from wheatblend_schemas.values import STEP

Bids = Mapping[str, Decimal]


def supply(tables: Iterable[PlanTable], grade: str, bids: Sequence[Decimal], live: Bids) -> list[Decimal]:
    """The unsold tonnes of a grade that these growers would hold at each bid, if other bids stayed."""
    total = sum((table.tonnes_at(grade, bids, live) for table in tables), np.zeros(len(bids)))
    return [Decimal(tonnes).quantize(STEP) for tonnes in total]


def bid_ranges(table: PlanTable, plan: Plan, live: Bids, min_gain: Decimal) -> list[BidRange]:
    """A table is stored after a search, and a later tick may have published a plan made from its plans."""
    return table.led_by(plan.lots).bid_ranges(live, min_gain)
