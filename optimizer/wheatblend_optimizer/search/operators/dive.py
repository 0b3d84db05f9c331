"""Children made by diving from the relaxation, in all the lots or in a few that are far from it."""

import numpy as np

from wheatblend_optimizer.kernels.arrays import Flags
from wheatblend_optimizer.kernels.dive import Care, DiveState, Donors, dive
from wheatblend_optimizer.kernels.model import largest_pieces
from wheatblend_optimizer.kernels.subproblem import restrict
from wheatblend_optimizer.search.clock import SLICE
from wheatblend_optimizer.search.lp.relaxation import solved_basis
from wheatblend_optimizer.search.state.individual import (
    Individual,
    cheapest,
    lot_weights,
    repaired,
    rounded,
    staying_pairs,
)
from wheatblend_optimizer.search.state.island import Island

_PAIRS_A_LOAD, _FURTHER_PAIRS = 1.5, 300
"""Offered to a dive, cheapest first. Most loads of a large harvest have one clear home."""
_DISORDER = 0.3
_SLOWLY, _QUICKLY = 0.1, 0.5
"""How the record of dives follows a worse one and a better one."""
_LEAST_SECONDS = 0.004
"""A dive has this long even if the slice ends sooner, since half of one is worth nothing."""
_WORTH_OVERRUNNING = 1.5
"""A dive that will overrun its slice waits until the gap is this many times a good dive's."""
_LINKS = 2, 6
"""The range of the number of lots that `dive_some` adds to its first."""
_STRAY_LOT_CHANCE = 0.02
"""That a dive may open a lot which neither its parent nor the relaxation has."""


def dive_all(island: Island, parent: Individual) -> Individual:
    """Make every lot anew."""
    child, memory = _dive(island, parent, _usable(island, parent)), island.memory
    if child is not parent and island.root.is_solved:
        change = island.gap_of(child) - memory.dive_gap
        memory.dive_gap += change * (_SLOWLY if change > 0 else _QUICKLY)
    return child


def dive_if_adrift(island: Island) -> None:
    """After a change that leaves the best solution further from the bound than a good dive gets."""
    times = _WORTH_OVERRUNNING if island.clock.seconds_left < _LEAST_SECONDS else 1
    is_adrift = island.gap > times * island.memory.dive_gap and not island.is_done()
    if is_adrift and island.uses("dive_all") and island.uses("population"):
        island.offer(dive_all(island, island.incumbent.best), "dive_all")


def dive_some(island: Island, parent: Individual) -> Individual:
    """Make anew a few lots, between which the relaxation would move the worst placed loads."""
    model, random = island.model, island.random
    homes = largest_pieces(model, parent.steps)
    here, there = model.pair_lot[homes], island.root_lots
    regrets = (island.root.cost[homes] + island.noise) * ((here != there) + 0.01)
    freed = np.zeros(len(model.lot_minimum), bool)
    freed[island.draw_lot(island.lot_gaps(parent) + np.bincount(there, regrets, len(freed)))] = True
    for _ in range(random.integers(*_LINKS)):
        running = (regrets * (freed[here] != freed[there])).cumsum()
        load = running.searchsorted(random.random() * running[-1])
        freed[here[load]] = freed[there[load]] = True
        freed[-1] = False
    freed |= _usable(island, parent) & (lot_weights(model, parent.steps) == 0)
    return _dive(island, parent, freed)


def _usable(island: Island, parent: Individual) -> Flags:
    is_open = lot_weights(island.model, parent.steps + island.root.steps) > 0
    return is_open | (island.random.random(len(is_open)) < _STRAY_LOT_CHANCE)


def _dive(island: Island, parent: Individual, freed: Flags) -> Individual:
    """Dissolve these lots, and make them anew from their loads and the unblended ones."""
    model, root, stays = island.model, island.root, staying_pairs(island.model)
    freed[-1] = True
    is_freed = freed[model.pair_lot]
    steps = parent.steps * ~is_freed
    kept = np.bincount(model.pair_load, steps)
    steps[stays] = model.weight - kept
    is_free = kept == 0
    offered = np.flatnonzero(is_freed & is_free[model.pair_load])
    if len(offered) == 0:
        return parent
    wanted = np.zeros(len(steps), bool)
    wanted[offered[cheapest(root.cost[offered], int(_PAIRS_A_LOAD * is_free.sum()) + _FURTHER_PAIRS)]] = True
    wanted[offered] |= parent.steps[offered] > 0
    wanted[stays] = is_free
    part, pairs, rows = restrict(model, steps, wanted)
    clock = island.clock.share(1)
    clock.leave_at_least(_LEAST_SECONDS)
    whole, basis = solved_basis(part, root.start.within(part, pairs, rows), clock)
    if basis is None:
        return parent
    homes = island.donors(parent)[:, is_free]
    donors = Donors(np.ascontiguousarray(homes), island.filtered.layout.labels.lot_grade)
    ease = (1 - island.random.random(len(donors.lot_grade))) ** _DISORDER
    state, care = DiveState(ease, np.zeros(len(whole.gain))), _care(island)
    while not (dive(whole, basis, state, donors, care, SLICE, island.rng) or clock.is_up()):
        pass
    island.work += basis.work[0] + 100 * len(steps) + 1e5
    steps[pairs] = rounded(part, basis.steps[: len(pairs)])
    return repaired(model, steps, root.cost)


def _care(island: Island) -> Care:
    return Care(
        island.guide.typical_multiplier,
        island.noise,
        rounds=2,
        iterations=60,
        near_enough=0.1 * island.load_value,
        most_loss=2.5 * island.load_value,
    )
