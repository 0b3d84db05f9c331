"""What growers' cached plans say about other bids. They are estimates: a search may find better plans."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal

import numpy as np

from wheatblend_optimizer.value.plan_table import PlanTable
from wheatblend_schemas.values import STEP

Bids = Mapping[str, Decimal]


def supply(tables: Iterable[PlanTable], grade: str, bids: Sequence[Decimal], live: Bids) -> list[Decimal]:
    """The unsold tonnes of a grade that these growers would hold at each bid, if other bids stayed."""
    total = sum((table.tonnes_at(grade, bids, live) for table in tables), np.zeros(len(bids)))
    return [Decimal(tonnes).quantize(STEP) for tonnes in total]
