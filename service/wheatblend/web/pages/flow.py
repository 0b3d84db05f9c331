"""The picture of tonnes flowing from the grades at which they were received into lots."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Literal, NamedTuple

from wheatblend_schemas.plans import Lot, Plan, Sold

Direction = Literal["up", "same", "down"]

_ALL_TONNES = 250.0
"""The height in pixels of all the tonnes together. Across, the picture is 100 wide and is stretched."""
_LABEL = 20.0
_GAP = 7.0
_THINNEST = 1.0


class Node(NamedTuple):
    grade: str
    tonnes: Decimal
    top: float
    height: float


class Ribbon(NamedTuple):
    source: str
    target: str
    tonnes: Decimal
    direction: Direction
    path: str


class Flow(NamedTuple):
    received: list[Node]
    lots: list[Node]
    ribbons: list[Ribbon]
    height: float

    def tonnes_going(self, direction: Direction) -> Decimal:
        return sum((ribbon.tonnes for ribbon in self.ribbons if ribbon.direction == direction), Decimal(0))


def draw_flow(lots: Sequence[Lot], prices: Mapping[str, Decimal]) -> Flow:
    """Both sides are in order of price, dearest at the top."""
    flows: defaultdict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for lot in lots:
        for part in lot.parts:
            flows[part.from_grade or lot.grade, lot.grade] += part.tonnes
    # A grade may have no cash bid: only a buyer prices a lot of it, or the standard states its loads' worth.
    prices = (
        {grade: Decimal(0) for pair in flows for grade in pair}
        | {lot.grade: lot.price for lot in lots if lot.grade not in prices}
        | dict(prices)
    )
    rank = {grade: place for place, grade in enumerate(sorted(prices, key=lambda g: (-prices[g], g)))}
    scale = _ALL_TONNES / float(sum(flows.values()))
    ordered = sorted(flows, key=lambda pair: (rank[pair[0]], rank[pair[1]]))
    thickness = {pair: max(_THINNEST, float(flows[pair]) * scale) for pair in ordered}

    sides = []
    for side in (0, 1):
        nodes = []
        for grade in sorted({pair[side] for pair in flows}, key=rank.__getitem__):
            pairs = [pair for pair in ordered if pair[side] == grade]
            weight = sum((flows[pair] for pair in pairs), Decimal(0))
            nodes.append(Node(grade, weight, 0, sum(thickness[pair] for pair in pairs)))
        sides.append(nodes)
    height = max(_room_needed(nodes) + _GAP * (len(nodes) - 1) for nodes in sides)
    received, made = (_spread(nodes, height) for nodes in sides)

    left, right = ({node.grade: node.top for node in nodes} for nodes in (received, made))
    ribbons = []
    for (source, target), thick in thickness.items():
        step = prices[target] - prices[source]
        direction: Direction = "up" if step > 0 else "down" if step < 0 else "same"
        path = _path(left[source], right[target], thick)
        ribbons.append(Ribbon(source, target, flows[source, target], direction, path))
        left[source] += thick
        right[target] += thick
    # Those that earn the money are drawn last, on top.
    ribbons.sort(key=lambda ribbon: ("same", "down", "up").index(ribbon.direction))
    return Flow(received, made, ribbons, round(height, 1))


def unsettled_tonnes(plan: Plan) -> Decimal:
    """The tonnes that are sold or in a lodged lot, but for settled ones, which have left the loads."""
    sold: list[Sold] = [*plan.committed, *plan.parcels]
    taken = [*plan.committed, *plan.lodged, *(parcel for parcel in plan.parcels if not parcel.lodge_id)]
    settled = sum(tonnes for sale in sold for tonnes in sale.settled.values())
    return sum((part.tonnes for each in taken for part in each.parts), Decimal(0)) - settled


def _room_needed(nodes: Sequence[Node]) -> float:
    return sum(max(node.height, _LABEL) for node in nodes)


def _spread(nodes: Sequence[Node], height: float) -> list[Node]:
    """The nodes spaced evenly down the picture, each with room for its label."""
    spare = height - _room_needed(nodes)
    gap, top = (spare / (len(nodes) - 1), 0.0) if len(nodes) > 1 else (0.0, spare / 2)
    placed = []
    for node in nodes:
        room = max(node.height, _LABEL)
        placed.append(node._replace(top=round(top + (room - node.height) / 2, 2)))
        top += room + gap
    return placed


def _path(left: float, right: float, thick: float) -> str:
    a, b, c, d = (f"{y:.2f}" for y in (left, right, right + thick, left + thick))
    return f"M0,{a}C50,{a} 50,{b} 100,{b}V{c}C50,{c} 50,{d} 0,{d}Z"
