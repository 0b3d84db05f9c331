"""The best sales to outlets of limited size, kept up to date as tonnes move between stacks.

A *stack* is tonnes that outlets treat alike, such as one grade at one site. Selling them is a min-cost flow:
from stacks, along *routes* to outlets or straight past them, to a root. A tree of best paths to the root
prices each stack. Most changes only run along that tree; it is found again when an arc fills or empties.
"""

from typing import NamedTuple

import numpy as np

from wheatblend_optimizer.kernels.arrays import Floats, Indices
from wheatblend_optimizer.kernels.jit import builder, inner, kernel

PREMIUM_UNIT = 2.0**-38
"""Premiums are multiples of this, so that their sums are exact and no cycle seems to gain by rounding."""


class Outlets(NamedTuple):
    """What outlets of limited size pay over the prices in a model's gains. With none, it is all empty."""

    pair_stack: Indices
    """The stack that each pair's steps join."""
    held: Floats
    """By stack: the steps that are there whatever the model's loads do."""
    room: Floats
    """By outlet: the steps that it takes."""
    routes: Indices
    """By route: its stack and its outlet."""
    premium: Floats
    """By route: money for a step."""
    baseline: float
    """What the premiums come to when nothing is blended, which is no part of the uplift."""


class Flows(NamedTuple):
    """The nodes are the stacks, then the outlets, then the root."""

    ends: Indices
    """By arc: its tail and its head."""
    gain: Floats
    capacity: Floats
    flow: Floats
    price: Floats
    """By node: what a step there is worth. No change of stock earns more than these prices promise."""
    via: Indices
    """By node: the first arc of its path to the root, or −1 if it has none."""
    earned: Floats
    """One number: the premiums on all the flow."""


@builder
def no_outlets() -> Outlets:
    none = np.zeros(0)
    return Outlets(np.zeros(0, np.int64), none, none, np.zeros((0, 2), np.int64), none, 0.0)


@builder
def stock_of(outlets: Outlets, steps: Floats) -> Floats:
    stock = outlets.held.copy()
    for pair in range(len(outlets.pair_stack)):
        if steps[pair] > 0:
            stock[outlets.pair_stack[pair]] += np.rint(steps[pair])
    return stock


@builder
def best_flows(outlets: Outlets, stock: Floats) -> Flows:
    """The best sales of this stock. Each price is the least that proves them best: that of one more step."""
    stacks, routes = len(stock), len(outlets.premium)
    root = stacks + len(outlets.room)
    flows = Flows(
        np.zeros((root + routes, 2), np.int64),
        np.zeros(root + routes),
        np.zeros(root + routes),
        np.zeros(root + routes),
        np.zeros(root + 1),
        np.zeros(root + 1, np.int64),
        np.zeros(1),
    )
    for node in range(root):
        flows.ends[node, 0], flows.ends[node, 1], flows.via[node] = node, root, -1
        flows.capacity[node] = np.inf if node < stacks else outlets.room[node - stacks]
    for route in range(routes):
        arc = root + route
        flows.ends[arc, 0], flows.ends[arc, 1] = outlets.routes[route, 0], stacks + outlets.routes[route, 1]
        flows.gain[arc], flows.capacity[arc] = outlets.premium[route], np.inf
    for stack in range(stacks):
        add_stock(flows, stack, stock[stack])
    _find_paths(flows, 1.0)
    return flows


@inner
def _find_paths(flows: Flows, sign: float) -> None:
    """Bellman-Ford: each node's best way to be rid of one more step (sign 1), or to do without one (−1)."""
    ends, price, root = flows.ends, flows.price, len(flows.price) - 1
    out_of_reach = 1.0
    for gain in flows.gain[root:]:
        out_of_reach = max(out_of_reach, 1.0 + 2 * gain)
    for node in range(root):
        price[node], flows.via[node] = -sign * out_of_reach, -1
    changed = True
    while changed:
        changed = False
        for arc in range(len(ends)):
            tail, head = ends[arc, 0], ends[arc, 1]
            lead = sign * (price[head] + flows.gain[arc] - price[tail])
            if lead > 0 and _residual(flows, arc, sign) > 0:
                price[tail], flows.via[tail], changed = price[head] + flows.gain[arc], arc, True
            elif lead < 0 and head != root and _residual(flows, arc, -sign) > 0:
                price[head], flows.via[head], changed = price[tail] - flows.gain[arc], arc, True


@inner
def _residual(flows: Flows, arc: int, sign: float) -> float:
    """How far an arc's flow can rise (sign 1) or fall (−1)."""
    return float(flows.capacity[arc] - flows.flow[arc] if sign > 0 else flows.flow[arc])


@inner
def _push(flows: Flows, stack: int, sign: float, most: float) -> float:
    """Send as much as fits along a stack's path to the root (sign 1), or draw it back (−1)."""
    node, root = stack, len(flows.price) - 1
    while node != root:
        arc = flows.via[node]
        if arc < 0:
            return 0.0
        forward = flows.ends[arc, 0] == node
        most = min(most, _residual(flows, arc, sign if forward else -sign))
        node = flows.ends[arc, 1] if forward else flows.ends[arc, 0]
    node = stack
    while node != root:
        arc = flows.via[node]
        forward = flows.ends[arc, 0] == node
        flows.flow[arc] += sign * most if forward else -sign * most
        node = flows.ends[arc, 1] if forward else flows.ends[arc, 0]
    flows.earned[0] += sign * most * flows.price[stack]
    return most


@inner
def add_stock(flows: Flows, stack: int, steps: float) -> None:
    """Add steps to a stack, or take away steps that it has, and keep the sales the best."""
    sign = 1.0 if steps > 0 else -1.0
    left = abs(steps) - _push(flows, stack, sign, abs(steps))
    while left > 0:
        _find_paths(flows, sign)
        pushed = _push(flows, stack, sign, left)
        left = left - pushed if pushed > 0 else 0.0


@inner
def move_stock(flows: Flows, source: int, target: int, steps: float) -> float:
    """Move steps from one stack to another, and give what that earns."""
    before: float = flows.earned[0]
    if source != target:
        add_stock(flows, target, steps)
        add_stock(flows, source, -steps)
    return float(flows.earned[0]) - before


@kernel
def premiums_of(outlets: Outlets, stock: Floats, cell_stack: Indices, moved: Floats) -> Floats:
    """What the premiums add to each plan's uplift, given the steps that it moves into each cell."""
    flows, found = best_flows(outlets, stock), np.zeros(len(moved))
    before = np.zeros(len(stock))
    for plan in range(len(moved)):
        now = np.zeros(len(stock))
        for cell in range(len(cell_stack)):
            now[cell_stack[cell]] += np.rint(moved[plan, cell])
        for stack in range(len(stock)):
            add_stock(flows, stack, now[stack] - before[stack])
        found[plan], before = flows.earned[0] - outlets.baseline, now
    return found
