"""Short ways to write a worked case."""

from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

from wheatblend_optimizer.rules.problem import Problem
from wheatblend_schemas.loads import Load
from wheatblend_schemas.plans import Blend, CommittedLot, Part
from wheatblend_schemas.standard import Prices, Standard

NOON = datetime(2026, 12, 1, 12, tzinfo=UTC)
BIDS = {"G1": 240, "G2": 220}


def load(load_id, tonnes, grade, protein=None, **more: Any) -> Load:
    """Keywords that are not fields of a load are results."""
    fields = {name: more.pop(name) for name in Load.model_fields if name in more}
    quality = {"protein": protein, **more}
    return Load(load_id=load_id, tonnes=tonnes, grade=grade, quality=quality, **fields)


def lot(grade, **tonnes) -> Blend:
    return Blend(grade=grade, parts=[Part(load_id=name, tonnes=amount) for name, amount in tonnes.items()])


def sold(grade, commit_id="c1", price=240, **tonnes) -> CommittedLot:
    return CommittedLot(grade=grade, parts=lot(grade, **tonnes).parts, commit_id=commit_id, price=price)


def standard(g1=None, g2=None, limits=None, **rules) -> Standard:
    """The paper's two grades. `g1` and `g2` add to their fields, and `limits` to G1's limits."""
    first = {"name": "G1", "limits": {"protein": {"min": "11.0", "max": "12.5"}, **(limits or {})}}
    second = {"name": "G2", "limits": {"protein": {"min": "10.0", "max": "11.0"}}}
    return Standard(grades=[first | (g1 or {}), second | (g2 or {})], **rules)


def problem(loads, rules=None, bids=BIDS, expires=None, **settings) -> Problem:
    return Problem(loads, rules or standard(), Prices(bids=bids, expires=expires or {}), at=NOON, **settings)


def figure_1(**more):
    """One lot of both loads earns $2,000."""
    return [load("A", 100, "G1", "11.5", **more), load("B", 100, "G2", "10.5", **more)]


def figure_2():
    """With one split, 50 t of B joins A and earns $1,000."""
    return [load("A", 100, "G1", "11.5"), load("B", 80, "G2", "10.0")]


def contents(plan) -> set[tuple[str, str, Decimal]]:
    """The plan's lots, whatever their order."""
    return {(lot.grade, part.load_id, part.tonnes) for lot in plan.lots for part in lot.parts}
