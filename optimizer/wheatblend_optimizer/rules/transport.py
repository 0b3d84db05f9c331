"""The transportation problem, solved in whole numbers by OR-Tools' min-cost flow."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from wheatblend_schemas.values import STEP

_GAIN_UNITS = 10**6
"""Gains are compared to a millionth of a dollar a tonne, which keeps the solver within 64 bits."""


class Arc(NamedTuple):
    source: int
    target: int
    gain: Decimal
    """For each tonne."""
    preferred: bool
    """Wins a tie. All the arcs to one target must agree in this."""


def best_shipments(
    supplies: Sequence[Decimal], demands: Sequence[Decimal], arcs: Sequence[Arc]
) -> list[Decimal]:
    """The tonnes on each arc that gain most, with no supply or demand exceeded."""
    if not arcs:
        return []
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow  # Plans with no outlets never load it.

    flow, sink = SimpleMinCostFlow(), len(supplies) + len(demands)
    steps = [int(tonnes * 100) for tonnes in supplies]
    for arc in arcs:
        # Any exchange changes the preferred tonnes by at most the tonnes moved, so doubling keeps ties apart.
        cost = -2 * round(arc.gain * _GAIN_UNITS) - arc.preferred
        target = len(supplies) + arc.target
        flow.add_arc_with_capacity_and_unit_cost(arc.source, target, steps[arc.source], cost)
    for source, supply in enumerate(steps):
        flow.set_node_supply(source, supply)
        flow.add_arc_with_capacity_and_unit_cost(source, sink, supply, 0)
    for target, demand in enumerate(demands, start=len(supplies)):
        flow.add_arc_with_capacity_and_unit_cost(target, sink, int(demand * 100), 0)
    flow.set_node_supply(sink, -sum(steps))
    if (status := flow.solve()) != flow.OPTIMAL:
        raise RuntimeError(f"the best sales could not be found: min-cost flow ended as {status}")
    return [flow.flow(arc) * STEP for arc in range(len(arcs))]
