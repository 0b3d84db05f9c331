"""Stage 2: the first solutions of a slice, from the cache, the relaxation and the heuristic repair."""

import numpy as np

from wheatblend_optimizer.params import Params
from wheatblend_optimizer.search.clock import Clock
from wheatblend_optimizer.search.filter import Filtered
from wheatblend_optimizer.search.lp.relaxation import Relaxation, Start, at_multipliers, relax
from wheatblend_optimizer.search.operators.anneal import blend_afresh
from wheatblend_optimizer.search.operators.dive import dive_all
from wheatblend_optimizer.search.operators.improve import improve_child
from wheatblend_optimizer.search.operators.refill import refill_lot
from wheatblend_optimizer.search.operators.subproblems import solve_around
from wheatblend_optimizer.search.operators.tabu import mended
from wheatblend_optimizer.search.state.incumbent import Incumbent, Progress
from wheatblend_optimizer.search.state.individual import (
    Individual,
    evaluate,
    lot_weights,
    rounded,
    staying_pairs,
    whole_loads,
)
from wheatblend_optimizer.search.state.island import Island
from wheatblend_optimizer.search.state.memory import Memory
from wheatblend_optimizer.search.state.packed import pack_basis, unpack_basis

_SMALL_LOT = 1.5
"""In average loads. A lot of the relaxation that is smaller seldom survives rounding."""
_BRANCHING_WORK = 5e6
_OPENING_TRIES = 2
_FAR_OFF = 1.2
_NEAR_ENOUGH = 1e-3
"""After branching to within this share of the bound, no other start is worth making."""
_LEAST_RELAXING_SECONDS = 0.01
"""A warm relaxation has this long even if the slice ends sooner, since a search on a stale one is wasted."""


def begin(
    filtered: Filtered,
    memory: Memory,
    params: Params,
    clock: Clock,
    random: np.random.Generator,
    bound: float = np.inf,
    on_progress: Progress | None = None,
) -> Island:
    """The first island, with the relaxation solved, and the best cached plan as its incumbent."""
    model = filtered.model
    seconds = clock.seconds_left
    root = _relaxation(filtered, memory, params, clock)
    nothing = evaluate(model, whole_loads(model, staying_pairs(model)), root.cost)
    incumbent = Incumbent(nothing, min(root.bound, bound), clock, on_progress)
    if memory.cache:
        steps = memory.take(filtered, int(memory.worth(filtered).argmax()))
        incumbent.offer(evaluate(model, steps, root.cost), "cache")
    if memory.is_initialised:
        # In the shortest slices, the fixed costs above would leave nothing for searching.
        clock.leave_at_least(0.9 * (1 - params.relaxation_share) * seconds)
    return Island(filtered, memory, root, incumbent, params, clock, random)


def _relaxation(filtered: Filtered, memory: Memory, params: Params, clock: Clock) -> Relaxation:
    """Solved from the last basis, or else that basis's multipliers at today's gains.

    A solve that its share of the time cuts short goes on in the next slice, at the prices that it began with.
    If it chased each tick it might never end, and a half-solved basis is a poor guide.
    """
    share = clock.share(params.relaxation_share if memory.is_initialised else 1.0)
    if memory.is_initialised:
        share.leave_at_least(_LEAST_RELAXING_SECONDS)
    while True:
        begun, start = memory.unsolved or (filtered, _useful_start(filtered, memory))
        found = relax(begun.model, share, params.glop_relaxation, start)
        memory.unsolved = None
        if found.is_solved or not memory.is_initialised or memory.basis is None:
            memory.basis = pack_basis(begun.layout, found.start)
            if begun is filtered:
                return found
        elif share.is_up():
            memory.unsolved = begun, found.start
        elif begun is filtered:
            return found
        if share.is_up():
            return at_multipliers(filtered.model, unpack_basis(filtered.layout, memory.basis))


def _useful_start(filtered: Filtered, memory: Memory) -> Start | None:
    """None if the last basis is now far off, as when a new load makes a new lot possible: cold is quicker."""
    if memory.basis is None:
        return None
    start = unpack_basis(filtered.layout, memory.basis)
    expected = (1 - memory.usual_gap) * at_multipliers(filtered.model, start).bound
    return None if expected > _FAR_OFF * memory.worth(filtered).max(initial=0) > 0 else start


def first_solutions(island: Island) -> None:
    """Fill the cache of a search that has none, or only an earlier plan's lots.

    Splits that are scarce are left out here. Which lots to make is settled far sooner among whole loads.
    """
    model, root = island.model, island.root
    start = mended(island, evaluate(model, rounded(model, root.steps), root.cost))
    island.offer(start, "relaxation")
    island.memory.is_initialised = root.is_solved
    if (
        0 < np.count_nonzero(root.steps) - len(model.weight) <= 2 * model.max_splits
        and not island.clock.is_up()
    ):
        island.offer(_branch_near_root(island, start), "relaxation")
        if island.incumbent.is_within(_NEAR_ENOUGH):
            return
    with island.without_splits():
        if island.uses("dive_all") and island.uses("population") and root.is_solved and not island.is_done():
            dived = dive_all(island, start)
            island.offer(dived, "dive_all")
            start = max(start, dived, key=lambda each: each.uplift)
        if (
            island.uses("annealed_start")
            and not island.is_done()
            and len(model.weight) <= island.params.anneal_loads
        ):
            for annealed in by_annealing(island, start):
                island.offer(annealed, "annealed_start")
                start = max(start, annealed, key=lambda each: each.uplift)
        if island.uses("fill_new_lot") and island.uses("population"):
            _open_lacking_lots(island, start)


def _branch_near_root(island: Island, start: Individual) -> Individual:
    """With splits enough, branch and bound finds a plan next to the relaxation."""
    model, root = island.model, island.root
    moved = np.bincount(model.pair_load, np.abs(root.steps - start.steps)) > 1e-6
    wanted = moved[model.pair_load] & (root.cost < island.load_value / 10)
    return solve_around(island, start, wanted, _BRANCHING_WORK + root.work)[0]


def _open_lacking_lots(island: Island, best: Individual) -> None:
    """Try each lot that the relaxation has and this solution lacks, the largest first."""
    model = island.model
    wanted = lot_weights(model, island.root.steps)[:-1]
    until = island.work + island.params.opening_share * island.slice_work
    is_large = wanted > np.maximum(_SMALL_LOT * model.weight.mean(), model.lot_minimum[:-1] / 2)
    best = improve_child(island, best, None, "relaxation", care=0.5)
    for lot in np.tile((-wanted).argsort()[: is_large.sum()], _OPENING_TRIES).tolist():
        if island.is_done() or island.work > until:
            break
        if lot_weights(model, best.steps)[lot] == 0 and (child := refill_lot(island, best, lot)) is not best:
            child = improve_child(island, child, best, "fill_new_lot")
            best = max(best, child, key=lambda each: each.uplift)


def by_annealing(island: Island, start: Individual) -> list[Individual]:
    """Anneal over the relaxation's lots, but for the smallest; several times if that is quick. Best first."""
    model = island.model
    weights = lot_weights(model, island.root.steps)
    opened = weights > np.maximum(_SMALL_LOT * model.weight.mean(), model.lot_minimum / 2)
    opened[-1] = True
    until = island.work + min(island.params.start_work, island.params.anneal_share * island.clock.work_left)
    starts: list[Individual] = []
    work = 0.0
    while not starts or (len(starts) < island.params.population and island.work + work < until):
        began = island.work
        annealed = blend_afresh(island, start, np.ones(len(opened), bool), opened)
        starts.append(mended(island, annealed))
        work = island.work - began
    return sorted(starts, key=lambda individual: -individual.uplift)
