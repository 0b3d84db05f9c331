"""Outlets in a tabu walk. Near its present stock, a stack is worth one price below some level, and a lower
price above it, as when a contract fills. That is a gain at the lower price, and a soft row at the level.

Stacks that share an outlet affect each other, so a walk's result is then valued exactly.
"""

import numpy as np

from wheatblend_optimizer.kernels.arrays import Floats, Indices
from wheatblend_optimizer.kernels.flows import Flows, add_stock, move_stock
from wheatblend_optimizer.kernels.jit import inner
from wheatblend_optimizer.kernels.model import Model
from wheatblend_optimizer.kernels.tabu import Walk, finish_row

_PROBED_LOADS = 2.0


@inner
def _tangent(flows: Flows, stack: int, steps: float) -> tuple[float, float]:
    """The price and the intercept of a line that touches a stack's worth, this far from its stock."""
    before = flows.earned[0]
    add_stock(flows, stack, steps)
    price, earned = flows.price[stack], flows.earned[0] - before
    add_stock(flows, stack, -steps)
    return price, earned - price * steps


@inner
def add_stack_rows(
    model: Model, flows: Flows, stock: Floats, walk: Walk, sources: Indices, targets: Indices
) -> int:
    """Add the premiums to the flips' gains, and give the number of soft rows."""
    pair_stack, count = model.outlets.pair_stack, 0
    for stack in range(len(stock)):
        reach = 0.0
        for flip in range(len(targets)):
            change = 1.0 * (pair_stack[targets[flip]] == stack) - 1.0 * (pair_stack[sources[flip]] == stack)
            walk.effect[count, flip] = change * model.weight[model.pair_load[targets[flip]]]
            reach = max(reach, abs(walk.effect[count, flip]))
        if reach == 0:
            continue
        above, above_at = _tangent(flows, stack, _PROBED_LOADS * reach)
        below, below_at = above, above_at
        if stock[stack] > 0:
            below, below_at = _tangent(flows, stack, -min(stock[stack], _PROBED_LOADS * reach))
        for flip in range(len(targets)):
            walk.gain[flip] += above * walk.effect[count, flip]
        if below > above and finish_row(walk, count, len(targets), (below_at - above_at) / (below - above)):
            walk.penalty[count] = below - above
            count += 1
    return count


@inner
def sell_best_flips(
    model: Model, flows: Flows, stock: Floats, walk: Walk, sources: Indices, targets: Indices, least: float
) -> bool:
    """Move the stock of the walk's best flips, unless they truly gain no more than this."""
    pair_stack, gained = model.outlets.pair_stack, 0.0
    for undoes in range(2):
        for flip in range(len(targets)):
            if walk.best[flip]:
                source, target = (targets[flip], sources[flip]) if undoes else (sources[flip], targets[flip])
                steps = np.rint(model.weight[model.pair_load[target]])
                gained += steps * (model.gain[target] - model.gain[source])
                gained += move_stock(flows, pair_stack[source], pair_stack[target], steps)
                stock[pair_stack[source]] -= steps
                stock[pair_stack[target]] += steps
        if not undoes and gained > least:
            return True
    return False
