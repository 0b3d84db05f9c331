"""The few fields of a stored plan that show whether it could raise an alert, and are quick to parse."""

from decimal import Decimal

from wheatblend_schemas.sales import ContractFill
from wheatblend_schemas.values import Record


class _Lot(Record):
    lot_id: str
    grade: str


class _Plan(Record):
    uplift: Decimal
    lots: tuple[_Lot, ...]
    contracts: tuple[ContractFill, ...] | None = None


class PlanOutline(Record):
    version: int
    prices: dict[str, Decimal]
    load_count: int
    plan: _Plan


class OutlinedEvent(Record):
    data: PlanOutline
