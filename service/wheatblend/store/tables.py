"""Growers' tables of cached plans, from which bid ranges and supply are estimated."""

import zlib

from wheatblend.store.records import report_unreadable
from wheatblend_optimizer.value.plan_table import PlanTable


def unpack_table(stored: bytes | None) -> PlanTable | None:
    """None if it is missing or unreadable. The grower's next search makes it again."""
    try:
        return PlanTable.from_bytes(stored) if stored else None
    except (ValueError, zlib.error) as error:
        report_unreadable("PlanTable", str(error))
        return None
